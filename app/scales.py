"""Read the factors of a batch from arrays and tables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dssflow.labels import is_over_time, is_series, named_columns, row_labels
from dssflow.model.core.arrays import Reals
from dssflow.model.core.element import Conversion
from dssflow.model.core.errors import DSSError
from dssflow.model.core.model import Model
from dssflow.model.core.registry import element_class
from dssflow.solver.studies.batch import Scales

_KINDS = {
    "load_scale": "Load",
    "kvar_scale": "Load",
    "generator_scale": "Generator",
    "pv_scale": "PVSystem",
}


def read_scales(model: Model, **arguments: ArrayLike | None) -> Scales:
    """`kvar_scale` comes after `load_scale`."""
    given = {name: values for name, values in arguments.items() if values is not None}
    if not given:
        raise DSSError("give load_scale, kvar_scale, generator_scale or pv_scale")
    scales: Scales = {}
    scenarios = {}
    for name, values in given.items():
        cls = element_class(_KINDS[name])
        assert issubclass(cls, Conversion)
        active = factors = _factors(model, cls, name, values)
        if name == "kvar_scale":
            active = scales[cls][0] if cls in scales else np.broadcast_to(1.0, factors.shape)
        scales[cls], scenarios[name] = (active, factors), len(factors)
    if len(set(scenarios.values())) > 1:
        counts = ", ".join(f"{name} has {count}" for name, count in scenarios.items())
        raise DSSError(f"the scales differ in their number of scenarios: {counts}")
    _warn_of_shuffled_rows(model, given)
    return scales


def _factors(model: Model, cls: type[Conversion], name: str, values: Any) -> Reals:
    if is_over_time(values):
        values = np.asarray(values)[:, None]
    elif isinstance(values, Sequence) and any(map(is_series, values)):
        # Each row has labels of its own.
        rows = [
            _table(model, cls, row, f"{name}[{number}]", is_row=True)
            for number, row in enumerate(values)
        ]
        return np.concatenate(rows)
    return _table(model, cls, values, name, is_row=False)


def _table(model: Model, cls: type[Conversion], values: Any, name: str, *, is_row: bool) -> Reals:
    count, columns = len(model.named(cls)), named_columns(model, cls, name, values)
    try:
        given = np.asarray(values)
    except ValueError:
        raise DSSError(f"the rows of {name} differ in length") from None
    if given.dtype.kind not in "biuf":
        hint = "scale reactive power with kvar_scale" if given.dtype.kind == "c" else ""
        raise DSSError(f"{name} takes real numbers", hint=hint)
    factors = given[None] if is_row or (columns and given.ndim == 1) else given
    if factors.ndim != 2 or not (columns or factors.shape[1] in (count, min(count, 1))):
        raise DSSError(
            f"{name} has the shape {factors.shape}, and needs (scenarios, {count})",
            hint=f"one column for each {cls.kind} in script order, a single column for all, "
            "or columns labelled with their names",
        )
    factors = factors.astype(float, copy=False)
    if not np.isfinite(factors).all():
        place = np.argwhere(~np.isfinite(factors))[0, -given.ndim :].tolist()
        owner = f", for {cls.kind}.{list(model.named(cls))[columns[place[-1]]]}," if columns else ""
        raise DSSError(f"{name}{place}{owner} is not a finite number")
    if not columns or columns == list(range(count)):
        return np.broadcast_to(factors, (len(factors), count))
    ordered = np.ones((len(factors), count))
    ordered[:, columns] = factors
    return ordered


def _warn_of_shuffled_rows(model: Model, given: dict[str, ArrayLike]) -> None:
    """Rows are not aligned, since a Monte Carlo study may have shuffled them on purpose."""
    labels = {name: row_labels(values) for name, values in given.items()}
    for (first, ours), (second, theirs) in combinations(labels.items(), 2):
        if ours != theirs and Counter(ours) == Counter(theirs):
            model.warn(
                f"{first} and {second} have the same row labels in different orders; "
                "rows are paired by position, so sort them alike if they belong together"
            )
