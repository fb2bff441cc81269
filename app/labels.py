"""Match the columns of a labelled table, such as a DataFrame, with elements by name."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from dssflow.model.core.element import Element
from dssflow.model.core.errors import DSSError, UnknownNameError, first_few, suggest
from dssflow.model.core.model import Model

_SCALED_CLASSES = ("load", "generator", "pvsystem")
_BY_POSITION = "to match by position, pass .to_numpy()"


def listed_names(argument: str, names: Iterable[str]) -> list[str]:
    """One name, or several."""
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    for name in listed:
        if not isinstance(name, str):
            raise DSSError(f"{argument} takes names as text, not {name!r}")
    return [str(name) for name in listed]


def is_series(values: Any) -> bool:
    return getattr(values, "ndim", None) == 1 and hasattr(values, "keys")


def row_labels(values: Any) -> list[Any]:
    return list(values.index) if hasattr(values, "iloc") and not is_series(values) else []


def scenario_labels(*scales: Any) -> Any:
    """The index of the first that has one for its scenarios, or None."""
    return next((each.index for each in scales if row_labels(each) or is_over_time(each)), None)


def is_over_time(values: Any) -> bool:
    """A Series by date or time. Any other could be meant by element."""
    return is_series(values) and getattr(values.keys(), "dtype", np.dtype(object)).kind in "mM"


def _column_labels(values: Any) -> list[Any]:
    """Those of pandas, and of libraries that follow it. A Series is one row."""
    if is_series(values):
        return list(values.keys())
    return list(getattr(values, "columns", ()))


def named_columns(model: Model, cls: type[Element], argument: str, values: Any) -> list[int] | None:
    """For each column, the place of its element in script order; None unless labels are names."""
    places = {name: place for place, name in enumerate(model.named(cls))}
    prefix = f"{cls.kind.lower()}."
    labels, found = _look_up(_column_labels(values), places, prefix)
    if _goes_by_position(model, cls, argument, labels, found):
        rows = [label for label in row_labels(values) if isinstance(label, str)]
        if rows and None not in _look_up(rows, places, prefix)[1]:
            model.warn(
                f"the rows of {argument} are named after elements, and each is taken as a "
                "scenario; if they are meant as elements, pass its transpose"
            )
        return None
    unknown = [_text(label) for label, place in zip(labels, found, strict=True) if place is None]
    if unknown:
        raise UnknownNameError(
            f"{argument} has columns that name no {cls.kind}: {first_few(unknown, 5)}",
            hint=suggest(unknown[0].lower().removeprefix(prefix), places) or _BY_POSITION,
        )
    columns: dict[int, Any] = {}
    for label, place in zip(labels, found, strict=True):
        assert place is not None
        if place in columns:
            raise DSSError(
                f"{argument} has two columns for one {cls.kind}: '{columns[place]}' and '{label}'"
            )
        columns[place] = label
    return list(columns)


def _goes_by_position(
    model: Model, cls: type[Element], argument: str, labels: list[Any], found: list[int | None]
) -> bool:
    """Elements may have numbers for names, and unlabelled columns are numbered from 0."""
    texts, counting = [_text(label) for label in labels], list(range(len(labels)))
    if labels and len(labels) in (1, len(model.named(cls))) and texts == list(map(str, counting)):
        if None in found:
            return True
        if not isinstance(labels[0], str):
            if found != counting:
                model.warn(
                    f"the columns of {argument} are numbered from 0, so they are matched by "
                    f"position; to match them with {cls.kind} names, label them with text"
                )
            return True
    classes = [text.lower().partition(".")[0] for text in texts if "." in text]
    return all(place is None for place in found) and set(classes).isdisjoint(_SCALED_CLASSES)


def _look_up(
    labels: Sequence[Any], places: Mapping[str, int], prefix: str
) -> tuple[list[Any], list[int | None]]:
    """The labels and their places. Of several levels, the one that names the most elements."""
    if labels and all(isinstance(label, tuple) and label for label in labels):
        levels = [_look_up(level, places, prefix) for level in zip(*labels, strict=False)]
        return max(levels, key=lambda level: len(set(level[1]) - {None}))
    names = (_text(label).lower() for label in labels)
    return list(labels), [places.get(name, places.get(name.removeprefix(prefix))) for name in names]


def _text(label: Any) -> str:
    """A spreadsheet gives the name 671 as a number, and a CSV file may put a space before it."""
    return str(int(label) if isinstance(label, float) and label.is_integer() else label).strip()
