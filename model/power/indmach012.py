"""IndMach012: an induction machine, by its equivalent circuit in each sequence."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Self

from dssflow.model.core.errors import ModelError, UnsupportedError
from dssflow.model.core.properties import choice, flag, number
from dssflow.model.shapes.loadshape import LoadShape

from .one_terminal import OneTerminal, SizedByShape

if TYPE_CHECKING:
    from dssflow.model.core.model import Model

_RATED_SLIP = 0.007
# OpenDSS takes a rotor without slip for this many times its resistance.
_OPEN_ROTOR = 1e6 + 1.0
_SETTABLE = {
    "Slip": "slip",
    "puRs": "purs",
    "puXs": "puxs",
    "puRr": "purr",
    "puXr": "puxr",
    "puXm": "puxm",
}


def stator_siemens(machine: Any, slip: Any) -> Any:
    """Of the equivalent circuit, for one machine or for columns of them."""
    is_idle = slip == 0.0
    rotor = machine.purr * (_OPEN_ROTOR * is_idle + (1 - is_idle) / (slip + is_idle))
    rotor, magnetising = rotor + 1j * machine.puxr, 1j * machine.puxm
    per_unit = machine.purs + 1j * machine.puxs + rotor * magnetising / (rotor + magnetising)
    return 1.0 / (per_unit * machine.base_ohms)


class IndMach012(SizedByShape):
    """A three-phase induction motor, or with a negative kW a generator."""

    kind = "IndMach012"
    order = """phases bus1 kv kw pf conn kva h d purs puxs purr puxr puxm slip maxslip slipoption
        yearly daily duty debugtrace spectrum basefreq enabled like"""
    not_copied = frozenset("conn slip slipoption yearly daily duty debugtrace".split())
    variable_names = (
        "Frequency", "Theta (deg)", "E1", "Pshaft", "dSpeed (deg/sec)", "dTheta (deg)", "Slip",
        "puRs", "puXs", "puRr", "puXr", "puXm", "Maxslip", "Is1", "Is2", "Ir1", "Ir2",
        "Stator Losses", "Rotor Losses", "Shaft Power (hp)", "Power Factor", "Efficiency (%)",
    )  # fmt: skip

    kw = number("kW", 1000.0, "kW", "Active power drawn; negative for a generator")
    pf = number("PF", 1.0, "", "It follows from the solution, and cannot be set")
    kva = number("kVA", 1200.0, "kVA", "Rating, on which the impedances are given", positive=True)
    h = number("H", 1.0, "s", "Inertia constant", positive=True)
    d = number("D", 1.0, "W s/rad", "Damping; as in OpenDSS, it is set to 0 when dynamics begins")
    purs = number("puRs", 0.0053, "pu", "Stator resistance")
    puxs = number("puXs", 0.106, "pu", "Stator leakage reactance")
    purr = number("puRr", 0.007, "pu", "Rotor resistance", positive=True)
    puxr = number("puXr", 0.12, "pu", "Rotor leakage reactance", least=0.0)
    puxm = number("puXm", 4.0, "pu", "Magnetising reactance", positive=True)
    slip = number("Slip", _RATED_SLIP, "", "Present slip; a variable one starts from here")
    maxslip = number("MaxSlip", 0.1, "", "Limit in a load flow; write it before Slip", least=0.0)
    slipoption = choice(
        "SlipOption", "variableslip", "VariableSlip FixedSlip", "Whether the slip moves to meet kW"
    )
    debugtrace = flag("DebugTrace", False, "Accepted; no trace is written")

    conn = "delta"
    slip_per_watt = 0.0  # of one phase: how far an iteration moves the slip
    # In the last iteration: the stator's sequence currents, and the watts drawn.
    positive_amps = negative_amps = 0j
    watts = 0.0
    # Dynamics. The speed is in rad/s, and over the synchronous one.
    synchronous_speed = speed = angle = acceleration = angle_rate = shaft_watts = 0.0
    positive_emf = negative_emf = positive_emf_rate = negative_emf_rate = 0j
    inertia = 0.0  # until dynamics has begun

    def __init__(self, name: str, model: Model) -> None:
        super().__init__(name, model)
        self.synchronous_speed = 2.0 * math.pi * self.basefreq
        self.speed = -_RATED_SLIP * self.synchronous_speed

    @property
    def base_ohms(self) -> float:
        return 1000.0 * self.kv**2 / self.kva

    def conductors(self) -> int:
        return self.phases

    def wiring(self) -> Hashable:
        return self.bus1, self.conn

    def set_phases(self, phases: int) -> None:
        if phases != 3:
            raise UnsupportedError("an IndMach012 has three phases; its equations know no others")

    def set_like(self, other: Self | None) -> None:
        # A machine's neutral is never a conductor, so there are none to count again.
        super(OneTerminal, self).set_like(other)
        if other and (other.conn, other.slipoption) != (self.conn, self.slipoption):
            self.warn("as in OpenDSS, like= does not copy Conn, Slip, SlipOption or the shapes")

    def set_pf(self, pf: float) -> None:
        self.warn("as in OpenDSS, PF is ignored; it follows from the impedances and the slip")

    def set_slip(self, slip: float) -> None:
        self.slip = slip
        if abs(slip) > self.maxslip and not (self.inertia and self.model.options.mode == "dynamic"):
            self.slip = math.copysign(self.maxslip, slip)
            self.warn(f"as in OpenDSS, Slip is cut to {self.slip:g}; write MaxSlip before it")
        self.speed = -self.slip * self.synchronous_speed

    def _follow(self, shape: LoadShape | None) -> LoadShape | None:
        if shape and shape.useactual:
            self.kw = shape.pmax
        return shape

    def put_variable(self, name: str, value: float) -> None:
        if name not in _SETTABLE:
            raise ModelError(f"the variable {name} of {self.full_name} cannot be set")
        if name != "Slip":
            self.warn(f"its new {name} holds at once; in OpenDSS, only after its next edit")
        declared = self.declaration(_SETTABLE[name])
        if value < declared.least or (declared.positive and value <= 0.0):
            raise ModelError(f"{self.full_name}: {name} cannot be {value:g}")
        declared.set(self, value)

    def finish(self) -> None:
        """As in OpenDSS, the slope is that at rated voltage and the present slip."""
        super().finish()
        slip, volts = self.slip or _RATED_SLIP, 1000.0 * self.kv / 1.732
        self.slip_per_watt = slip / (volts**2 * stator_siemens(self, slip).real)
        self.positive_amps = self.negative_amps = 0j
