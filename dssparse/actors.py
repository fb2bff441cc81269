"""Actors: independent circuits in one script, of which one is in the interpreter at a time."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from dssflow.model.core.errors import ScriptError
from dssflow.model.core.model import Model

T = TypeVar("T")

MAX_ACTORS = 1024
# These concern the run, whichever actor is active.
_OF_THE_RUN = ("keeps_going", "passed_over", "_bad_items")


class Actors:
    """Numbers count from 1. Each method takes the script's state, whose attributes it exchanges."""

    def __init__(self) -> None:
        self.number = 1  # of the active one
        self.are_all_active = False
        self.is_parallel = self.concatenates_reports = False
        self.is_going_round = False  # with one statement, from actor to actor
        self._resting: list[dict[str, Any]] = [{}]  # the state's attributes; the active have none
        self._report_folders: dict[int, Any] = {}

    def __len__(self) -> int:
        return len(self._resting)

    def add(self, state: Any) -> None:
        """A new actor without a circuit becomes the active one. It starts with the variables."""
        if len(self) == MAX_ACTORS:
            raise ScriptError(f"there can be at most {MAX_ACTORS} actors")
        self._resting.append(vars(state).copy())
        self.choose(state, len(self))
        old, state.variables = state.model, copy.deepcopy(state.variables)
        state.begin(Model(old.options.defaultbasefrequency))
        state.active, state.active_class, state.original, state.active_bus = None, None, None, ""
        _go_on(old, state.model)

    def choose(self, state: Any, number: int) -> None:
        if not 1 <= number <= len(self):
            raise ScriptError(
                f"there is no actor {number}; the last is {len(self)}",
                hint="NewActor and Clone make more",
            )
        if number == self.number:
            return
        old, coming, workspace = state.model, self._resting[number - 1], state.workspace
        self._resting[self.number - 1] = vars(state).copy()
        self._report_folders[self.number] = workspace.data_directory
        workspace.data_directory = self._report_folders.get(number, workspace.data_directory)
        vars(state).update(coming | {name: getattr(state, name) for name in _OF_THE_RUN})
        self.number, self._resting[number - 1], state.result = number, {}, ""
        _go_on(old, state.model)

    def keep_first(self, state: Any) -> None:
        self.choose(state, 1)
        self._resting, self._report_folders, self.are_all_active = [{}], {}, False

    def each(self, state: Any) -> Iterator[int]:
        """Make every actor the active one in turn, and then the one that was."""
        before = self.number
        for number in range(1, len(self) + 1):
            self.choose(state, number)
            yield number
        self.choose(state, before)

    def spread(self, state: Any, statements: Iterable[T]) -> Iterator[T]:
        """Each statement once, or under ActiveActor=* once with each actor as the active one."""
        for statement in statements:
            if not self.are_all_active or self.is_going_round:
                yield statement
                continue
            self.is_going_round, results = True, []
            try:
                for _ in self.each(state):
                    yield statement
                    results.append(state.result)
                    if not (self.are_all_active and self.is_going_round):
                        break
            finally:
                self.is_going_round = False
            if self.are_all_active:
                self.choose(state, 1)
            state.result = results[0]


def _go_on(old: Model, new: Model) -> None:
    """Another model takes over in the middle of a script."""
    new.commit()
    new.warnings, new.source, new.line_number = old.warnings, old.source, old.line_number
