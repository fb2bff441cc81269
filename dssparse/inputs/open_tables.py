"""The tables that a script is reading, so that many shapes from one file split it once."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .files import Workspace
from .tables import Table

_MOST_TABLES = 4
_MOST_IDLE_CALLS = 16


@dataclass
class _Open:
    table: Table
    stamp: Hashable  # None once the call that read the file has ended
    idle_calls: int = 0


class OpenTables:
    """Each call reads a file anew and compares its text. Within a call, its stamp suffices."""

    def __init__(self) -> None:
        self._open: dict[Path, _Open] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return OpenTables, ()

    def table(self, workspace: Workspace, path: Path, *, is_in_call: bool) -> Table:
        known, stamp = self._open.pop(path, None), _stamp(workspace, path)
        if known and stamp and known.stamp == stamp:
            table = known.table
        else:
            text = workspace.read_text(path)
            table = known.table if known and known.table.text == text else Table(text)
        if is_in_call:
            self._open[path] = _Open(table, stamp)
        if len(self._open) > _MOST_TABLES:
            del self._open[next(iter(self._open))]
        return table

    def end_call(self, *, more_may_follow: bool) -> None:
        """A program that sends one statement at a time may come back for the next column."""
        for path, known in list(self._open.items()):
            known.stamp, known.idle_calls = None, known.idle_calls + 1
            if not more_may_follow or known.idle_calls > _MOST_IDLE_CALLS:
                del self._open[path]


def _stamp(workspace: Workspace, path: Path) -> Hashable:
    """Nothing, where the file may be an output that is held in memory."""
    if workspace.is_dry and workspace.written:
        return None
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
