"""Scale the loads of each meter zone toward the currents that were measured in the field."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.element import Connected
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.model.meters.sensor import Sensor
from dssflow.model.power.load import Load
from dssflow.solver.analysis.zones import Zone
from dssflow.solver.flow.frame import Frame
from dssflow.solver.simulation import Simulation

from .metering import present_frame, zones

Gauge = EnergyMeter | Sensor


def measure(simulation: Simulation) -> None:
    """Have every meter and sensor note its solved currents, and the measured ones over them."""
    model, frame = simulation.model, present_frame(simulation)
    gauges: list[Gauge] = [*model.enabled(EnergyMeter), *model.enabled(Sensor)]
    for gauge in gauges:
        if gauge.element:
            # As in OpenDSS, the currents are those of the first terminal, whichever is watched.
            amps = frame.element_currents(gauge.element)[-1, : gauge.element.phases]
            gauge.solved_amps, gauge.are_factors_given = tuple(np.abs(amps).tolist()), False
            gauge.factors = tuple(_measured_over_solved(gauge, frame).tolist())


def allocate(simulation: Simulation, meters: Sequence[EnergyMeter]) -> None:
    """One round, from the last solution. Only loads sized by XfkVA or kWh change."""
    model, frame = simulation.model, present_frame(simulation)
    sensors = {each.element: each for each in model.enabled(Sensor)}
    ratios: dict[Gauge, Reals] = {}
    scaled = []
    for meter, zone in zones(simulation).items():
        for load, gauge in _gauged_loads(meter, zone, sensors) if meter in meters else ():
            if load.sized_by in ("xfkva", "kwh"):
                if gauge not in ratios:
                    ratios[gauge] = _factors(gauge, frame)
                scaled.append((load, _scale(load, gauge, ratios[gauge], frame)))
    for load, scale in scaled:
        model.touch(load, restamp=False)
        if load.sized_by == "kwh":
            load.set_cfactor(load.cfactor * scale)
        else:
            load.set_allocationfactor(load.allocationfactor * scale)
        load.finish()
    if fixed := [load for load, _ in scaled if load.load_model in (6, 7) and load.kvar]:
        fixed[0].warn(
            "allocation resizes the fixed kvar of a model 6 or 7 load here; OpenDSS reports the "
            "new kvar and solves with the old"
        )


def _gauged_loads(
    meter: EnergyMeter, zone: Zone, sensors: dict[Connected | None, Sensor]
) -> Iterator[tuple[Load, Gauge]]:
    """Each load, with the nearest sensor on its way to the meter, or else the meter."""
    gauges: list[Gauge] = []
    for branch in zone.branches:
        gauges.append(sensors.get(branch.element, gauges[branch.parent]) if gauges else meter)
        for each in branch.shunts:
            if isinstance(each, Load):
                yield each, sensors.get(each, gauges[-1])


def _phases(gauge: Gauge) -> tuple[Connected, slice]:
    element = gauge.watched(gauge.element, gauge.terminal)
    first = (gauge.terminal - 1) * element.conductors()
    return element, slice(first, first + element.phases)


def _measured_over_solved(gauge: Gauge, frame: Frame) -> Reals:
    element, phases = _phases(gauge)
    solved = np.abs(frame.element_currents(element)[-1, phases])
    given = gauge.get_currents() if isinstance(gauge, Sensor) else gauge.peakcurrent
    measured = np.array((given + (0.0,) * len(solved))[: len(solved)])
    return np.asarray(np.divide(measured, solved, out=np.ones(len(solved)), where=solved > 0.0))


def _factors(gauge: Gauge, frame: Frame) -> Reals:
    if gauge.are_factors_given:
        return np.array(gauge.factors)
    ratios = _measured_over_solved(gauge, frame)
    if not ratios.all():
        gauge.warn_at_definition("a phase has no measured current, so its loads are scaled down")
    return ratios


def _scale(load: Load, gauge: Gauge, ratios: Reals, frame: Frame) -> float:
    """A single-phase load follows its own phase, and any other the mean."""
    if load.phases > 1:
        return float(ratios.mean())
    numbering = frame.numbering
    node = numbering.conductor_number[numbering.spans[load].start]
    if not 1 <= node <= 3:
        return 1.0
    if len(ratios) >= 3:
        return float(ratios[node - 1])
    element, phases = _phases(gauge)
    is_own = numbering.conductor_number[numbering.spans[element]][phases] == node
    if len(ratios) == 2 and not is_own[node - 1 : node].any():
        gauge.warn_at_definition(
            "its two phases are matched to loads by node here, and by position in OpenDSS"
        )
    return float(ratios[is_own].mean() if is_own.any() else ratios.mean())
