"""The options of `Set`, `Solve` and `Get`, and the simulation clock."""

from __future__ import annotations

from typing import NamedTuple

from .command_options import CommandOptions
from .element import Element
from .errors import ScriptError, UnsupportedError
from .harmonic_options import HarmonicOptions
from .later_options import LATER_ORDER, LaterOptions
from .laws import law
from .limits import MAX_ITERATIONS, MAX_STEPS, MAX_YEAR
from .passive_options import PassiveOptions
from .properties import choice, flag, integer, number, numbers, reference, seconds, text
from .study_options import StudyOptions

TIME_SERIES_MODES = ("daily", "yearly", "duty", "time", "peakday")
# These solve and record one case after another, in place of following the clock.
CASE_MODES = ("m1", "m2", "m3", "mf", "ld1", "ld2")
# In these, machines and inverters take their dynamic models.
DYNAMIC_MODES = ("dynamic", "faultstudy", "mf")
HARMONIC_MODES = ("harmonic", "harmonict")
_DAILY_SHAPE_MODES = ("peakday", "m2", "m3", "ld1", "ld2")
_MODES = (
    "snap|snapshot daily yearly|yearlyvq? m1 ld1 peakday duty|dutycycle|dutyvq? direct mf "
    "faultstudy m2 m3 ld2 autoadd dynamic|dynamics harmonic|harmonics time harmonict"
)
_CONTROL_MODES = "off static|none?|timedriven?|eventdriven? event time multirate"
# The step in seconds and the number of steps that choosing a mode sets; None leaves it alone.
_MODE_STEPS: dict[str, tuple[float | None, int | None]] = {
    "snap": (None, 1),
    "daily": (3600.0, 24),
    "peakday": (3600.0, 24),
    "yearly": (3600.0, 8760),
    "duty": (1.0, None),
    "time": (3600.0, 1),
    "dynamic": (0.001, None),
    "harmonict": (3600.0, 1),
    "m2": (3600.0, None),
    "ld1": (3600.0, None),
}
_METERED_MODES = ("daily", "yearly", "m1", *_DAILY_SHAPE_MODES)
_MODE_CONTROLS = {"duty": "time", "dynamic": "time", "harmonic": "off", "harmonict": "off"}


class Clock(NamedTuple):
    """What the laws of devices and controls may know of the moment."""

    hours: float  # at which shapes are read
    seconds: float  # since hour 0
    sec: float  # past the hour
    time_of_day: float
    stepsize: float
    has_shapes: bool
    is_static: bool  # control delays put actions in order, and no time passes
    iteration: int  # the round of control actions, from 1


@law
def clock_at(
    hour: int,
    sec: float,
    hours: float,
    stepsize: float,
    has_shapes: bool,
    is_static: bool,
    iteration: int,
) -> Clock:
    seconds, time_of_day = hour * 3600.0 + sec, hour % 24 + sec / 3600.0
    return Clock(hours, seconds, sec, time_of_day, stepsize, has_shapes, is_static, iteration)


class Options(CommandOptions, HarmonicOptions, StudyOptions, PassiveOptions, LaterOptions):
    order = """
        type element hour sec year frequency stepsize mode random number time class_ object circuit
        editor tolerance maxiterations h loadmodel loadmult normvminpu normvmaxpu emergvminpu
        emergvmaxpu pct_mean pct_stddev ldcurve pct_growth genkw genpf capkvar addtype
        allowduplicates zonelock ueweight lossweight ueregs lossregs voltagebases algorithm
        trapezoidal autobuslist controlmode tracecontrol genmult defaultdaily defaultyearly
        allocationfactors cktmodel pricesignal pricecurve terminal basefrequency harmonics
        maxcontroliter bus datapath keeplist reduceoption demandinterval pct_normal diverbose
        casename markercode nodewidth log recorder overloadreport voltexceptionreport cfactors
        showexport numallociterations defaultbasefrequency markswitches switchmarkercode daisysize
        marktransformers transmarkercode transmarkersize loadshapeclass earthmodel querylog
        markcapacitors markregulators markpvsystems markstorage capmarkercode regmarkercode
        pvmarkercode storemarkercode capmarkersize regmarkersize pvmarkersize storemarkersize
        neglectloady markfuses fusemarkercode fusemarkersize markreclosers reclosermarkercode
        reclosermarkersize registryupdate markrelays relaymarkercode relaymarkersize processtime
        totaltime steptime sampleenergymeters miniterations dssvisualizationtool keepload zmag
        seasonrating seasonsignal linetypes eventlogdefault longlinecorrection showreports numcpus
        numcores numactors activeactor cpu actorprogress parallel concatenatereports numanodes
        idealregulators antifloat epsilon epsilonratio epsilonangle seed
    """
    later_order = order.partition("sampleenergymeters")[0] + LATER_ORDER

    type = text("Type", "", "Make a class the active one")
    element = text("Element", "", "Make an object the active one")
    hour = integer("Hour", 0, "Whole hours on the clock", least=0)
    sec = number("Sec", 0.0, "s", "Seconds past the hour", least=0.0, most=1e12)
    year = integer("Year", 0, "Study year, for load growth", least=0, most=MAX_YEAR)
    frequency = number("Frequency", 60.0, "Hz", "Frequency of the solution", least=1e-6)
    stepsize = seconds("StepSize", 0.001, "Length of a time step")
    mode = choice("Mode", "snap", _MODES, "What Solve does")
    time = numbers("Time", (0.0, 0.0), "h, s", "Hour and Sec together")
    class_ = text("Class", "", "Same as Type")
    object = text("Object", "", "Same as Element")
    circuit = text("Circuit", "", "Name of the circuit")
    tolerance = number("Tolerance", 1e-4, "pu", "Voltage change that ends a solve", least=0.0)
    maxiterations = integer("MaxIterations", 15, "Iteration limit", least=1, most=MAX_ITERATIONS)
    h = seconds("h", 0.001, "Same as StepSize")
    loadmodel = choice("LoadModel", "powerflow", "powerflow admittance", "How loads are solved")
    loadmult = number("LoadMult", 1.0, "", "Scales every load that is not fixed or exempt")
    normvminpu = number("NormVminpu", 0.95, "pu", "Lowest normal voltage")
    normvmaxpu = number("NormVmaxpu", 1.05, "pu", "Highest normal voltage")
    emergvminpu = number("EmergVminpu", 0.90, "pu", "Lowest emergency voltage")
    emergvmaxpu = number("EmergVmaxpu", 1.08, "pu", "Highest emergency voltage")
    pct_growth = number("%Growth", 2.5, "%", "Yearly growth of loads without a growth shape")
    allowduplicates = flag("AllowDuplicates", False, "Let two circuit elements share a name")
    zonelock = flag("ZoneLock", False, "Keep meter zones as they are when the circuit changes")
    voltagebases = numbers(
        "VoltageBases",
        (0.208, 0.48, 12.47, 24.9, 34.5, 115.0, 230.0),
        "kV",
        "Line-to-line levels that CalcVoltageBases chooses from",
    )
    algorithm = choice("Algorithm", "normal", "normal|*? newton ncim", "How a load flow iterates")
    trapezoidal = flag("Trapezoidal", False, "Meters integrate by the trapezoidal rule")
    controlmode = choice("ControlMode", "static", _CONTROL_MODES, "How control delays elapse")
    genmult = number("GenMult", 1.0, "", "Scales every generator that is not fixed")
    defaultdaily: Element | None = reference("DefaultDaily", "LoadShape", "Daily dispatch signal")
    defaultyearly: Element | None = reference(
        "DefaultYearly", "LoadShape", "Yearly dispatch signal"
    )
    allocationfactors = number("AllocationFactors", 0.5, "", "Set on every load", positive=True)
    cktmodel = choice("CktModel", "multiphase", "multiphase positive", "Phases or one sequence")
    pricesignal = number("PriceSignal", 25.0, "per MWh", "Present price, for dispatch")
    pricecurve: Element | None = reference("PriceCurve", "PriceShape", "Price over time")
    terminal = integer("Terminal", 1, "Active terminal of the active element", least=1)
    basefrequency = number("BaseFrequency", 60.0, "Hz", "Frequency of the circuit", least=1.0)
    maxcontroliter = integer(
        "MaxControlIter", 10, "Limit on rounds of control actions", least=1, most=MAX_ITERATIONS
    )
    bus = text("Bus", "", "Make a bus the active one")
    datapath = text("DataPath", "", "Folder for relative file names and for reports")
    demandinterval = flag("DemandInterval", False, "Meters write a row for each step")
    pct_normal = number("%Normal", 0.0, "%", "Rate lines at this share of their emergency rating")
    diverbose = flag("DIVerbose", False, "Write a demand-interval file for each meter")
    casename = text("CaseName", "", "Prefix of report files; the circuit's name by default")
    overloadreport = flag("OverloadReport", False, "List overloads at each demand interval")
    voltexceptionreport = flag("VoltExceptionReport", False, "List voltage violations likewise")
    cfactors = number("CFactors", 4.0, "", "Set CFactor on every load", positive=True)
    numallociterations = integer(
        "NumAllocIterations", 2, "Rounds of AllocateLoads", least=0, most=MAX_ITERATIONS
    )
    defaultbasefrequency = number(
        "DefaultBaseFrequency", 60.0, "Hz", "Frequency of new circuits; outlasts Clear", least=1.0
    )
    loadshapeclass = choice(
        "LoadShapeClass", "none", "none daily yearly duty", "Shapes that time mode follows"
    )
    earthmodel = choice("EarthModel", "deri", "carson fullcarson deri", "Default for new lines")
    sampleenergymeters = flag("SampleEnergyMeters", False, "Sample meters at each step")
    miniterations = integer("MinIterations", 2, "Fewest iterations", least=0, most=MAX_ITERATIONS)
    seasonrating = flag("SeasonRating", False, "Use seasonal ratings and targets")
    seasonsignal = text("SeasonSignal", "", "XYCurve that gives the season for each hour")
    eventlogdefault = flag("EventLogDefault", False, "New controls write to the event log")
    longlinecorrection = flag("LongLineCorrection", False, "Treat sequence lines as distributed")

    idealregulators = flag(
        "IdealRegulators", False, "Extension: regulating transformers have no impedance"
    )
    antifloat = choice(
        "AntiFloat", "ppm", "ppm epsilon", "Extension: what ties ungrounded windings to ground"
    )
    epsilon = number(
        "Epsilon",
        1e-6,
        "pu",
        "Extension: admittance to ground over leakage admittance; chooses AntiFloat=epsilon",
        least=0.0,
        most=1.0,
    )
    epsilonratio = number(
        "EpsilonRatio", 0.5, "", "Extension: mutual over self epsilon", least=0.0, most=0.999
    )
    epsilonangle = number(
        "EpsilonAngle",
        0.0,
        "degrees",
        "Extension: 0 makes epsilon a conductance, 90 a reactor",
        least=0.0,
        most=90.0,
    )

    # Last, since from here on its name hides the function that declares numbers.
    number = integer("Number", 100, "Steps that one Solve takes", least=0, most=MAX_STEPS)

    # The time that one sample of a meter or one update of a battery stands for.
    interval_hours = 1.0
    _chosen_controlmode = "static"
    _chosen_loadmodel = "powerflow"
    _skipped: tuple[int, float, float] | None = None

    def __init__(self, base_frequency: float) -> None:
        self.defaultbasefrequency = self.basefrequency = self.frequency = base_frequency

    @property
    def hours(self) -> float:
        """The time at which shapes are read: the clock in hours, but for `skip_to`."""
        if self._skipped and self.has_skipped:
            return self._skipped[2]
        return self.hour + self.sec / 3600.0

    @property
    def has_skipped(self) -> bool:
        return bool(self._skipped and self._skipped[:2] == (self.hour, self.sec))

    @property
    def clock_seconds(self) -> float:
        return self.hour * 3600.0 + self.sec

    @property
    def growth_factor(self) -> float:
        return float((1.0 + self.pct_growth / 100.0) ** (self.year - 1)) if self.year else 1.0

    @property
    def shape_class(self) -> str:
        """Which shapes elements follow now: daily, yearly, duty or none."""
        if self.mode in ("time", "dynamic"):
            return self.loadshapeclass
        if self.mode in _DAILY_SHAPE_MODES:
            return "daily"
        return self.mode if self.mode in TIME_SERIES_MODES else "none"

    @property
    def is_dynamic(self) -> bool:
        return self.mode in DYNAMIC_MODES

    @property
    def is_harmonic(self) -> bool:
        return self.mode in HARMONIC_MODES

    @property
    def patient_iterations(self) -> int:
        """The limit outside scripts. Unless one was set, 15 would stop a tight solve too early."""
        return self.maxiterations if "maxiterations" in vars(self) else 200

    def clock(self, iteration: int = 0) -> Clock:
        has_shapes, is_static = self.shape_class != "none", self.controlmode == "static"
        return clock_at(
            self.hour, self.sec, self.hours, self.stepsize, has_shapes, is_static, iteration
        )

    def advance(self) -> None:
        """Move the clock one step on."""
        carried, self.sec = divmod(self.sec + self.stepsize, 3600.0)
        self.hour += int(carried)
        self._skipped = None

    def coming(self, count: int) -> list[tuple[int, float]]:
        """Hour and seconds, now and at the following steps, rounded just as the clock will be."""
        hour, sec, stepsize = self.hour, self.sec, self.stepsize
        clocks = []
        for _ in range(count):
            clocks.append((hour, sec))
            carried, sec = divmod(sec + stepsize, 3600.0)
            hour += int(carried)
        return clocks

    def skip_to(self, seconds: float) -> None:
        """Move the clock to a control action. As in OpenDSS, shapes stay at the step's own time."""
        hours, (hour, self.sec) = self.hours, divmod(seconds, 3600.0)
        self.hour = int(hour)
        self._skipped = self.hour, self.sec, hours

    def set_mode(self, mode: str) -> None:
        stepsize, steps = _MODE_STEPS.get(mode, (None, None))
        if self.is_harmonic and mode not in HARMONIC_MODES:
            self.frequency = self.basefrequency
        self.mode = mode
        self.stepsize = stepsize or self.stepsize
        self.number = steps or self.number
        self.hour, self.sec = int(mode == "ld2"), 0.0
        # As in OpenDSS, LD2 puts the clock at hour 1 and leaves the shapes at hour 0.
        self._skipped = (1, 0.0, 0.0) if mode == "ld2" else None
        self.trapezoidal = mode in ("ld1", "ld2")
        if mode in ("snap", "yearly", "time", "harmonict", "m1", "m3", "autoadd"):
            self.interval_hours = 1.0
        self.controlmode = _MODE_CONTROLS.get(mode, self._chosen_controlmode)
        self.loadmodel = "admittance" if self.is_harmonic else self._chosen_loadmodel
        self.sampleenergymeters = mode in _METERED_MODES

    def set_loadmodel(self, model: str) -> None:
        self.loadmodel = self._chosen_loadmodel = model

    def set_controlmode(self, mode: str) -> None:
        if mode == "multirate":
            raise UnsupportedError("the control mode 'multirate' is not supported")
        self.controlmode = self._chosen_controlmode = mode

    def set_epsilon(self, share: float) -> None:
        self.epsilon, self.antifloat = share, "epsilon"

    def set_year(self, year: int) -> None:
        self.year, self.hour, self.sec = year, 0, 0.0

    def set_hour(self, hour: int) -> None:
        self.hour, self._skipped = hour, None

    def get_time(self) -> tuple[float, float]:
        return self.hour, self.sec

    def set_time(self, values: tuple[float, ...]) -> None:
        hour, sec = (*values, 0.0, 0.0)[:2]
        if not (0 <= hour < 1e9 and 0 <= sec < 1e12):
            raise ScriptError("Time takes an hour and seconds, neither negative")
        self.hour, self.sec, self._skipped = round(hour), sec, None

    def get_h(self) -> float:
        return self.stepsize

    def set_stepsize(self, stepsize: float) -> None:
        self.stepsize, self.interval_hours = stepsize, stepsize / 3600.0

    set_h = set_stepsize

    def set_basefrequency(self, frequency: float) -> None:
        self.basefrequency = self.frequency = frequency

    def set_defaultbasefrequency(self, frequency: float) -> None:
        self.defaultbasefrequency = self.basefrequency = self.frequency = frequency
