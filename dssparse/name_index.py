"""Find the names that hold a piece of text, without reading them all each time."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import Generic, TypeVar

from dssflow.model.core.element import Element

ElementT = TypeVar("ElementT", bound=Element)

# An index pays only for a script that searches again and again.
_SEARCHES_WITHOUT_INDEX = 8
_LONGEST_PIECE = 16


class NameIndex(Generic[ElementT]):
    """Follows the objects of one class, which only grow in number."""

    def __init__(self, members: dict[str, ElementT]) -> None:
        self._members = members
        self._listed: list[ElementT] = []
        self._searches = 0
        # By length: how many objects were indexed, and the places of those that hold each piece.
        self._pieces: dict[int, tuple[int, dict[str, list[int]]]] = {}

    def holding(self, texts: Sequence[str]) -> list[ElementT]:
        """The objects whose name holds any of the texts, in their order."""
        listed, members = self._listed, self._members
        listed += reversed([*islice(reversed(members.values()), len(members) - len(listed))])
        self._searches += 1
        places = {
            place
            for text in texts
            for place in self._candidates(text)
            if text in listed[place].name
        }
        return [listed[place] for place in sorted(places)]

    def _candidates(self, text: str) -> Sequence[int]:
        if not text or self._searches <= _SEARCHES_WITHOUT_INDEX:
            return range(len(self._listed))
        length = min(len(text), _LONGEST_PIECE)
        count, index = self._pieces.get(length, (0, {}))
        for place in range(count, len(self._listed)):
            for piece in _pieces_of(self._listed[place].name, length):
                index.setdefault(piece, []).append(place)
        self._pieces[length] = len(self._listed), index
        return min((index.get(piece, []) for piece in _pieces_of(text, length)), key=len)


def _pieces_of(text: str, length: int) -> set[str]:
    return {text[start : start + length] for start in range(len(text) - length + 1)}
