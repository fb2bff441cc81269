"""Tables beside a script, as editors and spreadsheets save them.

Fields may be parted by commas, semicolons, tabs or spaces. With semicolons or tabs, a comma
between digits is a decimal comma. Title and header rows above the data, blank rows and comments
are passed over.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.errors import ScriptError
from dssflow.model.core.limits import MAX_MAGNITUDE
from dssflow.model.core.location import Source

_COMMENT = re.compile(r"[!/#](?:(?<=!)|(?<=/)/|(?<=^#)(?=\s|#)).*", re.MULTILINE)
_EMPTY_FIELD = re.compile(r"[,\n][^\S\n]*,")
_FIELD = re.compile(r'"([^"]*)"|([^\s,]+)|(?:^|(?<=,))\s*(?=,)')
_SEPARATING_COMMA = re.compile(r"(?<!\d),|,(?!\d)")
_DIGITS_AROUND_COMMA = re.compile(r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*")
_NUMBER_LIKE = re.compile(r"[-+.]*\d\S*$|[-+]?(nan|inf)$", re.IGNORECASE)
_MISSING_VALUE = re.compile(r"#?n/?a|null|#(div/0|value|ref|num|name\?)!?", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    fields: list[str]


def split_rows(source: Source) -> list[Row]:
    """The rows that hold anything, with decimal commas turned into points."""
    text = source.text
    if "!" in text or "//" in text or "#" in text:
        text = _COMMENT.sub("", text)
    lines = [numbered for numbered in enumerate(text.split("\n"), 1) if numbered[1].strip(' \t,;"')]
    # The end of the file shows the data; its start may be a title.
    sample = [line.strip(" ") for _, line in lines[len(lines) // 2 :][-50:]]
    if sample and all(";" in line for line in sample):
        delimiter = ";"
    elif sample and all("\t" in line and _has_only_decimal_commas(line, "\t") for line in sample):
        delimiter = "\t"
    elif '"' not in text and not _EMPTY_FIELD.search("\n" + text):
        return [Row(number, line.replace(",", " ").split()) for number, line in lines]
    else:
        return [
            Row(number, [_decimal(quoted) or bare for quoted, bare in _FIELD.findall(line)])
            for number, line in lines
        ]
    try:
        split = [next(csv.reader([line], delimiter=delimiter)) for _, line in lines]
    except csv.Error as error:
        raise ScriptError(f"'{source.name}' is not a table: {error}") from None
    if delimiter == "\t":
        split = [[part for field in fields for part in _tab_field(field)] for fields in split]
    return [
        Row(number, [_decimal(field.strip()) for field in fields])
        for (number, _), fields in zip(lines, split, strict=True)
    ]


def _has_only_decimal_commas(line: str, delimiter: str) -> bool:
    fields = line.split(delimiter)
    return not _SEPARATING_COMMA.search(line) and all(
        "," not in field or _DIGITS_AROUND_COMMA.fullmatch(field.strip('"')) for field in fields
    )


def _tab_field(field: str) -> list[str]:
    """Tabs that only line up columns come in runs, and mixed with spaces."""
    parts = field.split()
    return parts if all(to_number(_decimal(part)) is not None for part in parts[1:]) else [field]


def _decimal(field: str) -> str:
    return (
        field.replace(",", ".") if "," in field and _DIGITS_AROUND_COMMA.fullmatch(field) else field
    )


def to_number(field: str) -> float | None:
    try:
        value = float(field)
    except ValueError:
        return None
    return value if abs(value) < MAX_MAGNITUDE and "_" not in field else None


def numbers_of(row: Row, columns: Sequence[int]) -> list[float] | None:
    values = [to_number(row.fields[each]) if each < len(row.fields) else None for each in columns]
    return None if None in values else [value for value in values if value is not None]


def data_rows(source: Source, rows: list[Row], columns: Sequence[int]) -> list[Row]:
    """Drop the rows above the first with numbers in these columns; all the rest must have them."""
    first = next((index for index, row in enumerate(rows) if not _is_heading(row, columns)), None)
    if first is None:
        wanted = " and ".join(str(column + 1) for column in columns)
        place = source.locate(rows[0].line if rows else 1)
        raise ScriptError(f"no row has a number in column {wanted}", place)
    for row in () if _are_all_numbers(rows[first:], columns) else rows[first:]:
        if numbers_of(row, columns) is None:
            column = next(each for each in columns if numbers_of(row, [each]) is None)
            field = row.fields[column] if column < len(row.fields) else ""
            problem = f"holds '{field}', which is not a number" if field else "is empty"
            raise ScriptError(f"column {column + 1} {problem}", source.locate(row.line))
    return rows[first:]


def _are_all_numbers(rows: list[Row], columns: Sequence[int]) -> bool:
    try:
        fields = [row.fields[column] for row in rows for column in columns]
        return bool(np.abs(np.array(fields, float)).max() < MAX_MAGNITUDE) and "_" not in "".join(
            fields
        )
    except (IndexError, ValueError):
        return False


def _is_heading(row: Row, columns: Sequence[int]) -> bool:
    """Words; not a mistyped number such as 1o0, nor a first row with a value missing."""
    fields = [row.fields[each] for each in columns if each < len(row.fields)]
    numbers = sum(bool(_NUMBER_LIKE.match(field)) for field in fields)
    has_gap = any(map(_MISSING_VALUE.fullmatch, fields)) or (numbers and "" in fields)
    return not (has_gap or numbers == len(columns) or all(map(_NUMBER_LIKE.match, row.fields)))


def read_table(
    source: Source,
    columns: Sequence[int],
    warn: Callable[[str], None],
    *,
    header: bool = False,
    column_given: bool = False,
) -> Reals:
    """Numbers [row, column] from the chosen columns, counted from 0."""
    quick = _read_clean(source.text, columns, header, column_given)
    if quick is not None:
        return quick
    rows = split_rows(source)
    if header and rows and rows[0].line == 1:
        rows = rows[1:]
    rows = data_rows(source, rows, columns)
    if list(columns) == [0] and not column_given:
        _refuse_ambiguous_commas(source, rows)
    if rows[0].line > 1 + header or rows[-1].line - rows[0].line >= len(rows):
        warn(f"rows of {source.name} that hold no numbers were passed over; OpenDSS counts them")
    return np.array([numbers_of(row, columns) for row in rows], float)


def _read_clean(
    text: str, columns: Sequence[int], header: bool, column_given: bool
) -> Reals | None:
    """Read in one call a table with nothing but numbers, points and one kind of separator."""
    body = (text.partition("\n")[2] if header else text).rstrip()
    has_commas = "," in body
    may_be_decimal = has_commas and "." not in body and ("\t" in body or not column_given)
    if not body or "\n\n" in body or body[0] == "\n" or ";" in body or may_be_decimal:
        return None
    lines = body.split("\n")
    try:
        if has_commas or " " in body or "\t" in body or list(columns) != [0]:
            delimiter = "," if has_commas else None
            table = np.loadtxt(lines, delimiter=delimiter, usecols=columns, ndmin=2, comments=None)
        else:
            table = np.array(lines, float)[:, None]
    except (ValueError, OverflowError):
        return None
    is_sound = len(table) == len(lines) and np.abs(table).max() < MAX_MAGNITUDE and "_" not in body
    return table if is_sound else None


def _refuse_ambiguous_commas(source: Source, rows: list[Row]) -> None:
    lines = [source.lines[row.line - 1] for row in rows]
    if all(map(_DIGITS_AROUND_COMMA.fullmatch, lines)):
        for row, line in zip(rows, lines, strict=True):
            if "," in line:
                raise ScriptError(
                    f"'{line.strip()}' could be one number with a decimal comma, or two columns",
                    source.locate(row.line),
                    "write decimal points, or choose a column, as in (file=name col=1)",
                )
