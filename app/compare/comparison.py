"""Our node voltages against OpenDSS's."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dssflow.dssparse.inputs.voltage_file import Reading
from dssflow.dssparse.reports.layout import aligned
from dssflow.dssparse.reports.plots.canvas import ALARM, COLOURS, GREY, Canvas
from dssflow.model.core.arrays import Indices, Reals
from dssflow.model.core.errors import ScriptError
from dssflow.model.core.names import capitals, fold
from dssflow.model.core.units import SQRT3
from dssflow.solution import Solution

_WORST_SHOWN = 10
_NAMES_SHOWN = 10
_MOST_DECADES = 16
_PHASES = ("Phase 1", "Phase 2", "Phase 3", "Other nodes")


@dataclass(frozen=True)
class Comparison:
    nodes: list[str]  # those that both sides have
    ours: Reals  # [node, field of a Reading]
    theirs: Reals
    errors: Reals  # pu
    only_ours: list[str]
    only_theirs: list[str]
    tolerance: float

    @property
    def matches(self) -> bool:
        return bool((self.errors <= self.tolerance).all()) and not (
            self.only_ours or self.only_theirs
        )

    def _by_phase(self) -> list[tuple[str, Indices]]:
        phase = np.array([min(int(node.rpartition(".")[2]), 4) for node in self.nodes])
        groups = [(name, np.flatnonzero(phase == n)) for n, name in enumerate(_PHASES, 1)]
        return [(name, rows) for name, rows in groups if len(rows)]

    def report(self) -> str:
        over = int((~(self.errors <= self.tolerance)).sum())
        verdict = (
            f"Match: all {len(self.nodes)} nodes agree within {self.tolerance:g} pu."
            if self.matches
            else f"Mismatch: {over} of {len(self.nodes)} nodes differ by more than "
            f"{self.tolerance:g} pu, and {len(self.only_ours) + len(self.only_theirs)} are missing "
            "on one side."
        )
        blocks = [f"{verdict}\n"]
        if self.nodes:
            worst = [(name, rows[self.errors[rows].argmax()]) for name, rows in self._by_phase()]
            largest = [(name, self.errors[row], self.nodes[row]) for name, row in worst]
            blocks.append(aligned({"": "", "Largest error, pu": ".2e", "At": ""}, largest))
        if self.errors.any():
            blocks.append(self._worst())
        rebased = np.flatnonzero(~np.isclose(self.ours[:, 0], self.theirs[:, 0], rtol=1e-4))
        for title, names in (
            ("With another voltage base in OpenDSS", [self.nodes[row] for row in rebased]),
            ("Missing from OpenDSS's voltages", self.only_ours),
            ("Missing from dssflow's circuit", self.only_theirs),
        ):
            if names:
                more = ", ..." if len(names) > _NAMES_SHOWN else ""
                blocks.append(f"{title} ({len(names)}): {', '.join(names[:_NAMES_SHOWN])}{more}\n")
        return "\n".join(blocks).rstrip()

    def _worst(self) -> str:
        columns = {"Worst nodes": "", "dssflow V": ".6g", "OpenDSS V": ".6g"}
        columns |= {"dssflow deg": ".2f", "OpenDSS deg": ".2f", "Error, pu": ".2e"}
        both = np.stack([self.ours[:, 1:3], self.theirs[:, 1:3]], axis=-1).reshape(-1, 4)
        order = np.argsort(-self.errors, kind="stable")[:_WORST_SHOWN]
        order = order[self.errors[order] != 0]
        return aligned(columns, [(self.nodes[row], *both[row], self.errors[row]) for row in order])

    def plot(self, title: str) -> Canvas:
        canvas = Canvas(f"{title}: difference from OpenDSS")
        canvas.label("Node, in the circuit's order", "Error beyond the file's rounding (pu)")
        # Logarithmic down to the decade of the smallest error, and linear from there to zero.
        sizes = np.append(self.errors, self.tolerance)
        sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
        decades = np.floor(np.log10(sizes if len(sizes) else [1.0]))
        linear = 10.0 ** max(decades.min(), decades.max() - _MOST_DECADES)
        canvas.axes.set_yscale("symlog", linthresh=linear)
        canvas.axes.set_ylim(-0.1 * linear, 10.0 ** (decades.max() + 1))
        for name, rows in self._by_phase():
            colour = (*COLOURS[:3], GREY)[_PHASES.index(name)]
            errors = self.errors[rows]
            canvas.curve(
                rows.astype(float) + 1, errors, name, linestyle="", marker=".", color=colour
            )
        canvas.axes.axhline(self.tolerance, color=ALARM, linestyle="--")
        canvas.key("Tolerance", color=ALARM, linestyle="--")
        return canvas


def check_tolerance(tolerance: float) -> None:
    if not 0.0 <= tolerance < math.inf:
        raise ScriptError(f"the tolerance must be a number of per unit from 0 up, not {tolerance}")


def _as_listed(name: str, reference: Mapping[str, Reading]) -> str:
    """A file has names in capitals, from which a few letters do not come back as they were."""
    spellings = (fold(spell(name)) for spell in (str, capitals, str.upper))
    return next((each for each in spellings if each in reference), name)


def compare(
    solution: Solution, reference: Mapping[str, Reading], tolerance: float, *, is_rounded: bool
) -> Comparison:
    """An error is the distance between two phasors, less what rounding explains."""
    names = solution.nodes
    keys = [_as_listed(name, reference) for name in names]
    shared = [row for row, key in enumerate(keys) if key in reference]
    volts = solution.voltages
    ours = np.column_stack(
        [
            solution.base_volts * SQRT3 / 1000.0,
            np.abs(volts),
            np.angle(volts, deg=True),
            np.nan_to_num(solution.pu),
        ]
    )[shared]
    theirs = np.array([reference[keys[row]] for row in shared], float).reshape(-1, 4)
    gaps = np.abs(ours - theirs)
    gaps[:, 2] = np.abs((gaps[:, 2] + 180.0) % 360.0 - 180.0)
    if is_rounded:
        gaps[:, 1] -= _half_last_digit(theirs[:, 1], 6)
        gaps[:, 2] -= 0.05
        gaps[:, 3] -= _half_last_digit(theirs[:, 3], 5)
    _, along, degrees, in_pu = np.maximum(gaps, 0.0).T
    across = 2.0 * np.sqrt(ours[:, 1] * theirs[:, 1]) * np.sin(np.radians(degrees) / 2.0)
    errors = np.maximum(np.hypot(along, across) / _bases(solution)[shared], in_pu)
    known = set(keys)
    return Comparison(
        [names[row] for row in shared],
        ours,
        theirs,
        errors,
        [name for name, key in zip(names, keys, strict=True) if key not in reference],
        [key for key in reference if key not in known],
        tolerance,
    )


def _half_last_digit(values: Reals, digits: int) -> Reals:
    return np.asarray(0.5 * 10.0 ** (np.floor(np.log10(np.maximum(values, 1e-30))) + 1 - digits))


def _bases(solution: Solution) -> Reals:
    """A bus without a base is measured by its highest voltage, and a dead one in volts."""
    bus = solution._frame.numbering.node_bus
    peak = np.ones(bus.max() + 1)
    np.maximum.at(peak, bus, np.abs(solution.voltages))
    return np.where(solution.base_volts > 0, solution.base_volts, peak[bus])
