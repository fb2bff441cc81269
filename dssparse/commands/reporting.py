"""Show, Export and Plot. None of them changes the circuit, so one not offered only warns."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.dssparse.command_table import command, display_only
from dssflow.dssparse.reports.plots.canvas import NoMatplotlibError
from dssflow.dssparse.reports.registry import REASONS, REPORT_NAMES, report_name, reports
from dssflow.dssparse.reports.request import NothingToReportError, Request
from dssflow.dssparse.syntax import Item
from dssflow.model.core.errors import ModelError, suggest
from dssflow.solver.analysis.terminals import RewiredError

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter

display_only("Visualize DI_Plot CompareCases YearlyCurves TOP", "Opens one of OpenDSS's windows")
display_only("AddBusMarker ClearBusMarkers", "Style of OpenDSS's plots")


@command("Show")
def show(interpreter: Interpreter, items: list[Item]) -> None:
    """Write a report for people to read."""
    _run(interpreter, "Show", items[0][2] if items else "", items[1:])


@command("Export")
def export(interpreter: Interpreter, items: list[Item]) -> None:
    """Write a report as CSV, with OpenDSS's columns and units."""
    _run(interpreter, "Export", items[0][2] if items else "", items[1:])


@command("Plot")
def plot(interpreter: Interpreter, items: list[Item]) -> None:
    """Draw a plot into a file."""
    kinds = [
        text
        for place, (name, _, text) in enumerate(items)
        if ("type".startswith(name.lower()) if name else place == 0)
    ]
    word = kinds[-1] if kinds else "Circuit"
    # The first letters decide, so that "profiles" and "monitors" are plots too.
    known = [word[:length] for length in (4, 3, 1) if report_name("Plot", word[:length])]
    _run(interpreter, "Plot", known[0] if known else word, items)


def _run(interpreter: Interpreter, verb: str, word: str, items: list[Item]) -> None:
    model, name = interpreter.model, report_name(verb, word)
    run = reports().get((verb, name))
    if not name:
        hint = suggest(word, REPORT_NAMES[verb])
        model.warn(f"{verb} has no report '{word}', so nothing is written{hint and '; '}{hint}")
    elif run is None:
        reason = f": {REASONS[name]}" if name in REASONS else ""
        model.warn(f"{verb} {name} is not offered, so nothing is written{reason}")
    else:
        try:
            run(Request(interpreter, verb, items))
        except NoMatplotlibError as note:
            if all(warning.message != note.message for warning in model.warnings):
                model.warn(note.message)
        except (NothingToReportError, RewiredError, ModelError) as why:
            # A script may yet mend a half-defined circuit; if it does not, Solve refuses it.
            model.warn(f"{verb} {name} wrote nothing: {why.message}")
