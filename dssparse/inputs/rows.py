"""The rows of a table, split as a spreadsheet splits them or as OpenDSS does."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import zip_longest
from operator import methodcaller

from dssflow.model.core.errors import ScriptError

from .figures import decimal_mark, is_figure

_COMMENT = re.compile(r"[!/#](?:(?<=!)|(?<=/)/|(?<=^#)(?=\s|#)).*", re.MULTILINE)
_DECLARED = re.compile(r'"?sep=([,;|\t])')
_QUOTED = re.compile(r'"[^"]*"')
_EMPTY_CELL = re.compile(r",\s*,")
_WORD = re.compile(r'"([^"]*)"|([^\s,]+)|(?:^|(?<=,))\s*(?=,)')
_WORD_BETWEEN_TABS = re.compile(r'"([^"]*)"|(\S+)')
_BLANK = ' \t,;|"'
_SAMPLE = 50
# After this many columns were picked out one by one, all are split at once.
_MOST_PICKED = 3
_BLOCK = 256


class Rows:
    """The lines that hold anything, without their comments."""

    def __init__(self, text: str) -> None:
        declared = _DECLARED.match(text)
        if "!" in text or "//" in text or "#" in text:
            text = _COMMENT.sub("", text)
        self.text = text
        lines = text.split("\n")
        if declared:
            lines[0] = ""
        if not lines[-1]:
            lines.pop()
        self.line_numbers: Sequence[int] = range(1, len(lines) + 1)
        self.lines = [line for line in lines if line.strip(_BLANK)]
        if len(self.lines) < len(lines):
            self.line_numbers = [n for n, line in enumerate(lines, 1) if line.strip(_BLANK)]
        # The end of the file shows the data; its start may be a title.
        self.sample = self.lines[len(self.lines) // 2 :][-_SAMPLE:]
        self.delimiter = declared[1] if declared else _delimiter(self.sample)
        self._has_quotes = '"' in text
        self._picked = 0
        self._columns: dict[bool, list[str]] = {}

    def cells(self, line: str) -> list[str]:
        """What lies between the delimiters."""
        if self.delimiter == " ":
            return self.words(line)
        if '"' not in line:
            return list(map(str.strip, line.split(self.delimiter)))
        try:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise ScriptError(f"a row of the table cannot be read: {error}") from None
        return list(map(str.strip, cells))

    def words(self, line: str) -> list[str]:
        """What OpenDSS counts as columns, since it also splits at spaces."""
        if self.delimiter in ";|":
            return self.cells(line)
        if '"' not in line and not _EMPTY_CELL.search("," + line):
            return (line if self.delimiter == "\t" else line.replace(",", " ")).split()
        word = _WORD_BETWEEN_TABS if self.delimiter == "\t" else _WORD
        return [quoted.strip() or bare for quoted, bare in word.findall(line)]

    def column(self, index: int, *, as_words: bool) -> list[str]:
        """One field of every row; empty where the row is too short."""
        split = self.words if as_words else self.cells
        if self._picked < _MOST_PICKED:
            self._picked += 1
            if self._has_quotes or as_words or self.delimiter == " ":
                rows = map(split, self.lines)
            else:
                rows = map(methodcaller("split", self.delimiter, index + 1), self.lines)
            return [row[index].strip() if index < len(row) else "" for row in rows]
        if as_words not in self._columns:
            self._columns[as_words] = self._transposed(split)
        columns = self._columns[as_words]
        return columns[index].split("\n") if index < len(columns) else [""] * len(self.lines)

    def _transposed(self, split: Callable[[str], list[str]]) -> list[str]:
        """Each column as one text, which takes a tenth of the memory of its fields."""
        blocks = []
        for start in range(0, len(self.lines), _BLOCK):
            rows = list(map(split, self.lines[start : start + _BLOCK]))
            blocks.append(
                (["\n".join(each) for each in zip_longest(*rows, fillvalue="")], len(rows))
            )
        return [
            "\n".join(
                columns[index] if index < len(columns) else "\n" * (count - 1)
                for columns, count in blocks
            )
            for index in range(max(len(columns) for columns, _ in blocks))
        ]

    @cached_property
    def decimal_mark(self) -> str:
        """The one that the numbers of the table show, if they agree on one."""
        lines = {*self.lines[:_SAMPLE], *self.sample}
        return decimal_mark(cell for line in lines for cell in self.cells(line)[:_SAMPLE])


def _delimiter(sample: list[str]) -> str:
    """That of at least half the rows. One column is taken as parted by commas."""
    votes = Counter(_delimiter_of(_QUOTED.sub("0", line).strip(" ")) for line in sample)
    for delimiter in ";|\t":
        if 2 * votes[delimiter] >= len(sample) and votes[delimiter] > votes[","]:
            return delimiter
    return " " if 0 < 2 * votes[" "] >= len(sample) and not votes[","] else ","


def _delimiter_of(line: str) -> str:
    if ";" in line or "|" in line:
        return ";" if ";" in line else "|"
    if "\t" in line and all(
        "," not in cell or is_figure(cell.strip()) for cell in line.split("\t")
    ):
        return "\t" if "," not in line or "\t" in line.strip() else ","
    return "," if "," in line else " " if " " in line else ""
