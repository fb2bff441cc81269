"""Epsilon grounding: a small admittance that gives an ungrounded winding a reference."""

from __future__ import annotations

import cmath
import math
from typing import TYPE_CHECKING

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals

if TYPE_CHECKING:
    from dssflow.model.core.options import Options

    from .transformer import Transformer


def epsilon_grounding(unit: Transformer, leakage: float, options: Options) -> Phasors:
    """What to add to a primitive Y, given the size of the leakage admittance in per unit.

    Epsilon' goes on the diagonal of every winding that is not grounded. Two windings of one
    connection, of which one is not grounded, both take it, and epsilon'' between them.
    """
    width, windings = unit.conductors(), range(1, unit.windings + 1)
    share = cmath.rect(options.epsilon, -math.radians(options.epsilonangle))
    volt_amperes = share * leakage * 1000.0 * unit.kvas[0] / unit.phases
    floating = [winding for winding in windings if not _is_grounded(unit, winding)]
    sides = [_per_unit_lines(unit, winding, winding in floating) for winding in windings]
    y = np.zeros((unit.windings * width,) * 2, complex)
    is_alike = unit.windings == 2 and unit.conns[0] == unit.conns[1]
    if floating and is_alike and len(sides[0]) == len(sides[1]):
        mutual = options.epsilonratio * volt_amperes * sides[0].T @ sides[1]
        y -= mutual + mutual.T
        takers = sides
    else:
        takers = [sides[winding - 1] for winding in floating]
    for side in takers:
        y += volt_amperes * side.T @ side
    if unit.phases > 1 and len(floating) == unit.windings and "delta" not in unit.conns:
        # Free neutrals can all shift together. Holding one carries no current.
        y[unit.phases, unit.phases] += volt_amperes / unit.winding_volts(1) ** 2
    return y


def _is_grounded(unit: Transformer, winding: int) -> bool:
    is_wye = unit.conns[winding - 1] == "wye"
    if is_wye and unit.rneuts[winding - 1] >= 0:
        return True
    listed = [part for part in unit.bus_specs()[winding - 1].split(".")[1:] if part]
    on_ground = [not part.strip("0") for part in listed]
    on_ground += ([False] * unit.phases + [True])[len(listed) :]
    used = {conductor for ends in unit.coil_ends(winding) for conductor in ends}
    return any(on_ground[conductor] for conductor in used)


def _per_unit_lines(unit: Transformer, winding: int, is_floating: bool) -> Reals:
    """[line, conductor]: the per-unit voltage of each of a winding's line terminals."""
    width = unit.conductors()
    spans_lines = is_floating if unit.phases == 1 else unit.conns[winding - 1] == "delta"
    lines = min(width, max(unit.phases, 3)) if spans_lines else unit.phases
    volts = unit.tapped_volts(winding)
    base = volts / math.sqrt(3.0) if spans_lines else volts
    return np.eye(lines, unit.windings * width, (winding - 1) * width) / base
