"""What PVSystem and Storage share: the inverter's nameplate, its settings and its running state."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, ClassVar

from dssflow.model.core.errors import UnsupportedError
from dssflow.model.core.properties import choice, flag, integer, number, reference, unsupported
from dssflow.model.core.units import leg_volts
from dssflow.model.power.equation_user import EquationUser
from dssflow.model.shapes.xycurve import XYCurve

# What a state variable reads until a control writes to it.
UNSET = 9999.0

# OpenDSS lists these state variables last. They move only in dynamics.
DYNAMIC_VARIABLES = (
    "Grid voltage", "di/dt", "it", "it History", "Rated VDC", "Avg duty cycle", "Target (Amps)",
    "Series L", "Max. Amps (phase)",
)  # fmt: skip

_NO_LIBRARIES = "user-written libraries never run"


class Inverter(EquationUser):
    """Power counts as positive when it is delivered to the circuit."""

    variable_names: ClassVar[tuple[str, ...]]
    not_copied = frozenset(
        """holds_kvar kvar_requested kw_requested kw_share wattpriority pfpriority inverter_on wp_pf
        vreg vavg vv_operation vw_operation drc_operation vvdrc_operation wp_operation wv_operation
        kva_given pitol amplimit amplimitgain converter_state""".split()
    )

    pf = number("PF", 1.0, "", "Power factor; negative when kvar opposes kW", least=-1.0, most=1.0)
    kvar = number("kvar", 0.0, "kvar", "Reactive power to hold, in place of PF")
    kva = number("kVA", 500.0, "kVA", "Inverter rating", least=0.0)
    pct_cutin = number("%CutIn", 0.0, "%", "DC power, of kVA, at which the inverter starts")
    pct_cutout = number("%CutOut", 0.0, "%", "DC power, of kVA, below which it stops")
    effcurve: XYCurve | None = reference("EffCurve", "XYCurve", "Efficiency by DC power over kVA")
    varfollowinverter = flag("VarFollowInverter", False, "No vars while the inverter is off")
    kvarmax = number("kvarMax", 500.0, "kvar", "Most kvar delivered; kVA unless given")
    kvarmaxabs = number("kvarMaxAbs", 500.0, "kvar", "Most kvar absorbed; kvarMax unless given")
    wattpriority = flag("WattPriority", False, "At the kVA limit keep kW and give up kvar")
    pfpriority = flag("PFPriority", False, "At any limit keep the power factor")
    pct_pminnovars = number("%PMinNoVars", 0.0, "%", "No vars below this share of rated kW")
    pct_pminkvarmax = number("%PMinkvarMax", 0.0, "%", "Below this share the var limits fall")
    pct_r = number("%R", 0.0, "%", "Of its filter, for dynamics and harmonics")
    pct_x = number("%X", 0.0, "%", "The same; in dynamics 0 stands for 50")
    flow_model = integer("Model", 1, "1 constant power, 2 impedance", least=1, most=3)
    vminpu = number("VMinpu", 0.9, "pu", "Below this it is an impedance", least=0.0)
    vmaxpu = number("VMaxpu", 1.1, "pu", "Above this it is an impedance", least=0.0)
    balanced = flag("Balanced", False, "Give positive-sequence current only")
    limitcurrent = flag("LimitCurrent", False, "Hold the current at its value at VMinpu")
    unit_class = integer("Class", 1, "A label for grouping units")
    usermodel = unsupported("UserModel", _NO_LIBRARIES)
    userdata = unsupported("UserData", _NO_LIBRARIES)
    debugtrace = flag("DebugTrace", False, "Accepted; no trace is written")
    kvdc = number("kVDC", 8.0, "kV", "Voltage of the DC link, in dynamics")
    kp = number("Kp", 0.01, "", "Gain of the current and voltage loops, in thousandths")
    pitol = number("PITol", 0.0, "%", "Error below which those loops rest")
    safevoltage = number("SafeVoltage", 80.0, "%", "In dynamics it stops below this; 0 for never")
    safemode = flag("SafeMode", False, "Whether a low voltage has stopped it; read only")
    controlmode = choice("ControlMode", "gfl", "gfl gfm", "Grid-following or grid-forming")
    amplimit = number("AmpLimit", -1.0, "A", "Most current of a phase while it forms the grid")
    amplimitgain = number("AmpLimitGain", 0.8, "", "The share of AmpLimit that it aims at")

    # Line to neutral in delta too. OpenDSS starts from this round figure.
    rated_volts = 7200.0
    kva_given = _kvarmax_given = _kvarmaxabs_given = False

    # What is asked of it, by the script or by a control.
    holds_kvar = False  # rather than a power factor
    kvar_requested = 0.0
    kw_requested = 0.0  # the ceiling in the volt-watt and watt-var modes
    kw_share = 1.0  # the ceiling otherwise, per unit of rated kW
    vw_mode = wv_mode = wp_mode = False
    wp_pf = 1.0  # the power factor that the watt-PF mode asks for

    # What it gave when it last ran, and the var limits that held then.
    inverter_on = True
    kw_out = kvar_out = 0.0
    kvar_limit = kvar_limit_abs = 0.0
    efficiency = 1.0
    # False while the five figures above wait to be worked out after an edit.
    is_current = False

    # What controls report through its state variables.
    vreg = vavg = UNSET
    vv_operation = vw_operation = drc_operation = vvdrc_operation = UNSET
    wp_operation = wv_operation = UNSET

    # Once it may have to form the grid, the solver keeps the legs for that.
    can_form = False
    is_shutting_down = False  # in dynamics, after an overload
    # What the solver's `Ports` remember of it, and of each phase.
    converter_state: tuple[Any, ...] = ()

    def wiring(self) -> Hashable:
        return super().wiring(), self.can_form

    def run(self) -> None:
        """Work out the output, and any change of state, for the conditions last seen."""
        raise NotImplementedError

    def delivered_kva(self) -> complex:
        """The kW and kvar it is set to deliver, after every limit."""
        if not self.is_current:
            self.run()
        return complex(self.kw_out, self.kvar_out)

    def derive_rated_volts(self) -> None:
        self.rated_volts = leg_volts(self.kv, self.phases, "wye")

    def set_kv(self, kv: float) -> None:
        self.kv = kv
        self.derive_rated_volts()

    def set_conn(self, conn: str) -> None:
        super().set_conn(conn)
        self.derive_rated_volts()

    def set_pf(self, pf: float) -> None:
        self.pf, self.holds_kvar = pf, False

    def get_kvar(self) -> float:
        return self.delivered_kva().imag

    def set_kvar(self, kvar: float) -> None:
        self.kvar = self.kvar_requested = kvar
        self.holds_kvar = True

    def set_kva(self, kva: float) -> None:
        self.kva, self.kva_given = kva, True
        if not self._kvarmax_given:
            self.set_kvarmax(kva)
            self._kvarmax_given = False

    def set_kvarmax(self, kvar: float) -> None:
        self.kvarmax, self._kvarmax_given = self._size(kvar), True
        if not self._kvarmaxabs_given:
            self.kvarmaxabs = self.kvarmax

    def set_kvarmaxabs(self, kvar: float) -> None:
        self.kvarmaxabs, self._kvarmaxabs_given = self._size(kvar), True

    def _size(self, kvar: float) -> float:
        if kvar < 0.0:
            self.warn(f"the limit {kvar:g} is read as {-kvar:g}; OpenDSS would reverse the vars")
        return abs(kvar)

    def set_flow_model(self, number: int) -> None:
        if number == 3:
            raise UnsupportedError(f"{self.kind} model 3 is not supported: {_NO_LIBRARIES}")
        self.flow_model = number

    def set_controlmode(self, mode: str) -> None:
        self.controlmode = mode
        if mode == "gfm":
            self.can_form, self.is_shutting_down = True, False

    def set_safemode(self, _: bool) -> None:
        """It can only be read."""

    def finish(self) -> None:
        super().finish()
        if not self.holds_kvar:
            self.reactive_ratio(self.pf)
        if self.effcurve and not self.kva:
            self.warn("with kVA=0 it gives nothing here; OpenDSS divides by zero to read EffCurve")
        self.is_current = False
