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
