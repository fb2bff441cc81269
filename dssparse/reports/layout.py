"""Rows as CSV for programs, and as aligned columns for people."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

Row = Sequence[object]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Verbatim(str):
    """A cell that is already formatted, such as a number."""


def inert(text: str) -> str:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def quoted(text: str) -> Verbatim:
    """A name in quotes, as OpenDSS writes most of them."""
    return Verbatim('"' + inert(text).replace('"', '""') + '"')


def csv_cell(value: object, digits: int = 10) -> str:
    if isinstance(value, float):
        return f"{value + 0.0:.{digits}g}"
    if isinstance(value, str) and not isinstance(value, Verbatim):
        return quoted(value) if any(mark in value for mark in ',;"\t\r\n') else inert(value)
    return "" if value is None else str(value)


def csv_text(header: str, rows: Iterable[Row], *, separator: str = ", ", digits: int = 10) -> str:
    """The header is written as it is, if there is one. Every `str` in a row stays text."""
    lines = [header] if header else []
    for row in rows:
        cells = [csv_cell(value, digits) for value in row]
        # Quotes hold only directly after the comma.
        rest = [("," if cell.startswith('"') else separator) + cell for cell in cells[1:]]
        lines.append("".join(cells[:1] + rest))
    return "".join(f"{line}\n" for line in lines)


def aligned(columns: dict[str, str], rows: Iterable[Row]) -> str:
    """A table of headings, each with its format. Text goes left, and None leaves a blank."""
    formats = list(columns.values())
    cells = [[_shown(*pair) for pair in zip(row, formats, strict=False)] for row in rows]
    widths = [
        max([len(heading), *(len(row[index]) for row in cells if index < len(row))])
        for index, heading in enumerate(columns)
    ]
    lines = [
        "  ".join(
            cell.rjust(width) if spec else cell.ljust(width)
            for cell, width, spec in zip(row, widths, formats, strict=False)
        )
        for row in (list(columns), ["-" * width for width in widths], *cells)
    ]
    return "".join(f"{line.rstrip()}\n" for line in lines)


def _shown(value: object, spec: str) -> str:
    if value is None or value != value:
        return ""
    return format(value, f"z{spec}" if isinstance(value, float) else spec)
