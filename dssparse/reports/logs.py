"""Reports on the run itself: what it defined, what it asked, and what went wrong."""

from __future__ import annotations

from dssflow.dssparse.state import ScriptState
from dssflow.model.core.registry import OPENDSS_CLASSES, element_classes

from .exports.rows import lines
from .layout import csv_text
from .registry import report
from .request import NothingToReportError, Request

_QUERY_LOG = "QueryLog.csv"


@report("Export", "Counts")
def counts(request: Request) -> None:
    """The number of objects of each class."""
    found = {cls.kind.lower(): len(request.model.named(cls)) for cls in element_classes().values()}
    rows = [f"{kind} = {found.pop(kind.lower(), 0)}" for kind in OPENDSS_CLASSES]
    rows += [f"{element_classes()[kind].kind} = {count}" for kind, count in found.items() if count]
    request.write("EXP_Counts.csv", lines("Format: DSS Class Name = Instance Count", "", rows), 0)


def log_query(state: ScriptState, asked: str, answer: str) -> None:
    """The first query after QueryLog is set begins the file anew."""
    options, workspace = state.model.options, state.workspace
    earlier = workspace.read_earlier_output(_QUERY_LOG) if options.has_logged_queries else ""
    row = csv_text("", [[options.hours, asked, answer]])
    workspace.write_text(_QUERY_LOG, (earlier or "Time(h), Property, Result\n") + row)
    options.has_logged_queries = True


@report("Show", "QueryLog")
def query_log(request: Request) -> None:
    """Name the file in which the answers of ? are kept."""
    if not request.model.options.has_logged_queries:
        raise NothingToReportError("no query has been logged; Set QueryLog=yes first")
    request.announce(request.state.workspace.target(_QUERY_LOG))


@report("Export", "ErrorLog")
def error_log(request: Request) -> None:
    """The errors that the run has gone on after."""
    request.write("EXP_ErrorLog.txt", lines(request.state.error_log), 0)
