"""AutoTrans: a series and a common winding that share the low-voltage terminal."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Self

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.element import Primitive
from dssflow.model.core.errors import ModelError
from dssflow.model.core.limits import MAX_CONDUCTORS
from dssflow.model.core.matrices import invert
from dssflow.model.core.properties import choice, choice_list, later, number, unsupported
from dssflow.model.core.units import CONNECTIONS, QUASI_DC_HERTZ, leg_volts

from .leakage import connect, dc_admittance
from .tapped import TappedTransformer

if TYPE_CHECKING:
    from dssflow.model.core.options import Options

_CONNECTIONS = f"{CONNECTIONS} series"
_FIRST_TWO = ("series", "wye")


class AutoTrans(TappedTransformer):
    """Winding 1 is in series from the H bus to the X bus, and winding 2 is common.

    Each terminal has two conductors for each phase: the starts of its coils, then their ends.
    """

    kind = "AutoTrans"
    order = """phases windings wdg bus conn kv kva tap pct_r rdcohms core buses conns kvs kvas taps
        xhl xht xlt xscarray thermal n m flrise hsrise pct_loadloss pct_noloadloss normhkva
        emerghkva sub maxtap mintap numtaps subname pct_imag ppm_antifloat pct_rs bank xfmrcode
        xrconst leadlag wdgcurrents bhpoints bhcurrent bhflux normamps emergamps faultrate pctperm
        repair basefreq enabled like"""
    not_copied = frozenset(
        "wdg sub subname pct_imag ppm_antifloat leadlag core _reactance_assigned".split()
    )

    conn = choice("Conn", "series", _CONNECTIONS, "Connection; only a tertiary has a choice")
    conns = choice_list("Conns", _FIRST_TWO, _CONNECTIONS, "Conn of every winding")
    xhl = number("XHX", 10.0, "%", "Leakage reactance between the H and X terminals")
    xht = number("XHT", 35.0, "%", "Leakage reactance between H and the tertiary")
    xlt = number("XXT", 30.0, "%", "Leakage reactance between X and the tertiary")
    xfmrcode = later(unsupported("XfmrCode", "a code describes separate windings"))

    kvs: tuple[float, ...] = (115.0, 12.47)
    xscarray: tuple[float, ...] = (10.0,)

    def conductors(self) -> int:
        return 2 * self.phases

    def wiring(self) -> Hashable:
        return super().wiring(), self.conns

    def bus_specs(self) -> tuple[str, ...]:
        """A neutral node named for the common winding serves all of its phases."""
        high, low, *others = super().bus_specs()
        parts = low.split(".")
        if len(parts) > self.phases + 1 and parts[self.phases + 1].strip("0"):
            low = ".".join(parts[: self.phases + 1] + [parts[self.phases + 1]] * self.phases)
        return high, low, *others

    def set_windings(self, count: int) -> None:
        super().set_windings(count)
        self.conns, self.kvs = _FIRST_TWO + self.conns[2:], (AutoTrans.kvs[0], *self.kvs[1:])

    def set_like(self, other: Self | None) -> None:
        super().set_like(other)
        self.wdg = min(self.wdg, self.windings)
        if other and other.pct_imag != self.pct_imag:
            self.warn("like= does not copy %IMag")

    def finish(self) -> None:
        super().finish()
        self.conns = _FIRST_TWO + self.conns[2:]
        if "series" in self.conns[2:]:
            raise ModelError(f"{self.full_name}: only winding 1 can be in series")

    def winding_volts(self, winding: int) -> float:
        if winding > 1:
            return super().winding_volts(winding)
        return leg_volts(self.kvs[0] - self.kvs[1], self.phases, "wye") or 0.1 * self.kvs[0]

    def coil_ends(self, winding: int) -> list[tuple[int, int]]:
        """The series coil ends past its own terminal, on the first conductors of the second."""
        phases = self.phases
        if self.conns[winding - 1] == "delta" and phases > 1:
            return [(phase, (phase + 1) % max(phases, 3)) for phase in range(phases)]
        return [(phase, phase + (2 if winding == 1 else 1) * phases) for phase in range(phases)]

    def coil_admittance(self, options: Options) -> Phasors:
        incidence = np.kron(np.eye(self.windings), [1.0, -1.0]).astype(float)
        return self._joined(incidence[None, None], options).total

    def primitive(self, options: Options) -> Primitive:
        width = self.conductors()
        if self.windings * width > MAX_CONDUCTORS:
            raise self.invalid(f"it has more than {MAX_CONDUCTORS} conductors")
        incidence = np.zeros((1, self.phases, self.windings, self.windings * width))
        for winding in range(self.windings):
            for phase, ends in enumerate(self.coil_ends(winding + 1)):
                incidence[0, phase, winding, winding * width + np.array(ends)] = 1.0, -1.0
        return self._joined(incidence, options)

    def _joined(self, incidence: Reals, options: Options) -> Primitive:
        """Its coils, placed between conductors by an array of [1, phase, winding, conductor]."""
        ratio = options.frequency / self.basefreq
        volts = np.array([self.winding_volts(winding + 1) for winding in range(self.windings)])
        volt_amperes = 1000.0 * self.kvas[0] / self.phases
        per_turn = 1.0 / (volts * self.taps)
        siemens = volt_amperes * np.outer(per_turn, per_turn)
        core = np.zeros_like(siemens, complex)
        core[1, 1] = complex(self.pct_noloadloss, -self.pct_imag / ratio) / 100.0

        antifloat = -0.5e-6j * self.ppm_antifloat * volt_amperes / volts**2
        if options.frequency < QUASI_DC_HERTZ:
            coils, antifloat, core = dc_admittance([self])[0], 1j * antifloat, 0.0 * core
        else:
            coils = self._leakage(volts, ratio) * siemens
        series = connect(coils[None], incidence)[0]
        series += np.diag(antifloat @ np.abs(incidence[0]).sum(axis=0))
        return Primitive(series + connect((core * siemens)[None], incidence)[0], series)

    def _leakage(self, volts: Reals, ratio: float) -> Phasors:
        """Per-unit admittance between the coils, from tests that were made at the terminals."""
        count = self.windings
        resistances = np.array(self.pct_rs) * (ratio if self.xrconst else 1.0) / 100.0
        x = np.zeros((count, count))
        x[np.triu_indices(count, 1)] = np.array(self.xscarray) * ratio / 100.0
        common = volts[1] / volts[0]
        if count > 2:
            x[0, 2] = (1.0 + common) * (common * x[0, 1] + x[0, 2]) - common * x[1, 2]
        pairs = np.triu(resistances[:, None] + resistances + 1j * x, 1)
        pairs[0, 1] *= (1.0 + common) ** 2
        pairs += pairs.T
        z = (pairs[:1, 1:] + pairs[1:, :1] - pairs[1:, 1:]) / 2.0
        against_first = np.column_stack([-np.ones(count - 1), np.eye(count - 1)])
        return np.asarray(against_first.T @ invert(z, [self]) @ against_first)
