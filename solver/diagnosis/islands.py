"""Islands with no source read zero. Warn of loads there, and where OpenDSS differs."""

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
from dssflow.solver.analysis.operating_point import ENERGISED_PU
from dssflow.solver.flow.frame import Frame
from dssflow.solver.simulation import Simulation

from .connectivity import Connectivity
from .findings import listed

# With less generation than this share of its load, an island's voltage dies away in OpenDSS too.
_SUSTAINING_SHARE = 0.7
_LIGHT_LOAD = 0.3  # of the rated kW, for a load that follows a shape


class watching_islands:
    """Wrap a solve. It costs one pass over the voltages unless a node has just gone dead."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation, self._before = simulation, simulation.frame
        self._is_first = simulation.solved_revision < 0

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        after = self._simulation.frame
        before = self._before
        if error or not after:
            return
        if np.count_nonzero(after.voltages[-1]) < after.numbering.size:
            _warn_of_dead_nodes(before, after)
        if before is None or before.numbering is not after.numbering or self._is_first:
            _warn_of_unfed_loads(None if self._is_first else before, after)


def _warn_of_unfed_loads(before: Frame | None, after: Frame) -> None:
    """At their first solve only, since a study of outages cuts loads off on purpose."""
    bank = after.network.banks.get(Load)
    if bank is None or (before and bank in before.demands):
        return
    is_low = np.abs(bank.across(after.voltages[-1:])[0]) < ENERGISED_PU * bank.per_leg(
        "rated_volts"
    )
    is_phase = np.arange(len(is_low)) - bank.first_leg[bank.owner] < bank.per_leg("phases")
    legs = np.flatnonzero(is_low & is_phase & bank.closed)
    known = before.numbering.spans if before else {}
    new = [leg for leg in legs.tolist() if bank.elements[bank.owner[leg]] not in known]
    if not new:
        return
    connectivity = Connectivity(after.network)
    is_fed = np.append(connectivity.is_reached, True)
    can_return = is_fed | np.append(connectivity.is_neutral, True)
    unfed = [
        bank.elements[bank.owner[leg]]
        for leg in new
        if not (is_fed[bank.plus[leg]] and can_return[bank.minus[leg]])
    ]
    if unfed:
        others = [load.full_name for load in unfed if load is not unfed[0]]
        likewise = f"; likewise {listed(others)}" if others else ""
        unfed[0].warn_at_definition(f"no source feeds it on every phase{likewise}")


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
