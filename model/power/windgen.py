"""WindGen: a wind turbine's nameplate. Its output at a wind speed is in the solver's bank."""

from __future__ import annotations

import math
from typing import Self

from dssflow.model.core.errors import ModelError, UnsupportedError
from dssflow.model.core.properties import flag, integer, number, reference, unsupported
from dssflow.model.core.units import leg_volts
from dssflow.model.shapes.loadshape import LoadShape
from dssflow.model.shapes.xycurve import XYCurve

from .one_terminal import SizedByShape

BY_POWER_FACTOR, BY_VOLTAGE = 1, 2
_MODELS = (1, 2, 4, 5)
_NO_LIBRARIES = "models in external libraries cannot be loaded"
_NO_DYNAMICS = "a WindGen has no model for dynamics here"
_FOR_DYNAMICS = "Belongs to dynamics; not used"
_TURBINE = "vwind qmode vv_curve ag cp lamda p pd ploss rad vcutin vcutout".split()


class WindGen(SizedByShape):
    """Delivers the power of the wind, up to its kW. Its shapes give wind speeds."""

    kind = "WindGen"
    order = """phases bus1 kv kw pf generator_model yearly daily duty conn kvar generator_class
        debugtrace vminpu vmaxpu kva mva usermodel userdata dutystart dynamiceq dynout rthev xthev
        vss pss qss vwind qmode simmechflg apcflg qflg delt0 n_wtg vv_curve ag cp lamda p pd ploss
        rad vcutin vcutout spectrum basefreq enabled like"""
    not_copied = frozenset(_TURBINE)
    variable_names = tuple(
        """userTrip wtgTrip Pcurtail Pcmd Pgen Qcmd Qgen Vref Vmag vwind WtRef WtAct dOmg dFrqPuTest
        QMode Qref PFref thetaPitch Pg Ps Pr s""".split()
    )

    kw = number("kW", 1000.0, "kW", "Most that it delivers; with kVA given, kVA times PF")
    pf = number("PF", 0.88, "", "Power factor; negative to absorb kvar", least=-1.0, most=1.0)
    generator_model = integer(
        "Model", 1, "1 constant power, 2 impedance, 4 fixed Q, 5 fixed reactance", least=1
    )
    kvar = number("kvar", 60.0, "kvar", "Reactive rating; PF then follows it")
    generator_class = integer("Class", 1, "A label for grouping")
    debugtrace = flag("DebugTrace", False, "Accepted; no trace is written")
    vminpu = number("VMinpu", 0.9, "pu", "Below this it is an impedance", least=0.0)
    vmaxpu = number("VMaxpu", 1.1, "pu", "Above this it is an impedance", least=0.0)
    kva = number("kVA", 1000.0 / 0.88, "kVA", "Rating; kW and kvar then follow it", positive=True)
    mva = number("MVA", 1.0 / 0.88, "MVA", "The rating in MVA", positive=True)
    usermodel = unsupported("UserModel", _NO_LIBRARIES)
    userdata = unsupported("UserData", _NO_LIBRARIES)
    dutystart = number("DutyStart", 0.0, "h", "Where in the Duty shape it starts")
    dynamiceq = unsupported("DynamicEq", _NO_DYNAMICS)
    dynout = unsupported("DynOut", _NO_DYNAMICS)
    rthev = number("RThev", 0.0, "pu", _FOR_DYNAMICS)
    xthev = number("XThev", 0.05, "pu", _FOR_DYNAMICS)
    vss = number("VSS", 1.0, "pu", _FOR_DYNAMICS)
    pss = number("PSS", 1.0, "pu", _FOR_DYNAMICS)
    qss = number("QSS", 0.0, "pu", _FOR_DYNAMICS)
    vwind = number("VWind", 12.0, "m/s", "Wind speed; a time series leaves its last one here")
    qmode = integer("QMode", 0, "0 no reactive power, 1 by PF, 2 by VV_Curve", least=0, most=2)
    simmechflg = integer("SimMechFlg", 1, _FOR_DYNAMICS)
    apcflg = integer("APCFlg", 0, _FOR_DYNAMICS)
    qflg = integer("QFlg", 1, _FOR_DYNAMICS)
    delt0 = number("delt0", 5e-5, "s", _FOR_DYNAMICS)
    n_wtg = integer("N_WTG", 1, "Turbines, in dynamics; it does not scale a load flow")
    vv_curve: XYCurve | None = reference("VV_Curve", "XYcurve", "Share of kvar by voltage in pu")
    ag = number("Ag", 1.0 / 90.0, "", "Gearbox ratio", positive=True)
    cp = number("Cp", 0.41, "", "Share of the wind's power that the rotor takes")
    lamda = number("Lamda", 7.95, "", "Tip speed over wind speed", positive=True)
    p = number("P", 2.0, "", "Pole pairs", positive=True)
    pd = number("pd", 1.225, "kg/m3", "Density of the air")
    ploss: XYCurve | None = reference("PLoss", "XYcurve", "Percent lost, by wind speed")
    rad = number("Rad", 40.0, "m", "Radius of the rotor", positive=True)
    vcutin = number("VCutIn", 5.0, "m/s", "Below this wind speed it stands still")
    vcutout = number("VCutOut", 23.0, "m/s", "Above this one too")

    # To neutral, even in delta. OpenDSS starts from this round figure.
    base_volts = 7200.0
    fixed_kvar = 60.0  # of models 4 and 5: kvar as the statement left it, before kVA has its say
    is_kva_given = False

    def set_kv(self, kv: float) -> None:
        self.kv, self.base_volts = kv, leg_volts(kv, self.phases, "wye")

    def set_conn(self, conn: str) -> None:
        super().set_conn(conn)
        self.set_kv(self.kv)

    def set_kw(self, kw: float) -> None:
        self.kw = kw
        self.set_pf(self.pf)

    def set_pf(self, pf: float) -> None:
        self.pf, self.kvar = pf, self.kw * self.reactive_ratio(pf)

    def set_kvar(self, kvar: float) -> None:
        if not self.kw:
            raise ModelError(f"{self.full_name}: kvar gives no power factor at a kW of 0")
        self.kvar, self.pf = kvar, self.kw / math.hypot(self.kw, kvar)
        if self.kw * kvar < 0.0:
            self.pf = -self.pf

    def set_generator_model(self, law: int) -> None:
        if law not in _MODELS:
            raise UnsupportedError(
                f"WindGen model {law} is not supported", hint="the models are 1, 2, 4 and 5"
            )
        self.generator_model = law

    def set_kva(self, kva: float) -> None:
        self.kva, self.is_kva_given = kva, True

    def get_mva(self) -> float:
        return self.kva / 1000.0

    def set_mva(self, mva: float) -> None:
        self.set_kva(1000.0 * mva)

    def _follow(self, shape: LoadShape | None) -> LoadShape | None:
        if shape and shape.useactual:
            self.kw = shape.pmax
            self.set_kvar(shape.qmax)
            self.warn(
                f"as in OpenDSS, {shape.full_name} has UseActual, so its highest wind speed "
                "becomes the kW and PF changes with it; give the ratings after the shape"
            )
        return shape

    def set_like(self, other: Self | None) -> None:
        super().set_like(other)
        lost = [each for each in _TURBINE if other and getattr(other, each) != getattr(self, each)]
        if lost:
            self.warn(f"as in OpenDSS, like= does not copy {', '.join(lost)}")

    def finish(self) -> None:
        super().finish()
        self.fixed_kvar = self.kvar
        if self.is_kva_given:
            self.kw = self.kva * abs(self.pf)
            self.kvar = math.sqrt(max(self.kva**2 - self.kw**2, 0.0))
        else:
            self.kva = self.kw / abs(self.pf)
