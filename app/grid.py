"""Results with a row for each step, sample or scenario, for pandas and CSV."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dssflow.dssparse.inputs.files import StrPath
from dssflow.model.core.arrays import Flags, Phasors, Reals, read_only
from dssflow.model.core.errors import DSSError
from dssflow.table import csv_of, import_pandas

if TYPE_CHECKING:
    import pandas


class Grid(NamedTuple):
    """Unlike those of a Table, its columns are of one quantity, and may share a name."""

    heading: str  # of the rows' labels
    rows: Any
    columns: Sequence[str]
    values: Reals

    def to_pandas(self) -> pandas.DataFrame:
        library = import_pandas()
        index = library.Index(self.rows, copy=True)
        if not any(index.names) and index.nlevels == 1:
            index = index.rename(self.heading)
        frame: pandas.DataFrame = library.DataFrame(
            self.values, index, list(self.columns), copy=True
        )
        return frame

    def to_csv(self, path: StrPath | None) -> str:
        labels = (each if isinstance(each, Real) else str(each) for each in self.rows.tolist())
        rows = ([label, *row.tolist()] for label, row in zip(labels, self.values, strict=True))
        return csv_of([self.heading, *self.columns], rows, path)


class NodeVoltages:
    """A result that has voltages as [row, node]. A row that did not converge is left blank."""

    nodes: list[str]
    voltages: Phasors
    base_volts: Reals
    converged: Flags

    @cached_property
    def pu(self) -> Reals:
        """Magnitudes [row, node] in per unit; NaN where a bus has no base."""
        magnitudes = np.abs(self.voltages)
        magnitudes /= np.where(self.base_volts > 0, self.base_volts, np.nan)
        return read_only(magnitudes)

    def _row_labels(self) -> tuple[str, Any]:
        raise NotImplementedError

    def _grid(self, quantity: str) -> Grid:
        if quantity == "degrees":
            values = np.angle(self.voltages, deg=True)
        elif quantity == "volts":
            values = np.abs(self.voltages)
        elif quantity == "pu":
            values = self.pu.copy()
        else:
            raise DSSError(f"quantity takes one of pu, volts and degrees, not {quantity!r}")
        values[~self.converged] = np.nan
        return Grid(*self._row_labels(), self.nodes, values)

    def to_pandas(self, *, quantity: str = "pu") -> pandas.DataFrame:
        """A column for each node. `quantity` is "pu", "volts" or "degrees"."""
        return self._grid(quantity).to_pandas()

    def to_csv(self, path: StrPath | None = None, *, quantity: str = "pu") -> str:
        """The same as text, which is also written to `path` if given."""
        return self._grid(quantity).to_csv(path)
