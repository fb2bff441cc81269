"""What was worked out from a text, kept by its content for when the same text comes again."""

from __future__ import annotations

import os
from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import Generic, TypeVar

T = TypeVar("T")

# Until this much is held, results are kept at once. Later ones are kept from their second use,
# so that a single run, or a stream of statements that never repeat, holds little.
_KEPT_AT_ONCE = 1 << 16
_MOST_SEEN = 1 << 14
_ENTRY_SIZE = 32


class Memo(Generic[T]):
    """All circuits and threads share it, so a result is immutable and depends on its key alone.

    Sizes count characters of text. Past `room`, what was used longest ago is dropped.
    """

    def __init__(self, room: int) -> None:
        self._room = room
        self._empty()
        if hasattr(os, "register_at_fork"):
            # Another thread may hold the lock, and would never release it in the child.
            os.register_at_fork(after_in_child=self._empty)

    def _empty(self) -> None:
        self._kept: OrderedDict[Hashable, tuple[T, int]] = OrderedDict()
        self._seen: set[int] = set()
        self._used, self._lock = 0, Lock()

    def recall(self, key: Hashable, size: int, work_out: Callable[[], T]) -> T:
        size += _ENTRY_SIZE
        if size > self._room:
            return work_out()
        with self._lock:
            if found := self._kept.get(key):
                self._kept.move_to_end(key)
                return found[0]
        result = work_out()
        with self._lock:
            if self._used + size <= _KEPT_AT_ONCE or hash(key) in self._seen:
                self._keep(key, size, result)
            elif len(self._seen) < _MOST_SEEN:
                self._seen.add(hash(key))
            else:
                self._seen = {hash(key)}
        return result

    def _keep(self, key: Hashable, size: int, result: T) -> None:
        if key not in self._kept:
            self._kept[key] = result, size
            self._used += size
        while self._used > self._room:
            self._used -= self._kept.popitem(last=False)[1][1]
