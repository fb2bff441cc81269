"""Generator: nameplate and dispatch. Its response to voltage is in the solver's generator law."""

from __future__ import annotations

import math
from typing import NamedTuple

from dssflow.model.core.errors import ModelError, UnsupportedError
from dssflow.model.core.properties import choice, flag, integer, later, number, unsupported
from dssflow.model.core.units import leg_volts
from dssflow.model.shapes.loadshape import LoadShape

from .equation_user import EquationUser
from .one_terminal import SizedByShape

HOLDS_VOLTAGE, CURRENT_LIMITED = 3, 7
_USER_MODEL = 6
_NO_LIBRARIES = "models in external libraries cannot be loaded"


class Rotor(NamedTuple):
    """Where dynamics has left a generator. Speeds are in rad/s, and over the synchronous one."""

    speed: float = 0.0
    angle: float = 0.0
    acceleration: float = 0.0
    angle_rate: float = 0.0
    # What it delivered in the last iteration.
    watts: float = 0.0
    vars: float = 0.0
    locked_angle: float = 0.0  # of model 7, which follows its terminal voltage
    # The rest is fixed when dynamics begins.
    shaft_watts: float = 0.0
    synchronous_speed: float = 0.0
    emf: float = 0.0  # to neutral
    resistance: float = 0.0
    reactance: float = 0.0
    inertia: float = 1.0
    damping: float = 0.0
    most_amps: float = math.inf
    rated_kva: complex = 0j  # that the load flow asked of it
    is_running: bool = False


class Generator(SizedByShape, EquationUser):
    """A machine that delivers kW and PF, or kW and kvar, or holds its voltage with its kvar."""

    kind = "Generator"
    order = """phases bus1 kv kw pf kvar generator_model vminpu vmaxpu yearly daily duty dispmode
        dispvalue conn rneut xneut status generator_class vpu maxkvar minkvar pvfactor forceon kva
        mva xd xdp xdpp h d usermodel userdata shaftmodel shaftdata dutystart debugtrace balanced
        xrdp usefuel fuelkwh pct_fuel pct_reserve refuel dynamiceq dynout spectrum basefreq enabled
        like"""
    not_copied = frozenset("pvfactor balanced debugtrace has_fuel voltage_gain rotor".split())
    variable_names = (
        "Frequency", "Theta (Deg)", "Vd", "PShaft", "dSpeed (Deg/sec)", "dTheta (Deg)",
    )  # fmt: skip

    kw = number("kW", 1000.0, "kW", "Active power delivered; kvar then follows PF")
    pf = number("PF", 0.88, "", "Power factor; negative to absorb kvar", least=-1.0, most=1.0)
    kvar = number("kvar", 60.0, "kvar", "Reactive power delivered; PF then follows it")
    generator_model = integer(
        "Model",
        1,
        "1 constant power, 2 impedance, 3 constant voltage, 4 fixed Q, 5 fixed reactance, "
        "7 limited current",
        least=1,
        most=7,
    )
    vminpu = number("VMinpu", 0.9, "pu", "Below this it is an impedance", least=0.0)
    vmaxpu = number("VMaxpu", 1.1, "pu", "Above this it is an impedance", least=0.0)
    dispmode = choice("DispMode", "default", "default loadlevel price", "What turns it on")
    dispvalue = number("DispValue", 0.0, "", "Load level or price from which it runs; 0 always")
    status = choice("Status", "variable", "variable fixed", "Fixed ignores shapes and GenMult")
    generator_class = integer("Class", 1, "A label for grouping generators")
    vpu = number("Vpu", 1.0, "pu", "Voltage that model 3 holds", positive=True)
    maxkvar = number("Maxkvar", 120.0, "kvar", "Upper limit in model 3; kW, PF and kvar reset it")
    minkvar = number("Minkvar", -120.0, "kvar", "Lower limit in model 3, reset likewise")
    pvfactor = number("PVFactor", 0.1, "", "Size of model 3's steps; lower it if they oscillate")
    forceon = flag("ForceOn", False, "Run whatever DispMode says")
    kva = number("kVA", 1200.0, "kVA", "Rating; it does not limit the output")
    mva = number("MVA", 1.2, "MVA", "The rating in MVA")
    xd = number("Xd", 1.0, "pu", "Synchronous reactance; not used")
    xdp = number("Xdp", 0.28, "pu", "Transient reactance, for dynamics and fault studies")
    xdpp = number(
        "Xdpp", 0.2, "pu", "Subtransient reactance; of the other two sequences in dynamics"
    )
    h = number("H", 1.0, "s", "Inertia constant")
    d = number("D", 1.0, "pu", "Damping: power for each pu of speed")
    usermodel = unsupported("UserModel", _NO_LIBRARIES)
    userdata = unsupported("UserData", _NO_LIBRARIES)
    shaftmodel = unsupported("ShaftModel", _NO_LIBRARIES)
    shaftdata = unsupported("ShaftData", _NO_LIBRARIES)
    dutystart = number("DutyStart", 0.0, "h", "Where in the Duty shape it starts")
    debugtrace = flag("DebugTrace", False, "Accepted; no trace is written")
    balanced = flag("Balanced", False, "Model 7 delivers positive-sequence current only")
    xrdp = number("XRdp", 20.0, "", "X/R of the transient reactance")
    usefuel = flag("UseFuel", False, "Stop when the fuel is down to its reserve")
    fuelkwh = number("FuelkWh", 0.0, "kWh", "Energy delivered from a full tank", least=0.0)
    pct_fuel = number("%Fuel", 100.0, "%", "Fuel left")
    pct_reserve = number("%Reserve", 20.0, "%", "Fuel that is never burnt")
    refuel = flag("Refuel", False, "Fill the tank", is_action=True)
    rneut = later(number("Rneut", 0.0, "ohm", "Accepted; as in OpenDSS 10, it has no effect"))
    xneut = later(number("Xneut", 0.0, "ohm", "Accepted; as in OpenDSS 10, it has no effect"))

    # To neutral, even in delta. OpenDSS starts from this round figure.
    base_volts = 7200.0
    fixed_kvar = 60.0  # of models 4 and 5, which no dispatcher moves
    regulating_kvar = 0.0  # where model 3 has got to
    voltage_gain = 0.0  # vars a phase for each volt of error; 0 until model 3 is started
    has_fuel = True
    rotor: Rotor | None = None
    _is_kva_given = False
    _is_kv_given = False
    _limits_assigned = False

    @property
    def base_ohms(self) -> float:
        return 1000.0 * self.kv**2 / self.kva

    def set_kv(self, kv: float) -> None:
        self.kv, self._is_kv_given = kv, True
        self.base_volts = leg_volts(kv, self.phases, "wye")

    def set_conn(self, conn: str) -> None:
        super().set_conn(conn)
        self.base_volts = leg_volts(self.kv, self.phases, "wye")

    def set_kw(self, kw: float) -> None:
        self.kw = kw
        self._follow_pf()

    def set_pf(self, pf: float) -> None:
        self.pf = pf
        self._follow_pf()

    def _follow_pf(self) -> None:
        if self.pf:
            self._set_reactive(self.kw * self.reactive_ratio(self.pf), math.copysign(2.0, self.pf))
            if not self._is_kva_given:
                self.kva = 1.2 * self.kw

    def set_kvar(self, kvar: float) -> None:
        apparent = math.hypot(self.kw, kvar)
        self.pf = self.kw / apparent if apparent else 1.0
        if self.kw * kvar < 0.0:
            self.pf = -self.pf
        self._set_reactive(kvar, 2.0)

    def _set_reactive(self, kvar: float, limit_ratio: float) -> None:
        if self._limits_assigned:
            self.warn("kW, PF and kvar reset Maxkvar and Minkvar; write the limits last")
        self.kvar = self.regulating_kvar = kvar
        self.maxkvar, self.minkvar = limit_ratio * kvar, -limit_ratio * kvar

    def set_maxkvar(self, kvar: float) -> None:
        self.maxkvar, self._limits_assigned = kvar, True

    def set_minkvar(self, kvar: float) -> None:
        self.minkvar, self._limits_assigned = kvar, True

    def set_generator_model(self, law: int) -> None:
        if law == _USER_MODEL:
            raise UnsupportedError(f"generator model 6 is not supported: {_NO_LIBRARIES}")
        self.generator_model, self.voltage_gain = law, 0.0

    def set_kva(self, kva: float) -> None:
        self.kva, self._is_kva_given = kva, True

    def get_mva(self) -> float:
        return self.kva / 1000.0

    def set_mva(self, mva: float) -> None:
        self.set_kva(1000.0 * mva)

    def _follow(self, shape: LoadShape | None) -> LoadShape | None:
        """A shape in kW also sizes the generator, at its peak."""
        if shape and shape.useactual:
            self.kw = shape.pmax
            self.set_kvar(shape.qmax)
        return shape

    def set_refuel(self, refuel: bool) -> None:
        if refuel:
            self.pct_fuel, self.has_fuel = 100.0, True

    def switch_terminal(self, terminal: int, conductor: int = 0, *, closed: bool) -> None:
        super().switch_terminal(terminal, conductor, closed=closed)
        if closed:
            self.warn_at_definition(
                "closed by a command or a relay, it delivers its power; OpenDSS 0.14.5 then takes "
                "it for open, and differs"
            )

    def put_variable(self, name: str, value: float) -> None:
        if name == "Vd" or self.dynamiceq or not self.rotor:
            why = (
                "outside dynamics" if not self.rotor else "under a DynamicEq" * bool(self.dynamiceq)
            )
            raise ModelError(f"the variable {name} of {self.full_name} cannot be set {why}".strip())
        field, setting = {
            "Frequency": ("speed", 2.0 * math.pi * value - self.rotor.synchronous_speed),
            "Theta (Deg)": ("angle", math.radians(value)),
            "PShaft": ("shaft_watts", value),
            "dSpeed (Deg/sec)": ("acceleration", math.radians(value)),
            "dTheta (Deg)": ("angle_rate", value),
        }[name]
        if name == "Frequency":
            self.warn("its Frequency is set in Hz; OpenDSS gets another speed from the same figure")
        self.rotor = self.rotor._replace(**{field: setting})  # type: ignore[arg-type]

    def finish(self) -> None:
        super().finish()
        self.fixed_kvar, self._limits_assigned = self.kvar, False
        if self._is_kv_given and self.base_volts != leg_volts(self.kv, self.phases, "wye"):
            self.warn("as in OpenDSS, kV was read for the phases given before it; put Phases first")
