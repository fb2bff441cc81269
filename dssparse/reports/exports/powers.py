"""Exports of powers and losses."""

from __future__ import annotations

import numpy as np

from dssflow.dssparse.reports.registry import report
from dssflow.dssparse.reports.request import Request
from dssflow.model.core.arrays import Phasors
from dssflow.solver.analysis.operating_point import OperatingPoint

from .rows import bare_name, lines, listed, parts, quoted_name, repeated

_EXCESS = "P_Normal, Q_Normal, P_Emergency, Q_Emergency"


@report("Export", "Powers")
def powers(request: Request) -> None:
    """Power into each terminal, and how much of it is above the ratings. Takes kVA or MVA."""
    point = request.operating_point()
    is_mega = request.letter(0) == "m"
    units = "P(MW), Q(Mvar), " if is_mega else "P(kW), Q(kvar),  "
    rows = _by_terminal(point, point.terminal_powers[:, None], 1e6 if is_mega else 1e3)
    request.write("EXP_POWERS.csv", lines(f"Element, Terminal, {units}{_EXCESS}", rows), 1)


@report("Export", "SeqPowers")
def sequence_powers(request: Request) -> None:
    """Power of each sequence into each terminal."""
    point = request.operating_point()
    header = f"Element, Terminal, P1(kW), Q1(kvar), P2, Q2, P0, Q0, {_EXCESS}"
    rows = _by_terminal(point, point.sequence_powers[:, [1, 2, 0]], 1e3)
    request.write("EXP_SEQPOWERS.csv", lines(header, rows), 0)


def _by_terminal(point: OperatingPoint, powers: Phasors, unit: float) -> list[str]:
    terminals, values = point.terminals, parts(powers / unit)
    excess = np.abs(parts(point.excess_powers / unit))
    rated = set(terminals.leading(point.branches).tolist())
    return [
        f"{quoted_name(element):<24}, {number:3d}"
        + repeated(", %11.1f", values[terminal])
        + (repeated(", %11.1f", excess[terminals.row[element]]) if terminal in rated else "")
        for element in listed(point, "branches devices")
        for number, terminal in enumerate(terminals.of(element), 1)
    ]


@report("Export", "P_ByPhase")
def powers_by_phase(request: Request) -> None:
    """Power into each conductor of branches and devices. Takes kVA or MVA."""
    point = request.operating_point()
    p, q, unit = ("MW", "Mvar", 1e6) if request.letter(0) == "m" else ("kW", "kvar", 1e3)
    values = parts(point.powers / point.frame.power_scale / unit)
    columns = "".join(f"{p}{n}, {q}{n}, " for n in (1, 2, 3))
    rows = [
        f"{quoted_name(each)}, {len(each.bus_specs())}, {each.conductors()}, {each.phases}"
        + repeated(", %10.3f", values[point.numbering.spans[each]])
        for each in listed(point, "branches devices")
    ]
    header = f"Element, NumTerminals, NumConductors, NumPhases, {columns}... "
    request.write("EXP_P_BYPHASE.csv", lines(header, rows), 1)


@report("Export", "Losses")
def losses(request: Request) -> None:
    """Watts and vars lost in each branch: in all, through load, and at no load."""
    point = request.operating_point()
    total, no_load = point.losses, point.no_load_losses
    values = parts(np.column_stack([total, total - no_load, no_load]))
    header = "Element,  Total(W), Total(var),  I2R(W), I2X(var), No-load(W), No-load(var)"
    rows = [
        bare_name(element) + repeated(", %.7g", values[point.terminals.row[element]])
        for element in point.branches
    ]
    request.write("EXP_LOSSES.csv", lines(header, rows), 0)
