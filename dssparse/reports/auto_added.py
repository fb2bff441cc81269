"""What AutoAdd has placed."""

from __future__ import annotations

from .registry import report
from .request import NothingToReportError, Request


@report("Show", "AutoAdded")
def auto_added(request: Request) -> None:
    """The statements that define the generators and capacitors that AutoAdd placed."""
    workspace = request.state.workspace
    names = (request.file_name(f"AutoAdded{kind}.txt") for kind in ("Generators", "Capacitors"))
    text = "".join(map(workspace.read_earlier_output, names))
    if not text:
        raise NothingToReportError("AutoAdd has placed nothing")
    request.write("AutoAdded.txt", text)
