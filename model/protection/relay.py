"""Relay: a breaker tripped by current, voltage, power, unbalance or impedance."""

from __future__ import annotations

from dssflow.model.core.arrays import Phasors
from dssflow.model.core.properties import choice, flag, number, reference, text
from dssflow.model.core.units import SQRT3
from dssflow.model.power.equation_user import variable_names

from .device import BREAKER_STATE, Breaker
from .tcc_curve import TCCCurve

_TYPES = "current voltage reversepower 46|f46 47|f47 generic distance td21 doc"


class Relay(Breaker):
    """Type sets Delay, and for some types the shots, so give it first."""

    kind = "Relay"
    order = """monitoredobj monitoredterm switchedobj switchedterm type phasecurve groundcurve
        phasetrip groundtrip tdphase tdground phaseinst groundinst reset shots recloseintervals
        delay overvoltcurve undervoltcurve kvbase pickup47 baseamps46 pickup46 isqt46 variable
        overtrip undertrip breakertime action z1mag z1ang z0mag z0ang mphase mground eventlog
        debugtrace distreverse normal state doc_tiltanglelow doc_tiltanglehigh doc_tripsettinglow
        doc_tripsettinghigh doc_tripsettingmag doc_delayinner doc_phasecurveinner
        doc_phasetripinner doc_tdphaseinner doc_p1blocking basefreq enabled like"""
    not_copied = BREAKER_STATE.union(
        "debugtrace will_reset last_action opens_at cause last_cycle quiet_steps".split()
    )

    type = choice("Type", "current", _TYPES, "What it responds to")
    phasecurve: TCCCurve | None = reference("PhaseCurve", "TCC_Curve", "For phase currents")
    groundcurve: TCCCurve | None = reference("GroundCurve", "TCC_Curve", "For residual current")
    tdphase = number("TDPhase", 1.0, "", "Multiplies the time from PhaseCurve")
    tdground = number("TDGround", 1.0, "", "Multiplies the time from GroundCurve")
    phaseinst = number("PhaseInst", 0.0, "A", "For a first trip at once; kW for reverse power")
    delay = number("Delay", 0.0, "s", "A definite time to trip, in place of the curves")
    overvoltcurve: TCCCurve | None = reference("OvervoltCurve", "TCC_Curve", "For high voltage")
    undervoltcurve: TCCCurve | None = reference("UndervoltCurve", "TCC_Curve", "For low voltage")
    kvbase = number("kVBase", 0.0, "kV", "Rated voltage: line-to-line unless on one phase")
    pickup47 = number("47%Pickup", 2.0, "%", "Negative-sequence voltage that trips type 47")
    baseamps46 = number("46BaseAmps", 100.0, "A", "Base current of type 46", positive=True)
    pickup46 = number("46%Pickup", 20.0, "%", "Negative-sequence current that trips type 46")
    isqt46 = number("46isqt", 1.0, "pu2 s", "Heating that type 46 allows when Delay is 0")
    variable = text("Variable", "", "State variable that a generic relay watches")
    overtrip = number("Overtrip", 1.2, "", "Upper limit of that variable")
    undertrip = number("Undertrip", 0.8, "", "Lower limit of that variable")
    breakertime = number("BreakerTime", 0.0, "s", "Time that the breaker takes to open")
    z1mag = number("Z1Mag", 0.7, "ohm", "Positive-sequence impedance of the line", positive=True)
    z1ang = number("Z1Ang", 64.0, "degrees", "Its angle")
    z0mag = number("Z0Mag", 2.1, "ohm", "Zero-sequence impedance of the line")
    z0ang = number("Z0Ang", 68.0, "degrees", "Its angle")
    mphase = number("MPhase", 0.7, "", "Reach for phase faults, as a share of the line")
    mground = number("MGround", 0.7, "", "Reach for ground faults")
    debugtrace = flag("DebugTrace", False, "Not used")
    distreverse = flag("DistReverse", False, "A distance relay looks backward")
    doc_tiltanglelow = number("DOC_TiltAngleLow", 90.0, "degrees", "Slope of the near boundary")
    doc_tiltanglehigh = number("DOC_TiltAngleHigh", 90.0, "degrees", "Slope of the far boundary")
    doc_tripsettinglow = number("DOC_TripSettingLow", 0.0, "A", "Reverse current at the near one")
    doc_tripsettinghigh = number("DOC_TripSettingHigh", -1.0, "A", "At the far one, if positive")
    doc_tripsettingmag = number("DOC_TripSettingMag", -1.0, "A", "Radius of a circular boundary")
    doc_delayinner = number("DOC_DelayInner", -1.0, "s", "Time to trip between the boundaries")
    doc_phasecurveinner: TCCCurve | None = reference(
        "DOC_PhaseCurveInner", "TCC_Curve", "Curve for between the boundaries"
    )
    doc_phasetripinner = number("DOC_PhaseTripInner", 1.0, "A", "Current that this curve calls 1")
    doc_tdphaseinner = number("DOC_TDPhaseInner", 1.0, "", "Multiplies the time from this curve")
    doc_p1blocking = flag("DOC_P1Blocking", True, "Hold while the net power flows forward")

    will_reset = False
    last_action = 0  # the handle of the action that it queued last
    opens_at = -1.0  # seconds past the hour, for a voltage relay
    cause = ""
    # For type td21: its volts and amperes at each step of a cycle, the oldest first, and the steps
    # for which it stays blind.
    last_cycle: tuple[tuple[Phasors, Phasors], ...] = ()
    quiet_steps = 0

    def set_type(self, kind: str) -> None:
        delay = 0.0 if kind in ("current", "voltage", "doc") else 0.1
        if self.delay not in (0.0, 0.1, delay):
            self.warn("as in OpenDSS, Type discards the Delay given before it")
        self.type, self.delay = kind, delay
        if kind == "current":
            self.set_recloseintervals(Relay.recloseintervals)
        self.shots = {"voltage": 2, "doc": 1}.get(kind, self.shots)

    @property
    def base_volts(self) -> float:
        return 1000.0 * self.kvbase / (1.0 if self.monitored.phases == 1 else SQRT3)

    @property
    def is_busy(self) -> bool:
        awaits_voltage = self.type == "voltage" and self.state == "open" and not self.is_locked_out
        awaits_reset = self.type == "distance" and self.shot > 1 and not self.will_reset
        return self.will_open or awaits_voltage or (awaits_reset and not self.is_locked_out)

    def watched_variable(self) -> tuple[int, str]:
        """For type generic: the place and the name of the first that begins as Variable does."""
        names = variable_names(self.monitored)
        for place, name in enumerate(names):
            if name.lower().startswith(self.variable):
                return place, name
        raise self.invalid(
            f"{self.monitored.full_name} has no state variable '{self.variable}'",
            hint=f"it has {', '.join(names)}" if names else "watch a machine or an inverter",
        )

    def set_variable(self, name: str) -> None:
        self.variable = name.lower()

    def finish(self) -> None:
        if self.type == "generic" and self.monitoredobj:
            self.watched_variable()
        super().finish()

    def restart(self) -> None:
        super().restart()
        self.will_reset, self.opens_at = False, -1.0
