"""Transformer: any number of wye or delta windings."""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Self

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.element import Primitive, Tunable
from dssflow.model.core.limits import MAX_CONDUCTORS
from dssflow.model.core.properties import reference
from dssflow.model.core.units import QUASI_DC_HERTZ, SQRT3

from .epsilon import epsilon_grounding
from .leakage import connect, dc_admittance, leakage_admittance
from .tapped import TappedTransformer
from .windings import PER_WINDING
from .xfmrcode import XfmrCode

if TYPE_CHECKING:
    from dssflow.model.core.options import Options

_SOLID_GROUND = 1e6
# OpenDSS's stand-in for a tap of zero, which a series winding passes through.
_LEAST_TAP = 1e-4
_FROM_CODE = (
    *PER_WINDING,
    *"""phases windings xhl xht xlt x12 x13 x23 xscarray thermal n m flrise hsrise pct_loadloss
    pct_noloadloss pct_imag normhkva emerghkva ppm_antifloat seasons ratings""".split(),
)


class Transformer(TappedTransformer):
    """Each terminal has a conductor for each phase, then the neutral."""

    kind = "Transformer"
    order = """phases windings wdg bus conn kv kva tap pct_r rneut xneut buses conns kvs kvas taps
        xhl xht xlt xscarray thermal n m flrise hsrise pct_loadloss pct_noloadloss normhkva
        emerghkva sub maxtap mintap numtaps subname pct_imag ppm_antifloat pct_rs bank xfmrcode
        xrconst x12 x13 x23 leadlag wdgcurrents core rdcohms seasons ratings bhpoints bhcurrent
        bhflux normamps emergamps faultrate pctperm repair basefreq enabled like"""
    not_copied = frozenset(
        "wdg sub subname pct_imag ppm_antifloat leadlag core _reactance_assigned".split()
    )

    xfmrcode: XfmrCode | None = reference("XfmrCode", "XfmrCode", "Copy the data of a code")

    def conductors(self) -> int:
        return self.phases + 1

    def shape(self) -> Hashable:
        return self.phases, self.windings

    def wiring(self) -> Hashable:
        return super().wiring(), self.conns, self.delta_direction()

    def set_xfmrcode(self, code: XfmrCode | None) -> None:
        self.xfmrcode = code
        if code is not None:
            vars(self).update({key: getattr(code, key) for key in _FROM_CODE})
            self.wdg = min(self.wdg, self.windings)
            self.finish()

    def set_like(self, other: Self | None) -> None:
        super().set_like(other)
        self.wdg = min(self.wdg, self.windings)
        if other and (other.pct_imag != self.pct_imag or other.leadlag != self.leadlag):
            self.warn("like= copies neither %IMag nor LeadLag")

    def delta_direction(self) -> int:
        """Whether a delta coil ends on the next phase (1) or the one before (-1)."""
        if self.conns[0] == self.conns[1]:
            return 1
        high_side = self.conns[0] if self.kvs[0] >= self.kvs[1] else self.conns[1]
        return 1 if (high_side == "wye") == (self.leadlag == "lag") else -1

    def coil_ends(self, winding: int) -> list[tuple[int, int]]:
        ends = _coil_ends(self.phases, self.conns[winding - 1] == "delta", self.delta_direction())
        return list(enumerate(ends))

    def coil_admittance(self, options: Options) -> Phasors:
        """Each phase alone is a one-phase unit."""
        core = copy.copy(self)
        core.kvs = tuple(self.winding_volts(n + 1) / 1000.0 for n in range(self.windings))
        core.kvas = tuple(kva / self.phases for kva in self.kvas)
        core.phases, core.conns = 1, ("delta",) * self.windings
        return np.asarray(Transformer.primitives([core], options).total[0])

    @property
    def is_step_regulator(self) -> bool:
        """Whether only its taps change the voltage."""
        is_alike = self.windings == 2 and self.conns[0] == self.conns[1]
        return is_alike and math.isclose(self.kvs[0], self.kvs[1], rel_tol=0.01)

    def tapped_volts(self, winding: int) -> float:
        return self.winding_volts(winding) * (self.taps[winding - 1] or _LEAST_TAP)

    def drops(self) -> Reals:
        """[phase, conductor]: the voltage across the leakage impedance of two windings."""
        is_delta = np.array([self.conns]) == "delta"
        coils = _incidence(self.phases, is_delta, [self.delta_direction()])[0]
        first, second = (self.tapped_volts(winding) for winding in (1, 2))
        return np.asarray(coils[:, 0] - coils[:, 1] * (first / second))

    @classmethod
    def primitives(cls, elements: Sequence[Self], options: Options) -> Primitive:
        return cls.tunable(elements)(options)

    @classmethod
    def tunable(cls, elements: Sequence[Self]) -> Tunable:
        phases, windings = elements[0].phases, elements[0].windings
        if windings * (phases + 1) > MAX_CONDUCTORS:
            raise elements[0].invalid(f"it has more than {MAX_CONDUCTORS} conductors")
        for unit in elements:
            if unit.xfmrcode and not unit.xscarray[0]:
                unit.xfmrcode.warn_at_definition("without XHL its reactance is zero, not 7 percent")
        return _Nameplates(elements)


class _Nameplates:
    """Transformers of one shape as arrays, from which their Y at any frequency follows."""

    def __init__(self, units: Sequence[Transformer]) -> None:
        self._units, phases = units, units[0].phases
        kvs, taps, self._pct_rs, self._rneuts, self._xneuts = np.array(
            [(t.kvs, t.taps, t.pct_rs, t.rneuts, t.xneuts) for t in units]
        ).transpose(1, 0, 2)
        kva, self._basefreq, self._xrconst, self._core_loss, self._magnetising, ppm = np.array(
            [
                (t.kvas[0], t.basefreq, t.xrconst, t.pct_noloadloss, t.pct_imag, t.ppm_antifloat)
                for t in units
            ]
        ).T[:, :, None]
        self._pct_xs = np.array([t.xscarray for t in units])
        self._is_delta = np.array([t.conns for t in units]) == "delta"
        volts = 1000.0 * kvs / np.where(self._is_delta | (phases not in (2, 3)), 1.0, SQRT3)
        volt_amperes = 1000.0 * kva / phases
        per_turn = 1.0 / (volts * np.where(taps == 0.0, _LEAST_TAP, taps))
        self._siemens = volt_amperes[:, :, None] * per_turn[:, :, None] * per_turn[:, None, :]
        self._incidence = _incidence(phases, self._is_delta, [t.delta_direction() for t in units])
        self._coil_ends = np.abs(self._incidence).sum(axis=1)
        self._antifloat = -0.5e-6j * ppm * volt_amperes / volts**2

    def __call__(self, options: Options) -> Primitive:
        phases, ratio = self._units[0].phases, options.frequency / self._basefreq
        resistances = self._pct_rs * np.where(self._xrconst, ratio, 1.0) / 100.0
        leakage = leakage_admittance(self._units, resistances, self._pct_xs * ratio / 100.0)
        core = np.zeros_like(leakage)
        core[:, 1, 1:2] = (self._core_loss - 1j * self._magnetising / ratio) / 100.0
        series, antifloat = connect(leakage * self._siemens, self._incidence), self._antifloat
        leak = antifloat
        if options.frequency < QUASI_DC_HERTZ:
            series, leak = connect(dc_admittance(self._units), self._incidence), 1j * antifloat
            core[:] = 0.0
        elif options.antifloat == "epsilon":
            leak = antifloat = np.zeros_like(antifloat)
            sizes = np.abs(leakage[:, 0, 0]).tolist()
            series += [
                epsilon_grounding(*each, options) for each in zip(self._units, sizes, strict=True)
            ]
        to_ground = (self._coil_ends * leak[:, :, None]).sum(axis=1)
        grounding = _grounding(self._rneuts, self._xneuts * ratio)
        neutrals = np.where(self._rneuts < 0, antifloat, grounding)
        to_ground[:, phases :: phases + 1] += np.where(self._is_delta, 0.0, neutrals)
        diagonal = np.arange(series.shape[-1])
        series[:, diagonal, diagonal] += to_ground
        return Primitive(series + connect(core * self._siemens, self._incidence), series)


def _coil_ends(phases: int, is_delta: bool, direction: int) -> list[int]:
    """The conductor at which each phase's coil ends. An open delta spans three conductors."""
    if phases == 1 or not is_delta:
        return [phases] * phases
    return [(phase + direction) % max(phases, 3) for phase in range(phases)]


def _incidence(phases: int, is_delta: np.typing.NDArray[np.bool_], directions: list[int]) -> Reals:
    count, windings = is_delta.shape
    conductor = np.eye(phases + 1)
    wye, forward, backward = (
        conductor[:phases] - conductor[_coil_ends(phases, delta, direction)]
        for delta, direction in ((False, 1), (True, 1), (True, -1))
    )
    pattern = np.where(is_delta, np.array(directions)[:, None], 0)
    coils = np.array([wye, forward, backward])[pattern]
    incidence = np.zeros((count, phases, windings, windings, phases + 1))
    for winding in range(windings):
        incidence[:, :, winding, winding] = coils[:, winding]
    return incidence.reshape(count, phases, windings, -1)


def _grounding(resistance: Reals, reactance: Reals) -> Phasors:
    impedance = resistance + 1j * reactance
    return np.asarray(1.0 / np.where(impedance == 0, 1.0 / _SOLID_GROUND, impedance), complex)
