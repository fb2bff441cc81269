"""The scripts that are running, and the limits on how far they may expand."""

from __future__ import annotations

from collections.abc import Hashable

from dssflow.model.core.errors import ScriptError
from dssflow.model.core.limits import MAX_FILE_BYTES, MAX_NESTING, MAX_REPEATED_REDIRECTS


class Redirects:
    """Files that each name the next twice would double the work at every level."""

    def __init__(self) -> None:
        self._running: list[Hashable] = []
        self._followed: set[Hashable] = set()
        self._repeats = self._repeated_bytes = 0

    @property
    def are_running(self) -> bool:
        return bool(self._running)

    def enter(self, file: Hashable, name: str, size: int, line: int) -> None:
        """Begin a script that this line of the innermost one names."""
        if file in self._running:
            raise ScriptError(f"'{name}' redirects to itself")
        if len(self._running) >= MAX_NESTING:
            raise ScriptError(f"scripts are nested past the limit of {MAX_NESTING} levels")
        if self._running:
            self._count((self._running[-1], line), size)
        self._running.append(file)

    def _count(self, statement: Hashable, size: int) -> None:
        if statement not in self._followed:
            self._followed.add(statement)
            return
        self._repeats, self._repeated_bytes = self._repeats + 1, self._repeated_bytes + size
        if self._repeats > MAX_REPEATED_REDIRECTS or self._repeated_bytes > MAX_FILE_BYTES:
            raise ScriptError(
                f"redirects repeat past the limit of {MAX_REPEATED_REDIRECTS:,} files or "
                f"{MAX_FILE_BYTES >> 20} MiB in all",
                hint="a file that is run several times also runs its own redirects each time",
            )

    def leave(self) -> None:
        self._running.pop()
        if not self._running:
            self._followed.clear()
            self._repeats = self._repeated_bytes = 0
