"""UPFC: a series voltage regulator with a shunt compensator, and the control that works it."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from dssflow.model.core.control import Control
from dssflow.model.core.element import Admittance, Connected, Conversion, Primitive, phase_count
from dssflow.model.core.errors import ModelError
from dssflow.model.core.matrices import invert, two_port
from dssflow.model.core.properties import bus, integer, names, number, reference
from dssflow.model.shapes.xycurve import XYCurve

if TYPE_CHECKING:
    from dssflow.model.core.model import Model
    from dssflow.model.core.options import Options

OFF, VOLTAGE, REACTIVE, DUAL, BAND, DUAL_BAND = range(6)


class Phase(NamedTuple):
    """What the last control action left in one phase."""

    input_amps: complex = 0j  # injected at Bus1
    output_amps: complex = 0j  # and at Bus2
    # The two without the compensator's share, kept while the input voltage is out of range.
    series_amps: complex = 0j
    balancing_amps: complex = 0j
    # For the state variables.
    reactor_amps: complex = 0j
    power: complex = 0j
    losses: float = 0.0
    wanted_vars: float = 0.0


class UPFC(Conversion, Admittance):
    """A reactance with a current injected at each end. A UPFCControl moves the currents."""

    kind = "UPFC"
    not_copied = frozenset({"losscurve", "last_action"})
    variable_names = (
        "ModeUPFC", "IUPFC", "Re{Vbin}", "Im{Vbin}", "Re{Vbout}", "Im{Vbout}", "Losses", "P_UPFC",
        "Q_UPFC", "Qideal", "Re{Sr0^[1]}", "Im{Sr0^[1]}", "Re{Sr1^[1]}", "Im{Sr1^[1]}",
    )  # fmt: skip

    bus1 = bus("Bus1", "Input")
    bus2 = bus("Bus2", "Output")
    refkv = number("RefkV", 0.24, "kV", "Output voltage to hold, to ground", positive=True)
    pf = number("PF", 1.0, "", "Power factor to hold at the input", least=-1.0, most=1.0)
    frequency = number("Frequency", 60.0, "Hz", "As in OpenDSS, not used", positive=True)
    phases = phase_count(1)
    xs = number("Xs", 0.754, "ohm", "Reactance of the series transformer")
    tol1 = number("Tol1", 0.02, "pu", "Half the dead band, of the voltage and of the power factor")
    mode = integer(
        "Mode", VOLTAGE, "0 off, 1 voltage, 2 power factor, 3 both; 4 and 5: 1 and 3 in a band",
        least=OFF, most=DUAL_BAND,
    )  # fmt: skip
    vpqmax = number("VpqMax", 24.0, "V", "Largest series voltage", least=0.0)
    losscurve: XYCurve | None = reference(
        "LossCurve", "XYCurve", "Factor on the active input current, against the input in pu"
    )
    vhlimit = number("VHLimit", 300.0, "V", "Input voltage above which it stops acting")
    vllimit = number("VLLimit", 125.0, "V", "Input voltage below which it stops acting")
    climit = number("CLimit", 265.0, "A", "As in OpenDSS, not used")
    refkv2 = number("refkV2", 0.0, "kV", "Lower end of the band of modes 4 and 5", least=0.0)
    kvarlimit = number("kvarLimit", 5.0, "kvar", "Most that the compensator supplies")
    element: Connected | None = reference("Element", "", "Whose power factor calls for an action")

    last_action: tuple[Phase, ...] = (Phase(),)

    def __init__(self, name: str, model: Model) -> None:
        super().__init__(name, model)
        self.frequency = float(round(self.basefreq))

    def bus_specs(self) -> tuple[str, ...]:
        return self.bus1 or f"{self.name}_1", self.bus2 or f"{self.name}_2"

    def set_like(self, other: Self | None) -> None:
        super().set_like(other)
        if other and other.losscurve is not self.losscurve:
            self.warn("as in OpenDSS, like= does not copy LossCurve")

    def finish(self) -> None:
        super().finish()
        phases = (*self.last_action, *[Phase()] * self.phases)[: self.phases]
        self.last_action = tuple(each._replace(wanted_vars=0.0) for each in phases)

    def put_variable(self, name: str, value: float) -> None:
        first, *others = self.last_action
        if name == "ModeUPFC" and OFF <= round(value) <= DUAL_BAND:
            self.mode = round(value)
        elif "Sr" in name:
            series, balancing = first.series_amps, first.balancing_amps
            old = series if "Sr0" in name else balancing
            new = complex(value, old.imag) if name.startswith("Re") else complex(old.real, value)
            series, balancing = (new, balancing) if "Sr0" in name else (series, new)
            self.last_action = first._replace(series_amps=series, balancing_amps=balancing), *others
        else:
            raise ModelError(f"the variable {name} of {self.full_name} cannot be set to {value:g}")

    def primitive(self, options: Options) -> Primitive:
        ohms = 1j * self.xs * options.frequency / self.basefreq
        y = two_port(invert(np.eye(self.phases) * ohms, [self]))
        return Primitive(y, y)


class UPFCControl(Control):
    """When any UPFC is out of its dead band, it moves them all."""

    kind = "UPFCControl"
    order = "upfclist basefreq enabled like"
    not_copied = frozenset({"upfclist"})

    upfclist = names("UPFCList", "As in OpenDSS, not used: it works every UPFC")

    def set_upfclist(self, listed: tuple[str, ...]) -> None:
        self.upfclist = listed
        self.warn("as in OpenDSS, UPFCList has no effect: it works every UPFC")
