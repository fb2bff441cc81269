"""LoadShape: multipliers, or kW and kvar, over time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals, read_only
from dssflow.model.core.errors import ModelError
from dssflow.model.core.properties import (
    DataFile,
    Kind,
    choice,
    data_file,
    flag,
    later,
    number,
    series,
)

from .points import FileColumn
from .time_shape import TimeShape

if TYPE_CHECKING:
    from dssflow.model.core.model import Model

_DEFAULT_DAY = (
    0.677, 0.6256, 0.6087, 0.5833, 0.58028, 0.6025, 0.657, 0.7477, 0.832, 0.88, 0.94, 0.989,
    0.985, 0.98, 0.9898, 0.999, 1.0, 0.958, 0.936, 0.913, 0.876, 0.876, 0.828, 0.756,
)  # fmt: skip


class LoadShape(TimeShape):
    """Without QMult, reactive power follows Mult."""

    kind = "LoadShape"
    order = """npts interval mult hour mean stddev csvfile sngfile dblfile action qmult useactual
        pmax qmax sinterval minterval pbase qbase pmult pqcsvfile memorymapping mode
        interpolation like"""
    not_copied = frozenset({"interpolation", "mean", "stddev", "_qmax_given"})
    file_columns = ("mult",)
    rises_from_zero = True

    mult = series("Mult", "", "Value of active power at each point")
    action = choice(
        "Action",
        "",
        "normalize dblsave sngsave",
        "Scale the peak to 1, or save the values",
        is_action=True,
    )
    qmult = series("QMult", "", "Value of reactive power at each point")
    useactual = flag("UseActual", False, "The values are kW and kvar, not multipliers")
    pmax = number("PMax", 1.0, "kW", "Peak of Mult; computed")
    qmax = number("QMax", 0.0, "kvar", "QMult at that peak; computed unless given")
    pbase = number("PBase", 0.0, "kW", "Normalize divides Mult by this; 0 for the peak")
    qbase = number("QBase", 0.0, "kvar", "Normalize divides QMult by this; 0 for the peak")
    pmult = series("PMult", "", "Same as Mult")
    pqcsvfile = data_file("PQCSVFile", Kind.TEXT_FILE, "Text file with P and Q in each row")
    memorymapping = flag("MemoryMapping", False, "Leave large binary files on disk")
    mode = later(choice("Mode", "default", "default carryover", "Accepted; not used"))
    interpolation = choice("Interpolation", "avg", "avg edge", "Edge holds the last point passed")

    _qmax_given = False

    @classmethod
    def built_ins(cls, model: Model) -> Sequence[Self]:
        default = cls("default", model)
        default.npts = len(_DEFAULT_DAY)
        default.set_mult(np.array(_DEFAULT_DAY))
        return [default]

    def values(self) -> Reals | None:
        return self.mult

    def set_mult(self, values: Reals) -> None:
        if isinstance(values, FileColumn):
            self.shorten(len(values))
        self.mult = self.fitted(values)

    get_pmult, set_pmult = values, set_mult

    def set_hour(self, hours: Reals) -> None:
        super().set_hour(hours)
        self.interval = 0.0

    def set_qmult(self, values: Reals) -> None:
        self.qmult = self.fitted(values)

    def set_qmax(self, kvar: float) -> None:
        self.qmax, self._qmax_given = kvar, True

    def set_pqcsvfile(self, file: DataFile) -> None:
        self.pqcsvfile = file.name
        self.read_columns(file, (*self.columns_in_file(), "qmult"))

    def set_action(self, action: str) -> None:
        if action != "normalize":
            self.model.requests.append((self, action))
            return
        if self.mult is None:
            raise ModelError(f"{self.full_name} has no values to normalize")
        self.mult, self.useactual = _normalized(self.mult, self.pbase), False
        if self.qmult is not None:
            self.qmult = _normalized(self.qmult, self.qbase)

    def finish(self) -> None:
        super().finish()
        if self.mult is not None and len(self.mult) and not self.memorymapping:
            peak = int(np.abs(self.mult).argmax())
            self.pmax = float(self.mult[peak])
            if not self._qmax_given:
                has_q = self.qmult is not None and peak < len(self.qmult)
                self.qmax = float(self.qmult[peak]) if self.qmult is not None and has_q else 0.0

    def at(self, hours: Reals) -> Phasors:
        """The value for P as the real part, and for Q as the imaginary part."""
        if not self.npts:
            return np.full(len(hours), 1 + 1j)
        p = self.sample(self.mult, hours)
        if self.qmult is not None:
            return np.asarray(p + 1j * self.sample(self.qmult, hours), complex)
        if self.interpolation == "edge" and not self.interval and self.hour is not None:
            self.warn_at_definition(
                "as in OpenDSS, with Hour and Interpolation=edge but no QMult, reactive power is "
                "zero between the points; give QMult too"
            )
            return np.asarray(
                p + 1j * p * (self.is_at_point(hours) & (not self.useactual)), complex
            )
        return np.asarray(p * (1.0 if self.useactual else 1 + 1j), complex)


def _normalized(values: Reals, base: float) -> Reals:
    values = np.asarray(values, float)
    return read_only(values / (base if base > 0 else np.abs(values).max(initial=0.0) or 1.0))
