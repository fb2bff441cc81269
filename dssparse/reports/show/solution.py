"""Show's reports of a solution."""

from __future__ import annotations

import numpy as np

from dssflow.dssparse.reports import results
from dssflow.dssparse.reports.exports.rows import polar
from dssflow.dssparse.reports.pages import write_page
from dssflow.dssparse.reports.registry import report
from dssflow.dssparse.reports.request import NothingToReportError, Request
from dssflow.dssparse.reports.results import Columns, chosen, texts
from dssflow.model.core.errors import UnknownNameError
from dssflow.model.core.units import SQRT3
from dssflow.solver.analysis.operating_point import OperatingPoint, ratio
from dssflow.solver.ybus.numbering import GROUND

_MEGA = {"kw": "mw", "kvar": "mvar", "kva": "mva"}


@report("Show", "Voltages")
def voltages(request: Request) -> None:
    """Voltages: LN or LL, then by sequence (the default), Nodes or Elements."""
    point = request.operating_point()
    is_between_lines, form = request.word(0).lower() == "ll", request.letter(1)
    ending = {"": "", "n": "_Node", "e": "_elem"}.get(form, "_seq")
    name = f"{'VLL' if is_between_lines else 'VLN'}{ending}.txt"
    if form == "e":
        write_page(request, name, "voltage to ground of each conductor", _conductors(point))
    elif form == "n" and is_between_lines:
        write_page(request, name, "line-to-line voltages", _line_to_line(point))
    elif form == "n":
        write_page(request, name, "node voltages to ground", results.buses(point))
    else:
        title = f"sequence voltages, line to {'line' if is_between_lines else 'ground'}"
        write_page(request, name, title, _sequences(point, is_between_lines))


def _conductors(point: OperatingPoint) -> Columns:
    terminals = point.terminals
    volts, degrees = polar(point.volts[terminals.conductors]).T
    pu = ratio(volts, point.bus_bases[terminals.bus[terminals.terminal]], np.nan)
    return results.conductor_names(point) | {"volts": volts, "degrees": degrees, "pu": pu}


def _line_to_line(point: OperatingPoint) -> Columns:
    present = point.phase_nodes != GROUND
    bus, pair = np.nonzero(present & np.roll(present, -1, axis=1))
    volts, degrees = polar(point.line_voltages[bus, pair]).T
    bases = point.bus_bases[bus] * SQRT3
    return {
        "bus": texts(point.numbering.buses)[bus],
        "nodes": texts(["1-2", "2-3", "3-1"])[pair],
        "base_kv": bases / 1000.0,
        "volts": volts,
        "degrees": degrees,
        "pu": ratio(volts, bases, np.nan),
    }


def _sequences(point: OperatingPoint, is_between_lines: bool) -> Columns:
    zero, positive, negative = point.bus_sequences.T
    scale, kept = (SQRT3, 0.0) if is_between_lines else (1.0, 1.0)
    columns: Columns = {
        "bus": texts(point.numbering.buses),
        "v1": positive * scale,
        "pu": ratio(positive, point.bus_bases, np.nan),
        "v2": negative * scale,
        "pct_negative": 100.0 * ratio(negative, positive),
        "v0": zero * kept,
        "pct_zero": 100.0 * ratio(zero, positive) * kept,
    }
    return chosen(columns, positive > 0)


@report("Show", "Currents")
def currents(request: Request) -> None:
    """Currents by sequence, or after Elements in each conductor; Yes before that adds residuals."""
    point = request.operating_point()
    terminals = point.terminals
    if "e" in (request.letter(0), request.letter(1)):
        columns = results.currents(point)
        del columns["kw"], columns["kvar"]
        sections: list[Columns | str] = [columns]
        if {request.letter(0), request.letter(1)} & {"y", "t", "r"}:
            amps, degrees = polar(terminals.sums(point.amps)).T
            residuals = results.terminal_names(point) | {"amps": amps, "degrees": degrees}
            sections += ["Residual, the sum over each terminal's conductors", residuals]
        write_page(request, "Curr_Elem.txt", "current into each conductor", *sections)
        return
    sizes = np.abs(point.terminal_sequences(point.amps))
    zero, positive, negative = np.where(sizes.any(axis=1, keepdims=True), sizes, np.nan).T
    columns = results.terminal_names(point) | {
        "highest phase, amps": point.peak_amps,
        "i1": positive,
        "i2": negative,
        "pct_negative": 100.0 * ratio(negative, positive, np.nan),
        "i0": zero,
        "pct_zero": 100.0 * ratio(zero, positive, np.nan),
    }
    write_page(request, "Curr_Seq.txt", "sequence currents into each terminal", columns)


@report("Show", "Powers")
def powers(request: Request) -> None:
    """Powers in kVA or MVA, by terminal and sequence, or after Elements in each conductor."""
    point = request.operating_point()
    ending, columns = _powers(point, request.letter(0), request.letter(1))
    write_page(request, f"Power{ending}", "power into each element", columns, _totals(point))


@report("Show", "BusFlow")
def bus_flow(request: Request) -> None:
    """The voltages of one bus, and the power into each element there. Takes Powers' arguments."""
    point = request.operating_point()
    try:
        bus = point.numbering.buses[point.numbering.bus(request.word(0))]
    except UnknownNameError as error:
        raise NothingToReportError(error.message) from None
    ending, columns = _powers(point, request.letter(1), request.letter(2))
    sections = [chosen(each, each["bus"] == bus) for each in (results.buses(point), columns)]
    write_page(request, request.word(0) + ending, f"power into each element at {bus}", *sections)


def _powers(point: OperatingPoint, *letters: str) -> tuple[str, Columns]:
    """The end of the file's name, and the table."""
    is_mega = letters[0] == "m"
    columns = results.currents(point) if "e" in letters else results.terminal_flows(point)
    if is_mega:
        columns = {
            _MEGA.get(name, name): values / 1000.0 if name in _MEGA else values
            for name, values in columns.items()
        }
    if "e" not in letters:
        power = point.sequence_powers / (1e6 if is_mega else 1e3)
        power[~power.any(axis=1)] = complex(np.nan, np.nan)
        p, q = ("MW", "Mvar") if is_mega else ("kW", "kvar")
        for sequence in (1, 2, 0):
            columns[f"P{sequence} {p}"] = power[:, sequence].real.round(4)
            columns[f"Q{sequence} {q}"] = power[:, sequence].imag.round(4)
    return f"_{'elem' if 'e' in letters else 'seq'}_{'MVA' if is_mega else 'kVA'}.txt", columns


def _totals(point: OperatingPoint) -> str:
    source, lost = point.frame.source_power()[-1] / 1000.0, point.frame.losses()[-1] / 1000.0
    share = f" ({100.0 * lost.real / source.real:.2f} % of it)" if source.real > 0 else ""
    return (
        f"The sources deliver {source.real:.3f} kW and {source.imag:.3f} kvar.\n"
        f"The losses are {lost.real:.3f} kW{share} and {lost.imag:.3f} kvar."
    )


@report("Show", "Losses")
def losses(request: Request) -> None:
    """Losses of each series element, and of each class."""
    point = request.operating_point()
    columns = results.losses(point)
    kinds, which = np.unique(
        texts(name.partition(".")[0] for name in columns["element"]), return_inverse=True
    )
    sums = {name: np.bincount(which, columns[name]) for name in list(columns)[1:]}
    write_page(request, "Losses.txt", "losses", columns, {"class": kinds} | sums, _totals(point))


@report("Show", "Overloads")
def overloads(request: Request) -> None:
    """The branches that carry more than a rating, the most loaded first."""
    columns = results.loading(request.operating_point())
    percent = np.fmax(columns["pct_normal"], columns["pct_emergency"])
    worst = np.argsort(-percent)[: (percent > 100.0).sum()]
    write_page(request, "Overload.txt", "overloaded branches", chosen(columns, worst))


@report("Show", "Mismatch")
def mismatch(request: Request) -> None:
    """The sum of the currents at each node, which an exact solution makes zero."""
    point = request.operating_point()
    nodes = point.numbering.conductor_node
    total, largest = np.zeros(len(point.voltages), complex), np.zeros(len(point.voltages))
    np.add.at(total, nodes, point.amps)
    np.maximum.at(largest, nodes, np.abs(point.amps))
    columns: Columns = {
        "name": texts(point.numbering.names),
        "sum, amps": np.abs(total[:-1]),
        "largest current, amps": largest[:-1],
    }
    write_page(request, "NodeMismatch.txt", "current mismatch at each node", columns)


@report("Show", "Convergence")
def convergence(request: Request) -> None:
    """How the last solve ended."""
    simulation, options = request.simulation, request.model.options
    if not simulation.iterations:
        raise NothingToReportError("the circuit has not been solved")
    text = (
        f"{'Converged' if simulation.converged else 'Did not converge'} "
        f"at a tolerance of {options.tolerance:g} pu.\n"
        f"Iterations: {simulation.iterations} in all, and {simulation.most_iterations} in the "
        f"longest load flow, of {options.maxiterations} allowed.\n"
        f"Control iterations: {simulation.context.iteration} of {options.maxcontroliter} allowed."
    )
    write_page(request, "Convergence.txt", "convergence", text)
