"""Objects that hold columns of numbers, given inline or read from a file."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from dssflow.model.core.arrays import Reals, read_only
from dssflow.model.core.element import Element
from dssflow.model.core.errors import ScriptError
from dssflow.model.core.limits import MAX_POINTS
from dssflow.model.core.properties import DataFile, Kind, data_file, integer


class FileColumn(np.ndarray[Any, np.dtype[np.float64]]):
    """Marks values that came from a file, whose length is not the script's own doing."""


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

    def fitted(self, values: Reals) -> Reals:
        """A column cut or padded to `npts`, as OpenDSS reads it."""
        if not self.npts:
            raise ScriptError(f"{self.full_name}: give the number of points before the points")
        if len(values) < self.npts:
            self.warn(f"{len(values)} values for {self.npts} points; the rest are taken as zero")
            values = np.pad(values, (0, self.npts - len(values)))
        kept = np.asarray(values[: self.npts])
        return read_only(kept if self.memorymapping else kept.astype(float))

    def shorten(self, rows: int) -> None:
        if rows < self.npts:
            self.warn(f"the file ends after {rows:,} of its {self.npts:,} points, and so does it")
            self.npts = rows

    def read_columns(self, file: DataFile, columns: tuple[str, ...]) -> None:
        """A short file shortens the object."""
        table = file.read(len(columns))
        self.shorten(len(table))
        for index, attribute in enumerate(columns):
            setattr(self, attribute, self.fitted(table[:, index]))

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
