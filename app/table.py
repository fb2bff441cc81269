"""Results as named columns, for pandas, CSV and JSON."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from dssflow.dssparse.inputs.files import StrPath, Workspace
from dssflow.dssparse.reports.layout import Row, aligned, csv_text
from dssflow.dssparse.reports.results import Columns
from dssflow.model.core.arrays import read_only
from dssflow.model.core.errors import DSSError, UnknownNameError, suggest
from dssflow.notebook import html_table

if TYPE_CHECKING:
    import pandas

_ROWS_SHOWN = 20


class UnknownColumnError(UnknownNameError, KeyError):
    """Also a KeyError, as indexing must raise."""


class Table:
    """Read-only. Indexing gives a column as an array, and iterating gives each row as a dict."""

    def __init__(self, columns: Columns) -> None:
        self._columns = {name: read_only(values.copy()) for name, values in columns.items()}

    @property
    def columns(self) -> list[str]:
        return list(self._columns)

    def __len__(self) -> int:
        return len(next(iter(self._columns.values())))

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._columns:
            hint = suggest(str(name), self._columns)
            raise UnknownColumnError(f"there is no column '{name}'", hint=hint)
        return self._columns[name]

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self._columns, row, strict=True)) for row in self._rows())

    def __repr__(self) -> str:
        formats = {
            name: ".6g" if values.dtype.kind in "fi" else ""
            for name, values in self._columns.items()
        }
        text = aligned(formats, self._rows(_ROWS_SHOWN))
        hidden = len(self) - _ROWS_SHOWN
        return f"{text}and {hidden} more rows" if hidden > 0 else text.rstrip("\n")

    def _repr_html_(self) -> str:
        shown = f"The first {_ROWS_SHOWN} of " if len(self) > _ROWS_SHOWN else ""
        return html_table(f"{shown}{len(self)} rows", self.columns, self._rows(_ROWS_SHOWN))

    def _rows(self, most: int | None = None) -> Iterator[list[Any]]:
        """Plain Python values, with None for NaN."""
        for row in zip(*(values[:most].tolist() for values in self._columns.values()), strict=True):
            yield [value if value == value else None for value in row]

    def to_pandas(self) -> pandas.DataFrame:
        frame: pandas.DataFrame = import_pandas().DataFrame(self._columns)
        return frame

    def to_csv(self, path: StrPath | None = None) -> str:
        """The text, also written to `path` if given. No name can be taken for a formula."""
        return csv_of(self.columns, self._rows(), path)

    def to_json(self, path: StrPath | None = None) -> str:
        """A list with an object for each row, also written to `path` if given."""
        return _written("[" + ",\n ".join(map(json.dumps, self)) + "]\n", path)


def import_pandas() -> Any:
    try:
        import pandas
    except ImportError:
        raise DSSError("pandas is not installed", hint="install it, or use to_csv") from None
    return pandas


def csv_of(headings: Row, rows: Iterable[Row], path: StrPath | None) -> str:
    """NaN is an empty cell."""
    cells = ([each if each == each else None for each in row] for row in chain([headings], rows))
    return _written(csv_text("", cells, separator=",", digits=15), path)


def _written(text: str, path: StrPath | None) -> str:
    if path is not None:
        Workspace().write_text(path, text)
    return text
