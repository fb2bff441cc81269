"""Voltages and currents at the coils of a transformer, as [phase, winding, end of the coil]."""

from __future__ import annotations

import numpy as np

from dssflow.model.core.arrays import Phasors
from dssflow.model.transformers.tapped import TappedTransformer
from dssflow.solver.flow.frame import Frame


def coil_end_voltages(unit: TappedTransformer, frame: Frame | None) -> Phasors:
    """To ground. They are zero for a unit that the solution does not hold as it stands."""
    width = unit.conductors()
    volts = np.zeros(unit.windings * width, complex)
    span = frame.numbering.spans.get(unit) if frame and unit.enabled else None
    if frame and span and span.stop - span.start == len(volts):
        volts = frame.voltages[-1, frame.numbering.conductor_node[span]]
    ends = [np.array(unit.coil_ends(n + 1)) + n * width for n in range(unit.windings)]
    return np.asarray(volts[np.stack(ends, axis=1)])


def coil_currents(unit: TappedTransformer, end_volts: Phasors) -> Phasors:
    """Unlike the currents at the terminals, these show what circulates in a delta."""
    if not end_volts.any():
        return end_volts
    y = unit.coil_admittance(unit.model.options)
    return np.asarray(end_volts.reshape(unit.phases, -1) @ y.T).reshape(end_volts.shape)
