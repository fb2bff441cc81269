"""Where in a script something was written."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

_EXCERPT_WIDTH = 160


@dataclass(frozen=True)
class Location:
    """A place in a file. Column 0 stands for the whole line."""

    file: str
    line: int
    column: int = 0
    text: str = ""
    included_from: Location | None = None

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" + (f":{self.column}" if self.column else "")

    @property
    def chain(self) -> tuple[Location, ...]:
        """The Redirect and Compile statements that led here, innermost first."""
        parent = self.included_from
        return (parent, *parent.chain) if parent else ()

    def excerpt(self) -> list[str]:
        """The line itself, cut to a readable width, with a caret under the column."""
        if not self.text.strip():
            return []
        start = max(0, self.column - _EXCERPT_WIDTH * 3 // 4)
        shown = "".join(c if c.isprintable() else " " for c in self.text[start:][:_EXCERPT_WIDTH])
        caret = [" " * (self.column - 1 - start) + "^"] if self.column else []
        return [shown.rstrip(), *caret]


@dataclass(eq=False)
class Source:
    """The text of one script."""

    name: str
    text: str
    included_from: Location | None = None

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    def locate(self, line: int, column: int = 0) -> Location:
        text = self.lines[line - 1] if 0 < line <= len(self.lines) else ""
        return Location(self.name, line, column, text, self.included_from)
