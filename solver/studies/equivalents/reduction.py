"""The strategies of Reduce. Each goes once through a meter's zone, from the meter outward."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter

import numpy as np

from dssflow.model.core.element import CircuitElement, Connected
from dssflow.model.core.errors import first_few
from dssflow.model.lines.line import Line
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.model.power.windgen import WindGen
from dssflow.solver.analysis.roles import buses_of, controls_by_element, is_pc
from dssflow.solver.analysis.zones import Branch, Zone
from dssflow.solver.simulation import Simulation
from dssflow.solver.studies.metering import zones

from .changes import change, disable
from .merging import Merger, data_length
from .removal import base_kv, beyond, warning_of_leftovers

_PASSIVE_SHUNTS = ("Capacitor", "Reactor")
_WATCHING = ("CapControl", "StorageController", "GenDispatcher", "Relay", "Recloser")


class Reduction:
    """One zone, with its branches as they stood before the first change."""

    def __init__(self, simulation: Simulation, zone: Zone, merger: Merger) -> None:
        self.simulation, self.model, self.zone = simulation, simulation.model, zone
        self.merger, self.kept = merger, set(self.model.options.keeplist)
        # No zone lists a turbine among its shunts, yet OpenDSS 10 keeps its bus.
        self.kept.update(bus for each in self.model.enabled(WindGen) for bus in buses_of(each))
        self.children: dict[Branch, list[Branch]] = {branch: [] for branch in zone.branches}
        for branch in zone.branches[1:]:
            self.children[zone.branches[branch.parent]].append(branch)
        self._controlled: set[CircuitElement | None] = set(controls_by_element(self.model))
        for control in self.model.circuit_elements:
            if control.kind in _WATCHING:
                self._controlled.add(getattr(control, "element", None))
                self._controlled.add(getattr(control, "monitoredobj", None))

    def lines(self) -> Iterator[tuple[Branch, Line]]:
        """Those that are still there when their turn comes. The metered one is never among them."""
        for branch in self.zone.branches[1:]:
            if isinstance(branch.element, Line) and branch.element.enabled:
                yield branch, branch.element

    def is_free(self, line: Line) -> bool:
        """Whether no control switches or watches it."""
        return line not in self._controlled

    def ends_at_kept_bus(self, branch: Branch) -> bool:
        return branch.to_buses[0] in self.kept

    def next_line(self, branch: Branch) -> Line | None:
        """The only branch that it feeds, if that is a line, and the bus between them may go."""
        children = self.children[branch]
        if len(children) != 1 or self.ends_at_kept_bus(branch):
            return None
        return children[0].element if isinstance(children[0].element, Line) else None

    def merge_into_next(self, branch: Branch, line: Line) -> None:
        following = self.next_line(branch)
        if following and not following.switch and not branch.shunts:
            self.merger.in_series(following, line)


def reduce_zones(simulation: Simulation, meters: Sequence[EnergyMeter], strategy: str) -> None:
    found, merger = zones(simulation), Merger(simulation.model)
    simulation.store()
    reductions = [Reduction(simulation, found.get(meter, Zone()), merger) for meter in meters]
    with warning_of_leftovers(simulation.model):
        for reduction in reductions:
            _STRATEGIES[strategy](reduction)
    merger.rename()


def shunt_buses(simulation: Simulation) -> tuple[str, ...]:
    """Those of the capacitors and reactors, which the command Reduce adds to the kept ones."""
    return tuple(
        buses_of(each)[0]
        for each in simulation.network.numbering.spans
        if each.kind in _PASSIVE_SHUNTS and getattr(each, "is_shunt", False)
    )


def _merge_in_line(reduction: Reduction) -> None:
    for branch, line in reduction.lines():
        if reduction.is_free(line) and not line.switch:
            reduction.merge_into_next(branch, line)


def _merge_switches(reduction: Reduction) -> None:
    for branch, line in reduction.lines():
        if line.switch and branch.is_end and not branch.shunts:
            disable(line)
        elif line.switch:
            reduction.merge_into_next(branch, line)


def _drop_ends(reduction: Reduction) -> None:
    # Some devices, such as motors, are among no zone's shunts.
    elements = reduction.model.circuit_elements
    served = {
        buses_of(e)[0] for e in elements if isinstance(e, Connected) and is_pc(e) and e.enabled
    }
    for branch, line in reduction.lines():
        is_bare = branch.is_end and not (
            branch.shunts or branch.loop or branch.to_buses[0] in served
        )
        if is_bare and not reduction.ends_at_kept_bus(branch):
            disable(line)


def _break_loops(reduction: Reduction) -> None:
    for branch in reduction.zone.branches[1:]:
        if branch.loop and branch.element.enabled:
            if branch.loop.enabled and branch.loop.phases == 1 == branch.element.phases:
                branch.loop.warn("as in OpenDSS, it goes as a loop, whatever phase it is on")
            disable(branch.loop)


def _merge_parallels(reduction: Reduction) -> None:
    alongside: dict[frozenset[str], list[Line]] = {}
    for line in sorted((line for _, line in reduction.lines()), key=attrgetter("place")):
        alongside.setdefault(frozenset(buses_of(line)), []).append(line)
    for branch, line in reduction.lines():
        others = alongside[frozenset(buses_of(line))]
        other = next((each for each in others[::-1] if each.enabled and each is not line), None)
        if other:
            if other is not branch.loop:
                line.warn(f"it is merged with {other.full_name}; OpenDSS takes another branch")
            reduction.merger.in_parallel(line, other)


def _merge_short_lines(reduction: Reduction) -> None:
    short = _short_lines(reduction)
    passed: Branch | None = None
    for branch, line in reduction.lines():
        if line not in short or branch is passed or not reduction.is_free(line):
            continue
        if not branch.is_end:
            following = reduction.next_line(branch)
            may_go = not any(each.kind in _PASSIVE_SHUNTS for each in branch.shunts)
            if following and may_go and reduction.merger.in_series(following, line):
                _move(branch.shunts, branch.from_bus)
                passed = reduction.children[branch][0]
        elif not reduction.ends_at_kept_bus(branch):
            _merge_short_end(reduction, branch, line)


def _merge_short_end(reduction: Reduction, branch: Branch, line: Line) -> None:
    if not branch.shunts:
        disable(line)
        return
    parent = reduction.zone.branches[branch.parent]
    before = parent.element
    # OpenDSS looks at the first of the shunts alone.
    may_go = not any(each.kind in _PASSIVE_SHUNTS for each in parent.shunts[:1])
    may_go &= len(reduction.children[parent]) == 1 and before.enabled
    if may_go and isinstance(before, Line) and reduction.merger.in_series(before, line):
        _move(parent.shunts, branch.to_buses[0])
        if branch.from_bus in reduction.kept:
            before.warn(f"as in OpenDSS, bus {branch.from_bus} goes though it was to be kept")


def _short_lines(reduction: Reduction) -> set[Line]:
    """As in OpenDSS, the length is not converted, and counts twice for a geometry."""
    most, short, misjudged = reduction.model.options.zmag, set(), []
    for _, line in reduction.lines():
        z = line.phase_matrices().z
        per_length = abs(z[0, 0] - z[0, 1] if line.phases > 1 else z[0, 0])
        if line.by_sequence:
            per_length = abs(complex(line.r1, line.x1))
        ohms = per_length * data_length(line)
        judged = (per_length if line.constructed_at is None else ohms) * line.length
        if judged <= most:
            short.add(line)
        if (judged <= most) != (ohms <= most):
            misjudged.append(line.name)
    if misjudged:
        reduction.model.warn(
            "as in OpenDSS, Zmag is compared with a length that is not converted to the unit of "
            f"the impedance, which misjudges {first_few(misjudged, 3)}"
        )
    return short


def _move(shunts: Sequence[Connected], bus: str) -> None:
    for shunt in shunts:
        change(shunt, bus1=bus + "".join(shunt.bus_specs()[0].partition(".")[1:]))


def _lump_laterals(reduction: Reduction) -> None:
    simulation, branches = reduction.simulation, reduction.zone.branches
    numbering = simulation.network.numbering
    node_counts = dict(zip(numbering.buses, np.diff(numbering.bus_start), strict=True))
    taps, place = [], 0
    while place < len(branches):
        branch = branches[place]
        is_lateral = branch.element.phases == 1 and node_counts[branch.to_buses[0]] == 1
        lateral = beyond(reduction.zone, place) if is_lateral else []
        if lateral:
            taps.append((lateral, base_kv(simulation, branch.from_bus)))
        place += len(lateral) or 1
    for lateral, kv in taps:
        spec = lateral[0].element.bus_specs()[lateral[0].from_terminal - 1]
        for branch in lateral:
            disable(branch.element)
            for shunt in branch.shunts:
                if reduction.model.options.keepload:
                    change(shunt, bus1=spec if "." in spec else f"{spec}.1", kv=float(f"{kv:.6g}"))
                else:
                    disable(shunt)


_STRATEGIES: dict[str, Callable[[Reduction], None]] = {
    "default": _merge_in_line,
    "shortlines": _merge_short_lines,
    "mergeparallel": _merge_parallels,
    "breakloop": _break_loops,
    "switches": _merge_switches,
    "ends": _drop_ends,
    "laterals": _lump_laterals,
}
