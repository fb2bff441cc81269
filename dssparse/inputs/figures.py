"""Numbers in a table, with the decimal mark and the thousands separator of any country."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.limits import MAX_MAGNITUDE

# By decimal mark. The second form with a point is that of India.
_STYLES = {
    ".": re.compile(
        r"[-+]?(?:[1-9]\d{0,2}([,' ])\d{3}(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?"
    ),
    ",": re.compile(
        r"[-+]?(?:[1-9]\d{0,2}([.' ])\d{3}(?:\1\d{3})*(?:,\d+)?|\d*,\d+(?:[eE][-+]?\d+)?)"
    ),
}
_PLAIN = {
    ".": str.maketrans("", "", ",' "),
    ",": str.maketrans(",", ".", ".' "),
}
_OTHER_POINT = re.compile(r"\.(?!\d{3}(?!\d))")
_CLOCK_OR_DAY = re.compile(r"0\d")


class FigureError(ValueError):
    """The field in this row is no number, or could be two."""

    def __init__(self, row: int, field: str, *, is_ambiguous: bool = False) -> None:
        super().__init__(field)
        self.row, self.field, self.is_ambiguous = row, field, is_ambiguous

    @property
    def problem(self) -> str:
        if self.is_ambiguous:
            return f"holds '{self.field}', whose mark could part decimals or thousands"
        return f"holds '{self.field}', which is not a number" if self.field else "is empty"

    @property
    def hint(self) -> str:
        advice = "save the file with commas, decimal points and no thousands separators"
        return advice if self.is_ambiguous else ""


def plain_number(field: str) -> float | None:
    try:
        value = float(field)
    except ValueError:
        return None
    return value if abs(value) < MAX_MAGNITUDE and "_" not in field else None


def values_of(field: str) -> dict[str, float]:
    """What a field is worth under each decimal mark that fits it."""
    field, found = field.strip("'"), {}
    if (plain := plain_number(field)) is not None:
        if "." not in field:
            return {".": plain, ",": plain}
        found["."] = plain
    for mark, style in _STYLES.items():
        value = plain_number(field.translate(_PLAIN[mark])) if style.fullmatch(field) else None
        if value is not None:
            found[mark] = value
    return found


def is_figure(field: str) -> bool:
    return plain_number(field) is not None or bool(values_of(field))


def decimal_mark(fields: Iterable[str]) -> str:
    """The mark of the fields that only one mark fits; nothing if there is none, or both."""
    fitting = (values_of(field) for field in set(fields) if not _CLOCK_OR_DAY.match(field))
    marks = {mark for found in fitting if len(found) == 1 for mark in found}
    return marks.pop() if len(marks) == 1 else ""


def plain_numbers(fields: list[str]) -> Reals | None:
    try:
        values = np.array(fields, float)
    except ValueError:
        return None
    is_sound = np.abs(values).max(initial=0.0) < MAX_MAGNITUDE and "_" not in "".join(fields)
    return values if is_sound else None


def read_figures(fields: list[str], delimiter: str, mark_of_table: Callable[[], str]) -> Reals:
    """A column. A field such as 1,250 takes the mark of its column, or else of its table."""
    values = plain_numbers(fields)
    if values is not None and not has_only_thousandths(" ".join(fields)):
        return values
    table_mark = mark_of_table()
    is_foreign = delimiter == ";" or table_mark == ","
    if values is not None and not is_foreign and not may_hold_thousands(values):
        return values
    found = list(map(values_of, fields))
    if not all(found):
        row = found.index({})
        raise FigureError(row, fields[row])
    doubtful = [row for row, each in enumerate(found) if len(set(each.values())) > 1]
    mark = decimal_mark(fields) if doubtful else "."
    # Between semicolons, a point elsewhere may be that of a date or a time.
    if not mark and not (delimiter == ";" and table_mark == "." and values is None):
        mark = table_mark
    if not mark and values is not None and not is_foreign and not _dwarfed(values, doubtful):
        mark = "."
    if not mark:
        raise FigureError(doubtful[0], fields[doubtful[0]], is_ambiguous=True)
    return np.array([each[mark] if mark in each else each.popitem()[1] for each in found])


def has_only_thousandths(text: str) -> bool:
    """Whether there are points, and each has three digits after it."""
    return "." in text and not _OTHER_POINT.search(text)


def may_hold_thousands(values: Reals) -> bool:
    """Whether these could be such as 1.250 and 980, with their points read as decimal marks."""
    sizes = np.abs(values[values != 0.0])
    return bool(len(sizes) and 1.0 <= sizes.min() < sizes.max() / 10.0 < 100.0)


def _dwarfed(values: Reals, pointed: list[int]) -> bool:
    """Whether the numbers with a point are far smaller than the whole ones."""
    whole = np.abs(np.delete(values, pointed))
    whole = whole[whole != 0.0]
    return bool(len(whole) and np.median(whole) > 10.0 * np.median(np.abs(values[pointed])))
