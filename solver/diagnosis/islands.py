"""Islands with no source read zero. Warn where they lead OpenDSS to other voltages."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from scipy.sparse.csgraph import connected_components

from dssflow.model.core.control import Control
from dssflow.model.inverters.pvsystem import PVSystem
from dssflow.model.inverters.storage import Storage
from dssflow.model.power.generator import CURRENT_LIMITED, HOLDS_VOLTAGE, Generator
from dssflow.model.power.load import Load
from dssflow.model.power.one_terminal import OneTerminal
from dssflow.solver.flow.frame import Frame
from dssflow.solver.simulation import Simulation

# With less generation than this share of its load, an island's voltage dies away in OpenDSS too.
_SUSTAINING_SHARE = 0.7
_LIGHT_LOAD = 0.3  # of the rated kW, for a load that follows a shape


class watching_islands:
    """Wrap a solve. It costs one pass over the voltages unless a node has just gone dead."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation, self._before = simulation, simulation.frame

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        after = self._simulation.frame
        if not error and after and np.count_nonzero(after.voltages[-1]) < after.numbering.size:
            _warn_of_dead_nodes(self._before, after)


def _warn_of_dead_nodes(before: Frame | None, after: Frame) -> None:
    is_rewired = before is None or before.numbering is not after.numbering
    if is_rewired or (before and not before.converged[-1]):
        _warn_of_empty_nodes(after)
    if before and (is_rewired or (before.voltages[-1][after.voltages[-1] == 0]).any()):
        _warn_of_lost_generation(after)
        _warn_of_missing_bases(after)


def _warn_of_missing_bases(frame: Frame) -> None:
    model, is_dead = frame.network.model, frame.voltages[-1, :-1] == 0
    nodes = np.flatnonzero(is_dead & (frame.network.base_volts == 0))
    if len(nodes) and model.options.controlmode != "off":
        controls = (each for each in model.circuit_elements if isinstance(each, Control))
        if control := next((each for each in controls if each.enabled), None):
            control.warn_at_definition(
                "controls act here; OpenDSS can fail to converge on a dead bus with no voltage "
                "base, and then runs none"
            )


def _warn_of_empty_nodes(frame: Frame) -> None:
    empty = np.flatnonzero(frame.network.matrix().diagonal() == 0)
    if len(empty):
        frame.network.model.warn(
            f"no admittance reaches node {frame.numbering.names[empty[0]]}, so it reads zero; "
            "OpenDSS then solves nothing, and reports the voltages that it had before"
        )


def _warn_of_lost_generation(after: Frame) -> None:
    model = after.network.model

    def is_cut_off(element: OneTerminal) -> bool:
        return not after.element_voltages(element)[-1].any()

    units: list[Generator | PVSystem | Storage] = [
        *model.enabled(Generator),
        *model.enabled(PVSystem),
        *model.enabled(Storage),
    ]
    lost = [each for each in units if is_cut_off(each) and _output(each) > 0.0]
    if not lost:
        return
    numbering, pattern = after.numbering, abs(after.network.matrix()).astype(np.float64)
    _, island = connected_components(pattern, directed=False)
    surplus = defaultdict[tuple[int, int], float](float)  # by phase too: one can live on alone

    def add(element: OneTerminal, kw: float) -> None:
        for node in numbering.nodes_of(element)[: element.phases].tolist():
            surplus[island[node], numbering.node_number[node]] += kw / element.phases

    for unit in lost:
        add(unit, _output(unit))
    level = model.options.loadmult * (1.0 if model.options.shape_class == "none" else _LIGHT_LOAD)
    for load in filter(is_cut_off, model.enabled(Load)):
        add(load, -_SUSTAINING_SHARE * load.kw * level)
    if max(surplus.values()) > 0 or any(map(_pushes_current, lost)):
        max(lost, key=_output).warn_at_definition(
            "its island has lost the source, and reads zero here; OpenDSS can keep it alive"
        )


def _output(unit: Generator | PVSystem | Storage) -> float:
    """The kW that it gives when no shape lowers it."""
    if isinstance(unit, PVSystem):
        return min(unit.pmpp * unit.irradiance, unit.kva)
    return unit.kw if isinstance(unit, Generator) else unit.kwrated * max(unit.direction, 0)


def _pushes_current(unit: Generator | PVSystem | Storage) -> bool:
    """Whether its current outlasts a falling voltage."""
    if isinstance(unit, Generator):
        return unit.generator_model in (HOLDS_VOLTAGE, CURRENT_LIMITED)
    return unit.limitcurrent
