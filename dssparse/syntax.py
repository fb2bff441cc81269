"""Text to statements, by the grammar."""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path
from typing import Any, cast

from lark import Lark, Token, Transformer

from .memo import Memo

# A name (empty for a positional value), "=" or nothing, and the value without its quotes.
Item = tuple[str, str, str]
Statement = tuple[int, tuple[Item, ...]]  # the line number and the items

_CLOSERS = {'"': '"', "'": "'", "(": ")", "[": "]", "{": "}"}
_PARSED = Memo[tuple[Statement, ...]](room=1 << 21)


class _Statements(Transformer[Token, list[Statement]]):
    def start(self, parts: list[Token | Statement]) -> list[Statement]:
        statements: list[Statement] = []
        for part in parts:
            if isinstance(part, Token):
                statements += _plain_lines(part[:-1], cast(int, part.line))
            else:
                statements.append(part)
        return statements

    def statement(self, tokens: list[Token]) -> Statement:
        items: list[Item] = []
        for token in tokens:
            if token.type == "PLAIN":
                items += [word.rpartition("=") for word in token.split()]
            elif token.type == "PAIR":
                name, value_start = _split_pair(token)
                items.append((name, "=", _unquote(token[value_start:])))
            else:
                items.append(("", "", _unquote(token)))
        return cast(int, tokens[0].line), tuple(items)


def _plain_lines(text: str, first_line: int) -> list[Statement]:
    return [
        (line, tuple([word.rpartition("=") for word in words.split()]))
        for line, words in enumerate(text.split("\n"), first_line)
    ]


def _split_pair(token: str) -> tuple[str, int]:
    """The name, and where the value starts."""
    after_quote = token.find(_CLOSERS[token[0]], 1) if token[0] in _CLOSERS else 0
    equals = token.index("=", max(after_quote, 0))
    return _unquote(token[:equals]), len(token) - len(token[equals + 1 :].lstrip())


def _unquote(text: str) -> str:
    closer = _CLOSERS.get(text[:1])
    return text[1:].partition(closer)[0] if closer else text.rstrip(",=").rstrip()


@cache
def _parser() -> Any:
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", lexer="basic", transformer=_Statements())


@cache
def _plain_token() -> re.Pattern[str]:
    return re.compile(_parser().get_terminal("PLAIN_LINES").pattern.to_regexp())


def parse(text: str) -> tuple[Statement, ...]:
    """Every text is a script: the grammar has no way to fail."""
    if "\n" not in text and _plain_token().fullmatch(text + "\n"):
        # One token of the grammar, as most single commands are, costs less to read than to recall.
        return tuple(_plain_lines(text, 1))
    return _PARSED.recall(text, len(text), lambda: tuple(_parser().parse(text + "\n")))


def parse_items(text: str) -> list[Item]:
    """The items of a value that is itself a list, such as (file=x.csv col=2)."""
    return [item for _, items in parse(text) for item in items]


def columns(line: str) -> list[tuple[int, int]]:
    """Where the name and the value of each item of a line begin, counted from 1."""
    found = []
    for token in _parser().lex(line + "\n"):
        if token.type.startswith("PLAIN"):
            for word in re.finditer(r"\S+", token):
                start = token.column + word.start()
                found.append((start, start + word[0].find("=") + 1))
        elif token.type == "PAIR":
            found.append((token.column, token.column + _split_pair(token)[1]))
        elif token.type != "_END":
            found.append((token.column, token.column))
    return found
