"""Values that a script takes from another file."""

from __future__ import annotations

import mmap
from pathlib import Path
from typing import cast

import numpy as np

from dssflow.dssparse.inputs.files import Workspace
from dssflow.dssparse.inputs.tables import Request
from dssflow.model.core.arrays import Reals, read_only
from dssflow.model.core.errors import ScriptError
from dssflow.model.core.limits import MAX_MAGNITUDE
from dssflow.model.core.properties import DataFile, Kind
from dssflow.model.shapes.points import FileColumn, TimeColumn

from .numbers import read_number
from .state import ScriptState
from .syntax import parse_items

_FLOATS: dict[Kind, np.dtype[np.floating]] = {
    Kind.SINGLE_FILE: np.dtype("<f4"),
    Kind.DOUBLE_FILE: np.dtype("<f8"),
}
_MOST_COLUMNS = 100_000
_LEAST_MAPPED_BYTES = 1 << 20
_MOST_DESCRIPTORS = 200


def data_file(name: str, kind: Kind, state: ScriptState) -> DataFile:
    """For properties such as csvfile, whose owner knows how many columns there are."""

    def read(columns: int) -> Reals:
        if kind is Kind.TEXT_FILE:
            return _from_table(name, Request(tuple(range(columns))), state)
        values = _packed(name, kind, state)
        return values[: len(values) // columns * columns].reshape(-1, columns)

    return DataFile(name, read)


def _from_table(name: str, request: Request, state: ScriptState) -> Reals:
    source, table = state.open_table(name)
    values, warnings, begins_with_times = table.read(source, request)
    for warning in warnings:
        state.model.warn(warning.replace("{}", source.name, 1))
    return values.view(TimeColumn if begins_with_times else FileColumn)


def _packed(name: str, kind: Kind, state: ScriptState) -> Reals:
    """A large file is mapped, at its own precision; `Points.fitted` decides whether to copy it."""
    workspace, packing = state.workspace, _FLOATS[kind]
    path = workspace.find(name)
    mapped = _mapped(workspace, path) if workspace.admit(path) >= _LEAST_MAPPED_BYTES else None
    data = mapped or workspace.read_bytes(path)
    values = np.frombuffer(data, packing, len(data) // packing.itemsize)
    with np.errstate(invalid="ignore"):
        if not len(values) or not max(-float(values.min()), float(values.max())) < MAX_MAGNITUDE:
            raise ScriptError(f"'{name}' is not a {kind.value}")
    if mapped and hasattr(mmap, "MADV_DONTNEED"):
        mapped.madvise(mmap.MADV_DONTNEED)
    return cast(Reals, values) if mapped else values.astype(float)


def _mapped(workspace: Workspace, path: Path) -> mmap.mmap | None:
    """Each map holds a file descriptor, so files are read instead before those run short."""
    try:
        with workspace.reading(path) as file:
            if file.fileno() < _MOST_DESCRIPTORS:
                return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except (OSError, ValueError):
        pass
    return None


def array_from_file(text: str, state: ScriptState) -> Reals:
    """Read (file=name col=2 header=yes), (sngfile=name) or (dblfile=name)."""
    (form, _, name), *rest = parse_items(text) or [("", "", "")]
    form = form.lower()
    if name.lower() == "%result%":
        name = state.variables.values.get("@lastfile", name)
    if form and form != "file":
        for spelled, kind in (("sngfile", Kind.SINGLE_FILE), ("dblfile", Kind.DOUBLE_FILE)):
            if spelled.startswith(form):
                return column_from_file(name, kind, state)
    if form != "file":
        raise ScriptError(f"'{text}' is neither numbers nor file=, sngfile= or dblfile=")
    column, header = None, False
    for key, _, value in rest:
        if key and "column".startswith(key.lower()):
            column = round(read_number(value))
        elif key and "header".startswith(key.lower()):
            header = value[:1].lower() in ("y", "t")
        else:
            raise ScriptError(
                f"after file= come column= and header=, not '{key or value}'",
                hint="put a file name with spaces in quotes",
            )
    return column_from_file(name, Kind.TEXT_FILE, state, column, header)


def column_from_file(
    name: str, kind: Kind, state: ScriptState, column: int | None = None, header: bool = False
) -> Reals:
    """A text file's columns count from 1."""
    if kind is not Kind.TEXT_FILE:
        return read_only(_packed(name, kind, state).view(FileColumn))
    if column is not None and not 1 <= column <= _MOST_COLUMNS:
        raise ScriptError(f"there is no column {column}")
    return _from_table(name, Request(((column or 1) - 1,), header, bool(column)), state)[:, 0]


def names_from_file(text: str, state: ScriptState) -> list[str]:
    """Read (file=name): the first word of each line."""
    form, _, name = (parse_items(text) or [("", "", "")])[0]
    if form.lower() != "file":
        raise ScriptError(f"'{text}' is neither a list of names nor file=")
    return first_words(name, state)


def first_words(name: str, state: ScriptState) -> list[str]:
    source, table = state.open_table(name)
    firsts = (words[0].strip("';") for words in map(table.rows.words, table.rows.lines) if words)
    names = [state.distinct(first, source) for first in firsts if first]
    if not names:
        state.model.warn(f"{source.name} holds no names in its first column")
    return names
