"""The state of many elements, which numpy sees as columns and compiled code as records."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, lru_cache
from operator import attrgetter
from types import SimpleNamespace
from typing import Any, ClassVar, Self, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

Records = NDArray[np.void]

# The kinds of column. To a law each is an array, or a plain number.
Real: TypeAlias = Any
Flag: TypeAlias = Any
Index: TypeAlias = Any
ShortIndex: TypeAlias = Any  # for the largest tables
Phasor: TypeAlias = Any
_KINDS = {"Real": float, "Flag": bool, "Index": np.intp, "ShortIndex": np.int32, "Phasor": complex}


class Columns:
    """A subclass annotates its columns as Real, Flag, Index, ShortIndex or Phasor.

    A column is replaced and never changed in place, just as a number read from a record keeps its
    value. It is copied out of the records when first read, and goes back only when they are asked
    for, so whichever of numpy and compiled code works alone pays nothing for the other.
    """

    __slots__ = ("__dict__", "_records")
    dtype: ClassVar[np.dtype[np.void]]
    _kinds: ClassVar[dict[str, Any]] = {}
    _records: Records

    def __init_subclass__(cls) -> None:
        own = {name: _KINDS[kind] for name, kind in cls.__annotations__.items() if kind in _KINDS}
        cls._kinds = cls._kinds | own
        widest_first = sorted(cls._kinds.items(), key=lambda item: -np.dtype(item[1]).itemsize)
        cls.dtype = np.dtype(widest_first, align=True)

    def __init__(self, rows: int | Records = 0) -> None:
        """So many rows of zeros, or a view of these records, which may be [step, row]."""
        records = np.zeros(rows, self.dtype) if isinstance(rows, int) else rows
        object.__setattr__(self, "_records", records)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (type(self), self.records())

    def __len__(self) -> int:
        return len(self._records)

    def __getattr__(self, name: str) -> Any:
        if name not in self._kinds:
            raise AttributeError(name)
        column = self.__dict__[name] = self._records[name].copy()
        return column

    def __setattr__(self, name: str, values: Any) -> None:
        column = np.asarray(values, self._kinds[name])
        if not column.ndim:
            column = np.empty(self._records.shape, column.dtype)
            column.fill(values)
        self.__dict__[name] = column

    def __getitem__(self, rows: Any) -> Self:
        """Some rows, or one. What is assigned to them is assigned here."""
        count = len(self._records)
        if (
            isinstance(rows, np.ndarray)
            and rows.shape == (count,)
            and rows.tobytes() == _every_row(count)
        ):
            return self
        return cast(Self, _Selection(self, rows))

    def records(self) -> Any:
        """For compiled code to read and write. Ask again once a column has been touched."""
        columns, records = self.__dict__, self._records
        if columns:
            for name, column in columns.items():
                records[name] = column
            columns.clear()
        return records

    def part(self, names: tuple[str, ...]) -> Any:
        """A view of the records that has only these fields, in this order."""
        return self.records().view(_fields(self.dtype, names))

    def read(self, names: Sequence[str], owners: Sequence[object]) -> None:
        """Fill some columns with the attributes of those names, a row from each owner."""
        if owners:
            self.part(tuple(names))[:] = list(map(attrgetter(*names), owners))

    def write_back(self, names: tuple[str, ...], owners: Sequence[object]) -> None:
        """The reverse of `read`."""
        for owner, values in zip(owners, self.part(names).tolist(), strict=True):
            vars(owner).update(zip(names, values, strict=True))

    def rows(self) -> list[Any]:
        """As plain numbers, for settings that Python goes through row by row."""
        return [
            SimpleNamespace(**dict(zip(self.dtype.names or (), row, strict=True)))
            for row in self.records().tolist()
        ]

    def grown(self, count: int) -> Self:
        """A copy with more rows of zeros."""
        larger = type(self)(len(self) + count)
        larger._records[: len(self)] = self.records()
        return larger

    def preview(self) -> Self:
        """A passing copy on which laws can be tried, over [step, row] if need be."""
        twin = type(self)(self._records)
        twin.__dict__.update(self.__dict__)
        return twin


class _Selection:
    __slots__ = ("__dict__", "_rows", "_whole")
    _rows: Any
    _whole: Columns

    def __init__(self, whole: Columns, rows: Any) -> None:
        object.__setattr__(self, "_whole", whole)
        object.__setattr__(self, "_rows", rows)

    def __getattr__(self, name: str) -> Any:
        values = self.__dict__[name] = getattr(self._whole, name)[self._rows]
        return values

    def __setattr__(self, name: str, values: Any) -> None:
        column = getattr(self._whole, name).copy()
        column[self._rows] = values
        self._whole.__dict__[name], self.__dict__[name] = column, column[self._rows]


@cache
def _fields(dtype: Any, names: tuple[str, ...]) -> Any:
    return np.zeros(0, dtype)[list(names)].dtype


@lru_cache(maxsize=16)
def _every_row(count: int) -> bytes:
    return np.arange(count).tobytes()


def _restored(cls: type[Columns], records: Records) -> Columns:
    return cls(records.astype(cls.dtype))
