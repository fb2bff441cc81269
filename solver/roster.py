"""The controllers, or the recorders, of a circuit: one for each class that has enabled elements."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

from dssflow.model.core.model import Model

ServerT = TypeVar("ServerT")


class Roster(Generic[ServerT]):
    """Each is built when first needed, and kept until it is dropped."""

    def __init__(self, classes: Mapping[Any, Any], model: Model) -> None:
        self._classes, self._model = dict(classes), model
        self._by_kind: dict[type, ServerT | None] = {}
        self._serving: list[ServerT] | None = None

    def serving(self, handed: Callable[[], tuple[Any, ...]]) -> list[ServerT]:
        """In the order of each class's first element, since OpenDSS samples in script order.

        A new one is given its elements and what `handed` returns.
        """
        if self._serving is None:
            arguments, firsts = handed(), {}
            for kind, server in self._classes.items():
                if kind not in self._by_kind:
                    members = self._model.enabled(kind)
                    self._by_kind[kind] = server(members, *arguments) if members else None
                if built := self._by_kind[kind]:
                    firsts[next(e.place for e in self._model.named(kind).values() if e.enabled)] = (
                        built
                    )
            self._serving = [firsts[place] for place in sorted(firsts)]
        return self._serving

    def built(self) -> list[ServerT]:
        return (
            list(filter(None, self._by_kind.values())) if self._serving is None else self._serving
        )

    def drop(self, kind: type) -> None:
        if kind in self._by_kind:
            del self._by_kind[kind]
            self._serving = None

    def clear(self) -> None:
        self._by_kind, self._serving = {}, None
