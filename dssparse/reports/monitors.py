"""Show and Export of monitors and of the event log."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from dssflow.dssparse.state import ScriptState
from dssflow.model.core.errors import suggest
from dssflow.model.core.names import fold
from dssflow.model.meters.monitor import Monitor

from .registry import report
from .request import NothingToReportError, Request


@report("Export", "Monitors")
@report("Show", "Monitor")
def monitors(request: Request) -> None:
    """The samples of one monitor, or of all."""
    name, known = fold(request.word(0)), request.model.named(Monitor)
    if name not in known and name != "all":
        missing = f"Monitor.{name} is not defined" if name else "name a monitor, or all"
        raise NothingToReportError("; ".join(filter(None, (missing, suggest(name, known)))))
    for monitor in [known[name]] if name in known else known.values():
        request.announce(export_monitor(request.state, monitor))


def export_monitor(state: ScriptState, monitor: Monitor) -> Path:
    """Under ConcatenateReports, the samples of every actor's monitor of that name."""
    actors, ending, alike = state.actors, f"_{state.actors.number}", [monitor]
    if actors.concatenates_reports:
        found = [state.model.named(Monitor).get(monitor.name) for _ in actors.each(state)]
        ending, alike = "", [each for each in found if each and len(each.hours)] or alike
    if any(each.header != alike[0].header for each in alike):
        raise NothingToReportError(f"{monitor.full_name} has other channels in another actor")
    name = Request(state, "Export", []).file_name(f"Mon_{monitor.name}{ending}.csv")
    names = (*alike[0].stamps(), *alike[0].header)
    header = ",".join(f'"{name}"' if " " in name else name for name in names)
    table = np.vstack([np.column_stack([*m.stamps().values(), m.readings() + 0.0]) for m in alike])
    formats = ["%.0f", "%.5f", *["%.8g"] * (len(names) - 2)]
    with state.workspace.writing(name) as file:
        np.savetxt(file, table, formats, delimiter=", ", header=header, comments="")
    return state.workspace.written[-1]


def event_lines(state: ScriptState) -> list[str]:
    """The event log as OpenDSS words it."""
    return [
        f"Hour={event.hour}, Sec={event.sec:.5g}, ControlIter={event.control_iteration}, "
        f"Element={event.element}, Action={event.action}"
        for event in state.simulation.context.events
    ]


@report("Export", "EventLog")
@report("Show", "EventLog")
def event_log(request: Request) -> None:
    """What the controls did, and when."""
    # A comma in a name would begin a new cell, which a spreadsheet might take for a formula.
    lines = (
        re.sub(r"([,;\t]\s*\"?)(?=[-=+@])", r"\1'", line) for line in event_lines(request.state)
    )
    text = "".join(f"{line}\n" for line in lines)
    if request.verb == "Export":
        request.write("EXP_EventLog.csv", text, argument=0)
    else:
        request.write("EventLog.txt", text)
