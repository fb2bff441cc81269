"""Shapes with one column of plain values: temperatures and prices."""

from __future__ import annotations

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.properties import choice

from .time_shape import TimeShape


class ValueShape(TimeShape):
    not_copied = frozenset({"mean", "stddev"})

    action = choice(
        "Action", "", "dblsave sngsave", "Save the values to a binary file", is_action=True
    )

    def set_action(self, action: str) -> None:
        self.model.requests.append((self, action))

    def at(self, hours: Reals) -> Reals:
        return self.sample(self.values(), hours) if self.npts else np.zeros(len(hours))
