"""Regular expressions for BatchEdit, matched in time linear in the name, whatever the pattern.

A pattern is compiled to a state machine and all its states are followed at once, so nothing
backtracks. That rules out back-references and look-around, which are refused.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

from dssflow.model.core.errors import ScriptError

_MOST_STATES = 2000
_DEEPEST_GROUP = 50
_TOKEN = re.compile(
    r"(?P<repeat>(?:[*+?]|\{\d{1,9}(?:,\d{0,9})?\})\??)|\(\?:|\(\?i\)|\[\^?\]?(?:\\.|[^\]\\])*\]"
    r"|\\x[0-9a-fA-F]{2}|\\.|.",
    re.DOTALL,
)
_ANCHORS = ("^", "$", r"\A", r"\Z", r"\b", r"\B")
_PLAIN = re.compile(r"[-\w#%&:@~]|\\[-._$()\[\]]", re.ASCII)
_ACCEPT = 0

Test = Callable[[str, int], Any]
# A piece of a pattern adds its states, given the state that follows it, and returns its first.
Piece = Callable[[int], int]


class Pattern:
    def __init__(self, expression: str) -> None:
        self._expression = expression
        # Each state: a test at a position or None, whether it takes a character, and what follows.
        self._states: list[tuple[Test | None, bool, list[int]]] = [(None, False, [])]
        self._tokens = [token for token in _TOKEN.finditer(expression) if token[0] != "(?i)"][::-1]
        written = [token[0] for token in reversed(self._tokens)]
        whole = self._alternatives(0)
        if self._tokens:
            raise self._error("has an unmatched )")
        self._start = whole(_ACCEPT)
        # Every match holds one of these, in lower case.
        self.texts = _required_texts(iter(written))

    def finds(self, name: str) -> bool:
        waiting: list[int] = []
        for position in range(len(name) + 1):
            pending, seen, waiting = [self._start, *waiting], set(), []
            while pending:
                state = pending.pop()
                if state == _ACCEPT:
                    return True
                if state not in seen:
                    seen.add(state)
                    test, takes_character, following = self._states[state]
                    if test is None or test(name, position):
                        (waiting if takes_character else pending).extend(following)
        return False

    def _error(self, problem: str) -> ScriptError:
        hint = "it is a regular expression: Load..* names every load"
        return ScriptError(f"the pattern '{self._expression[:80]}' {problem}", hint=hint)

    def _add(self, following: list[int], test: Test | None = None, takes: bool = False) -> int:
        if len(self._states) >= _MOST_STATES:
            raise self._error("is too large")
        self._states.append((test, takes, following))
        return len(self._states) - 1

    def _alternatives(self, depth: int) -> Piece:
        if depth > _DEEPEST_GROUP:
            raise self._error("is nested too deeply")
        branches: list[list[Piece]] = [[]]
        is_repeatable = False
        while self._tokens and self._tokens[-1][0] != ")":
            token = self._tokens.pop()
            if token[0] == "|":
                branches.append([])
            elif not token["repeat"]:
                branches[-1].append(self._atom(token[0], depth))
            elif is_repeatable:
                branches[-1].append(self._repeated(branches[-1].pop(), token[0]))
            else:
                raise self._error(f"has {token[0]} with nothing to repeat")
            is_repeatable = token[0] != "|" and not token["repeat"]
        return lambda after: self._add([_chain(branch, after) for branch in branches])

    def _atom(self, token: str, depth: int) -> Piece:
        if token in ("(", "(?:"):
            group = self._alternatives(depth + 1)
            if not self._tokens:
                raise self._error("has an unmatched (")
            self._tokens.pop()
            return group
        try:
            with warnings.catch_warnings(action="ignore"):
                test = re.compile(token, re.IGNORECASE).match
        except re.error:
            raise self._error(f"uses {token}, which is not supported") from None
        return lambda after: self._add([after], test, token not in _ANCHORS)

    def _repeated(self, piece: Piece, token: str) -> Piece:
        bounds = {"*": "0,", "+": "1,", "?": "0,1"}.get(token[0]) or token.strip("{}?")
        low, comma, high = bounds.partition(",")
        least = int(low)
        most = int(high) if high else None if comma else least

        def build(after: int) -> int:
            start = after
            if most is None:
                following = [after]
                start = self._add(following)
                following.append(piece(start))
            for _ in range((most or least) - least):
                start = self._add([piece(start), after])
            for _ in range(least):
                start = piece(start)
            return start

        return build


def _required_texts(tokens: Iterator[str]) -> list[str]:
    """The longest plain text of each branch, up to the bracket that closes the group."""
    texts: list[str] = []
    parts, last = [[""]], ""  # a match of this branch holds one text of each part
    for token in chain(tokens, ")"):
        if token in ("|", ")"):
            texts += max(parts, key=lambda part: min(map(len, part)))
            if token == ")":
                break
            parts = [[""]]
        elif token in ("(", "(?:"):
            parts += [_required_texts(tokens), [""]]
        elif _PLAIN.fullmatch(token):
            parts[-1] = [parts[-1][0] + token[-1].lower()]
        else:
            if token[0] in "*?{" and last in ("(", "(?:"):
                del parts[-2]
            elif token[0] in "*?{":
                parts[-1] = [parts[-1][0][:-1]]
            parts.append([""])
        last = token
    return texts


def _chain(pieces: list[Piece], after: int) -> int:
    for piece in reversed(pieces):
        after = piece(after)
    return after
