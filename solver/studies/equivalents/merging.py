"""Two lines as one, in series or in parallel."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.control import Control, Watcher
from dssflow.model.core.matrices import lower_triangle
from dssflow.model.core.model import Model
from dssflow.model.core.units import length_ratio
from dssflow.model.lines.line import Line
from dssflow.solver.analysis.roles import buses_of

from .changes import bus_of, change, disable, nodes_of

_SEQUENCE_VALUES = ("r1", "x1", "r0", "x0", "c1", "c0")


def data_length(line: Line) -> float:
    """In the unit that its impedance is given for."""
    return line.length / line.units_per_data_length


class Merger:
    """The line that stays takes the impedance of both, and at `rename` a name that tells of it."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._names: dict[Line, str] = {}
        self._watchers = defaultdict[object, list[Watcher]](list)
        for each in model.circuit_elements:
            if isinstance(each, Watcher) and each.enabled:
                self._watchers[getattr(each, "element", None)].append(each)

    def in_series(self, line: Line, other: Line) -> bool:
        """False for lines of different phases, or without a bus in common."""
        shared = [
            (mine, theirs)
            for mine, bus in enumerate(buses_of(line))
            for theirs, other_bus in enumerate(buses_of(other))
            if bus == other_bus
        ]
        if line.phases != other.phases or not shared:
            return False
        mine, theirs = shared[0]
        if _phase_nodes(line, mine) != _phase_nodes(other, theirs) or other.opened:
            line.warn(
                f"as in OpenDSS, it is merged with {other.full_name} conductor by conductor, "
                "though they are not so joined, and that changes the circuit"
            )
        length = line.length + other.length * length_ratio(other.units, line.units)
        shares = data_length(line) / length, data_length(other) / length
        if _are_by_sequence(line, other):
            values = shares[0] * _sequence_values(line) + shares[1] * _sequence_values(other)
            _give_sequence_values(line, values, length)
        else:
            _give_matrices(line, other, shares, length)
        for watcher in self._watchers[line]:
            if getattr(watcher, "terminal", 1) == mine + 1:
                watcher.warn(
                    "its terminal moves with the merged line; OpenDSS may lose its solution"
                )
        change(line, switch=False, **{f"bus{mine + 1}": other.bus_specs()[1 - theirs]})
        self._replace(other, line, f"{self._name(other)}~{self._name(line)}")
        return True

    def in_parallel(self, line: Line, other: Line) -> None:
        if line.phases != other.phases:
            return
        if _joins(line) != _joins(other):
            line.warn(f"it is left beside {other.full_name}, on other nodes; OpenDSS drops one")
            return
        if not _are_by_sequence(line, other):
            line.warn(
                f"as in OpenDSS, it keeps its own impedance when {other.full_name} goes; only "
                "three-phase lines given by sequence values are put in parallel"
            )
        elif line.switch or other.switch:
            units = line.units
            if not line.switch:
                change(line, switch=True)
            # As in OpenDSS, the switch then has a length of 1.
            change(line, length=1.0, units=units)
            line.warn("as in OpenDSS, a switch that is merged in parallel gets a length of 1")
        else:
            if line.units_per_data_length != 1.0 or other.units_per_data_length != 1.0:
                line.warn("lengths are converted to the code's unit here; OpenDSS merges them raw")
            one, two = (data_length(each) * _sequence_values(each) for each in (line, other))
            z_one, z_two = one[:4].view(complex), two[:4].view(complex)
            z = z_one * z_two / (z_one + z_two)
            _give_sequence_values(line, np.append(z.view(float), one[4:] + two[4:]), 1.0)
        self._replace(other, line, "||".join(buses_of(line)))

    def _name(self, line: Line) -> str:
        return self._names.get(line, line.name)

    def _replace(self, gone: Line, line: Line, name: str) -> None:
        disable(gone)
        self._names[line] = name
        for control in self._watchers.pop(gone, []):
            if isinstance(control, Control):
                change(control, element=line)
                self._watchers[line].append(control)

    def rename(self) -> None:
        """Comes last, since it cannot be undone. Of lines of one name, it means the enabled."""
        if not self._names:
            return
        members = self._model.named(Line)
        lines = list(members.values())
        for line, name in self._names.items():
            line.name = name
        holders = {line.name: line for line in [*lines, *(each for each in lines if each.enabled)]}
        members.clear()
        for place, line in enumerate(lines):
            members[line.name if holders[line.name] is line else f"{line.name} {place}"] = line
        self._model.rewired = True


def _are_by_sequence(line: Line, other: Line) -> bool:
    return line.by_sequence and other.by_sequence and line.phases == 3


def _phase_nodes(line: Line, terminal: int) -> tuple[int, ...]:
    given = nodes_of(line.bus_specs()[terminal])
    return (*given, *range(len(given) + 1, line.phases + 1))[: line.phases]


def _joins(line: Line) -> set[frozenset[tuple[str, int]]]:
    """The two nodes of each conductor."""
    ends = (
        [(bus_of(spec), node) for node in _phase_nodes(line, terminal)]
        for terminal, spec in enumerate(line.bus_specs())
    )
    return set(map(frozenset, zip(*ends, strict=True)))


def _sequence_values(line: Line) -> Reals:
    return np.array([getattr(line, name) for name in _SEQUENCE_VALUES])


def _give_sequence_values(line: Line, values: Reals, length: float) -> None:
    given = dict(zip(_SEQUENCE_VALUES, values.tolist(), strict=True))
    change(line, **given, length=length, units=line.units)
    line.use_sequence_values()


def _give_matrices(line: Line, other: Line, shares: tuple[float, float], length: float) -> None:
    """As in OpenDSS, the line loses its unit of length."""
    one, two = line.phase_matrices(), other.phase_matrices()
    z = shares[0] * one.z + shares[1] * two.z
    c = (shares[0] * one.b + shares[1] * two.b) / line.siemens_per_nanofarad()
    rows = {"rmatrix": z.real, "xmatrix": z.imag, "cmatrix": c}
    change(line, **{name: lower_triangle(each) for name, each in rows.items()}, length=length)
