"""The numbers that stand for choices, under the names that OpenDSSDirect.py gives them."""

from enum import IntEnum, IntFlag

from dssflow.dssparse.exchange import json_layout, name_styles

DSSJSONFlags = json_layout.JSONFlags
DSSPropertyNameStyle = name_styles.NameStyle


class SolveModes(IntEnum):
    SnapShot, Daily, Yearly, Monte1, LD1, PeakDay, DutyCycle, Direct, MonteFault = range(9)
    FaultStudy, Monte2, Monte3, LD2, AutoAdd, Dynamic, Harmonic, Time, HarmonicT = range(9, 18)


class ControlModes(IntEnum):
    Off, Static, Event, Time, Multirate = range(-1, 4)


class SolutionAlgorithms(IntEnum):
    NormalSolve, NewtonSolve = range(2)


class SolutionLoadModels(IntEnum):
    PowerFlow, Admittance = range(1, 3)


class CktModels(IntEnum):
    Multiphase, PositiveSeq = range(2)


class LoadModels(IntEnum):
    ConstPQ, ConstZ, Motor, CVR, ConstI, ConstPFixedQ, ConstPFixedX, ZIPV = range(1, 9)


class LoadStatus(IntEnum):
    Variable, Fixed, Exempt = range(3)


class GeneratorStatus(IntEnum):
    Variable, Fixed = range(2)


class StorageStates(IntEnum):
    Charging, Idling, Discharging = range(-1, 2)


class LineUnits(IntEnum):
    none, Miles, kFt, km, meter, ft, inch, cm, mm = range(9)


class CoreType(IntEnum):
    shell, one_phase, three_leg, four_leg, five_leg, core_1_phase = 0, 1, 3, 4, 5, 9


class CapControlModes(IntEnum):
    Current, Voltage, KVAR, Time, PF = range(5)


class ActionCodes(IntEnum):
    none, Open, Close, Reset, Lock, Unlock, TapUp, TapDown = range(8)


class OCPDevType(IntEnum):
    none, Fuse, Recloser, Relay = range(4)


class MonitorModes(IntEnum):
    VI, Power, Taps, States, Sequence, Magnitude, PosOnly = 0, 1, 2, 3, 16, 32, 64


class DSSSaveFlags(IntFlag):
    CalcVoltageBases, SetVoltageBases, IncludeOptions, IncludeDisabled = 1, 2, 4, 8
    ExcludeDefault, SingleFile, KeepOrder, ExcludeMeterZones = 16, 32, 64, 128
    IsOpen, ToString = 256, 512


class AutoAddTypes(IntEnum):
    AddGen, AddCap = range(1, 3)


class RandomModes(IntEnum):
    Gaussian, Uniform, LogNormal = range(1, 4)


class YMatrixModes(IntEnum):
    SeriesOnly, WholeMatrix = range(1, 3)


class SparseSolverOptions(IntEnum):
    ReuseNothing, ReuseCompressedMatrix = range(2)
    ReuseSymbolicFactorization, ReuseNumericFactorization = range(2, 4)
    AlwaysResetYPrimInvalid = 1 << 28


class Options(IntEnum):
    PowerFlow, Admittance, NormalSolve, NewtonSolve = 1, 2, 0, 1
    ControlOFF, Static, Event, Time = range(-1, 3)
    Multiphase, PositiveSeq, AddGen, AddCap = 0, 1, 1, 2
    Gaussian, Uniform, LogNormal = range(1, 4)


class DSSCompatFlags(IntFlag):
    NoSolverFloatChecks, BadPrecision, InvControl9611, SaveCalcVoltageBases = 1, 2, 4, 8
    ActiveLine, NoPropertyTracking, SkipSideEffects = 16, 32, 64


class EnergyMeterRegisters(IntEnum):
    kWh, kvarh, MaxkW, MaxkVA, ZonekWh, Zonekvarh, ZoneMaxkW, ZoneMaxkVA = range(8)
    OverloadkWhNorm, OverloadkWhEmerg, LoadEEN, LoadUE = range(8, 12)
    ZoneLosseskWh, ZoneLosseskvarh, LossesMaxkW, LossesMaxkvar = range(12, 16)
    LoadLosseskWh, LoadLosseskvarh, NoLoadLosseskWh, NoLoadLosseskvarh = range(16, 20)
    MaxLoadLosses, MaxNoLoadLosses, LineLosseskWh, TransformerLosseskWh = range(20, 24)
    LineModeLineLoss, ZeroModeLineLoss, ThreePhaseLineLoss, OnePhaseLineLoss = range(24, 28)
    GenkWh, Genkvarh, GenMaxkW, GenMaxkVA, VBaseStart = range(28, 33)


class GeneratorRegisters(IntEnum):
    kWh, kvarh, MaxkW, MaxkVA, Hours, Price = range(6)


class GeneratorVariables(IntEnum):
    Frequency, Theta, Vd, PShaft, dSpeed, dTheta = range(1, 7)


class PVSystemVariables(IntEnum):
    Irradiance, PanelkW, P_TFactor, Efficiency, Vreg, Vavg_DRC, volt_var, volt_watt = range(1, 9)
    DRC, VV_DRC, watt_pf, watt_var, kW_out_desired, GridVoltage, di_dt, it = range(9, 17)
    itHistory, RatedVDC, AvgDutyCycle, Target_Amps, SeriesL, MaxAmps_phase = range(17, 23)


class StorageVariables(IntEnum):
    kWh, State, kWOut, kWIn, kvarOut, DCkW, kWTotalLosses, kWInvLosses = range(1, 9)
    kWIdlingLosses, kWChDchLosses, kWhChng, InvEff, InverterON, Vref, Vavg_DRC = range(9, 16)
    VV_Oper, VW_Oper, DRC_Oper, VV_DRC_Oper, WP_Oper, WV_Oper, kWDesired = range(16, 23)
    kW_VW_Limit, Limit_kWOut_Function, kVA_Exceeded, GridVoltage, di_dt, it = range(23, 29)
    itHistory, RatedVDC, AvgDutyCycle, Target_Amps, SeriesL, MaxAmps_phase = range(29, 35)
