"""The arguments of Plot, and the name of its file."""

from __future__ import annotations

from itertools import count
from typing import TypeVar

from dssflow.dssparse.numbers import read_number
from dssflow.dssparse.reports.request import NothingToReportError, Request
from dssflow.dssparse.values import split_list
from dssflow.model.core.element import Element
from dssflow.model.core.errors import DSSError
from dssflow.model.core.names import abbreviations, fold

from .canvas import Canvas

ElementT = TypeVar("ElementT", bound=Element)

# OpenDSS's, in its order, and then File, which is ours.
_KEYWORDS = """type quantity max dots labels object showloops r3 r2 c1 c2 c3 channels bases subs
    thickness buslist min 3phlinestyle 1phlinestyle phases profilescale plotid file""".split()
_POSITIONS = abbreviations(_KEYWORDS)
_LONGEST_NAME = 100


class PlotArguments:
    def __init__(self, request: Request) -> None:
        self._request = request
        self._given: dict[str, str] = {}
        position = -1
        for name, _, text in request.items:
            position = _POSITIONS.get(name.lower(), len(_KEYWORDS)) if name else position + 1
            if position < len(_KEYWORDS):
                self._given[_KEYWORDS[position]] = text.strip()
            else:
                request.warn(f"has no argument '{name or text}'")

    def word(self, keyword: str) -> str:
        return fold(self._given.get(keyword, ""))

    def flag(self, keyword: str) -> bool:
        return self.word(keyword)[:1] in ("y", "t")

    def numbers(self, keyword: str) -> list[float]:
        try:
            return [read_number(text) for text in split_list(self.word(keyword))]
        except DSSError as error:
            raise NothingToReportError(f"in {keyword}, {error.message}") from None

    def subject(self, cls: type[ElementT]) -> ElementT:
        """What Object names; without that argument, the only one of its class."""
        model, name = self._request.model, self.word("object")
        if not name:
            defined = [each for each in model.named(cls).values() if each.source]
            if len(defined) != 1:
                raise NothingToReportError(f"name the {cls.kind}, as in object=name")
            return defined[0]
        try:
            return model.find(cls, name.removeprefix(f"{cls.kind.lower()}."))
        except DSSError as error:
            raise NothingToReportError(error.message) from None

    def save(self, canvas: Canvas, *words: str) -> None:
        """Unless File names it, a plot that is drawn again is numbered and replaces none."""
        request, workspace = self._request, self._request.state.workspace
        stem = request.file_name("_".join(filter(None, words))[:_LONGEST_NAME])
        taken = {path.name for path in workspace.written}
        names = (f"{stem}_{number}.png" if number > 1 else f"{stem}.png" for number in count(1))
        name = self._given.get("file") or next(each for each in names if each not in taken)
        request.announce(canvas.save(workspace, name))
