"""Objects that hold columns of numbers, given inline or read from a file."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from dssflow.model.core.arrays import Reals, read_only
from dssflow.model.core.element import Element
from dssflow.model.core.errors import ScriptError
from dssflow.model.core.limits import MAX_POINTS
from dssflow.model.core.properties import DataFile, Kind, data_file, integer

# Past this many, the zeros that fill a column up to `npts` are not stored.
_MOST_ZEROS = 10_000


class FileColumn(np.ndarray[Any, np.dtype[np.float64]]):
    """Marks values that came from a file, whose length is not the script's own doing."""


class TimeColumn(FileColumn):
    """Marks values that count like a clock, from a file with more columns after them."""


class Points(Element):
    """`npts` comes first and limits how much of each column is taken."""

    # The attributes that the columns of a file fill.
    file_columns: ClassVar[tuple[str, ...]] = ()

    npts = integer("NPts", 0, "Number of points", least=0, most=MAX_POINTS)
    csvfile = data_file("CSVFile", Kind.TEXT_FILE, "Text file with a row for each point")
    sngfile = data_file("SngFile", Kind.SINGLE_FILE, "The same as packed 32-bit floats")
    dblfile = data_file("DblFile", Kind.DOUBLE_FILE, "The same as packed 64-bit floats")

    # Whether columns stay in the files that they are mapped from.
    memorymapping: bool = False
    # A column shorter than `npts` goes on as zeros up to this point.
    _zeros_until = 0

    def fitted(self, values: Reals) -> Reals:
        """A column cut or padded to `npts`, as OpenDSS reads it."""
        if not self.npts:
            raise ScriptError(f"{self.full_name}: give the number of points before the points")
        if len(values) < self.npts:
            self.warn(f"{len(values)} values for {self.npts} points; the rest are taken as zero")
            values = np.pad(values, (0, min(self.npts - len(values), _MOST_ZEROS)))
            self._zeros_until = self.npts
        elif len(values) > self.npts:
            self.warn(
                f"{len(values):,} values for {self.npts:,} points; as in OpenDSS, the rest are "
                "ignored"
            )
        kept = np.asarray(values[: self.npts])
        return read_only(kept if self.memorymapping else kept.astype(float))

    def filled(self, column: Reals) -> Reals:
        """A column with all its zeros."""
        missing = min(self.npts, self._zeros_until) - len(column)
        return np.pad(column, (0, missing)) if missing > 0 else column

    def shorten(self, rows: int) -> None:
        if rows < self.npts:
            self.warn(f"the file ends after {rows:,} of its {self.npts:,} points, and so does it")
            self.npts = rows

    def read_columns(self, file: DataFile, columns: tuple[str, ...]) -> None:
        """A short file shortens the object."""
        table = file.read(len(columns))
        self.shorten(len(table))
        for index, attribute in enumerate(columns):
            is_first_value = index == 0 and attribute != "hour"
            column = table[:, index]
            setattr(self, attribute, self.fitted(column if is_first_value else np.asarray(column)))

    def columns_in_file(self) -> tuple[str, ...]:
        return self.file_columns

    def set_csvfile(self, file: DataFile) -> None:
        self.csvfile = file.name
        self.read_columns(file, self.columns_in_file())

    def set_sngfile(self, file: DataFile) -> None:
        self.sngfile = file.name
        self.read_columns(file, self.columns_in_file())

    def set_dblfile(self, file: DataFile) -> None:
        self.dblfile = file.name
        self.read_columns(file, self.columns_in_file())
