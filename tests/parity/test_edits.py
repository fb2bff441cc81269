"""Edits and calls on a solved circuit: OpenDSS's answer, or the right one and one warning."""

import numpy as np
import pytest

import dssflow
from parity.test_random_edits import assert_same_solution, perform, warnings_of
from support import opendss

FEEDER = """
new circuit.t basekv=12.47 bus1=s mvasc3=50 mvasc1=50
new wiredata.w gmrac=.0244 diam=.721 rac=.306 runits=mi radunits=in gmrunits=ft
new wiredata.thin gmrac=.01 diam=.4 rac=.9 runits=mi radunits=in gmrunits=ft
new linespacing.arm nconds=3 nphases=3 x=[-4 0 3] h=[28 28 28] units=ft
new linegeometry.pole nconds=3 nphases=3 spacing=arm wires=[w w w]
new line.l bus1=s bus2=b r1=1 x1=2 r0=2 x0=4
new line.pole bus1=b bus2=c geometry=pole length=1 units=mi
new line.arm bus1=c bus2=d spacing=arm wires=[w w w] length=2 units=kft
new load.x bus1=b kv=12.47 kw=600
new load.far bus1=d kv=12.47 kw=400
new capacitor.k bus1=b kv=12.47 kvar=300
new reactor.r bus1=c kv=12.47 kvar=100
new generator.g bus1=b kv=12.47 kw=100 model=4
new storage.s bus1=b kv=12.47 kwrated=50 kwhrated=900 state=discharging
new monitor.m element=line.l mode=1 ppolar=no
set voltagebases=[12.47]
calcvoltagebases
set tolerance=1e-10 maxiterations=100 maxcontroliter=100
solve
""".strip().splitlines()
MATRIX = "[1 | .2 1.1 | .1 .3 1.2]"
AT_50_HZ = [
    "new transformer.t buses=[b e] kvs=[12.47 12.47] basefreq=50 %loadloss=3",
    "new load.e bus1=e kv=12.47 kw=500",
    "calcvoltagebases",
    "solve",
]
CONTROL = "new capcontrol.c capacitor=k element=line.l type=voltage on=122 off=126 delay=30"


def called(path, name, *values):
    interface = path.partition(".")[0]
    return [(f"{interface}.Name", name), (path, *values)]


def on_both(actions, in_opendss=None):
    """Both engines after the actions and a solve, and dssflow's warnings."""
    ours, theirs = dssflow.dss.NewContext(), opendss()
    perform(theirs, [*FEEDER, *(actions if in_opendss is None else in_opendss), "solve"])
    given = warnings_of(ours, [*FEEDER, *actions, "solve"])
    assert_same_solution(ours, theirs)
    return ours, theirs, given


def assert_one_warning(given, words):
    assert [words in each for each in given] == [True] * bool(words), given


@pytest.mark.parametrize(
    ("actions", "words"),
    [
        ([f"edit line.pole rmatrix={MATRIX}"], ""),
        ([f"edit line.arm xmatrix={MATRIX}"], "give all three"),
        ([f"edit line.arm length=3 cmatrix={MATRIX}"], "give all three"),
        ([f"edit line.arm rmatrix={MATRIX} xmatrix={MATRIX} cmatrix={MATRIX}"], ""),
        ([f"new line.n bus1=b bus2=d geometry=pole rmatrix={MATRIX}"], "give all three"),
        (["edit line.pole length=3 geometry=pole"], ""),
        (["edit line.pole length=5280 units=ft"], ""),
        (["edit capacitor.k xl=20 kvar=300"], ""),
        (["edit capacitor.k states=[0.9]"], ""),
        (["edit reactor.r basefreq=60"], ""),
        (["new pvsystem.p bus1=d kva=0 pmpp=0"], ""),
        (["new pvsystem.p bus1=d kva=0 pmpp=90 pf=0.9 pfpriority=yes"], ""),
        (["new pvsystem.p bus1=d kva=0 pmpp=0", "new expcontrol.e"], ""),
        (["new storage.n bus1=d kwrated=0 kwhrated=0 state=discharging"], ""),
        (["new storage.n bus1=d kva=0 kwrated=90 state=discharging"], ""),
        (["new generator.n bus1=d kw=0 kva=0", "edit capacitor.k kvar=0"], ""),
        ([*called("Loads.kW", "x", 400), "solve", "buildy", "calcvoltagebases"], ""),
        (called("Loads.kV", "x", 12.47), ""),
        (["new pvsystem.p bus1=d kva=90 pmpp=80", "solve", "open line.arm 1"], ""),
        (["set loadmult=0.5", "_solvenocontrol", "set controlmode=off"], ""),
        ([CONTROL, "solve", *called("Capacitors.Open", "k")], "does not notice"),
        (
            [
                *("edit capacitor.k states=[0]", CONTROL, "solve mode=duty stepsize=20 number=1"),
                *("disable capcontrol.c", "solve"),
            ],
            "queued before it was disabled",
        ),
    ],
)
def test_as_in_opendss(actions, words):
    assert_one_warning(on_both(actions)[2], words)


@pytest.mark.parametrize(
    ("actions", "in_opendss", "words"),
    [
        (["edit line.pole units=km"], ["edit line.pole units=km geometry=pole"], "new length"),
        (
            ["edit line.arm wires=[thin thin thin]"],
            ["edit line.arm r1=1 spacing=arm wires=[thin thin thin] units=kft"],
            "new spacing or wires",
        ),
        (
            ["edit wiredata.w rdc=0.9", "edit line.pole geometry=pole"],
            [
                "edit wiredata.w rdc=0.9",
                "linegeometry.pole.wires=[w w w]",
                "line.pole.geometry=pole",
            ],
            "once that geometry is edited",
        ),
        (["edit line.l b1=90"], ["edit line.l b1=90 length=1"], "new B1"),
        (
            [*AT_50_HZ, "edit transformer.t xrconst=yes"],
            [*AT_50_HZ, "edit transformer.t xrconst=yes %loadloss=3"],
            "new XRConst",
        ),
        (["edit capacitor.k harm=4"], ["edit capacitor.k harm=4 kv=12.47"], "new Harm"),
        (["edit reactor.r basefreq=50"], ["edit reactor.r basefreq=50 kv=12.47"], "new BaseFreq"),
        (["edit reactor.r kvar=0"], ["disable reactor.r"], "kvar=0"),
        (["edit capacitor.k kvar=0 xl=5"], ["disable capacitor.k"], "zero size"),
        (
            ["edit capacitor.k cmatrix=[9 | 0 9 | 0 0 9] xl=20"],
            ["edit capacitor.k cuf=9 xl=20"],
            "in series with CMatrix",
        ),
        (called("Loads.kV", "x", 13.8), ["edit load.x kv=13.8"], "kV by a call"),
        (called("Loads.IsDelta", "x", True), ["edit load.x conn=delta"], "Conn by a call"),
        (called("Capacitors.kvar", "k", 90), ["edit capacitor.k kvar=90"], "kvar by a call"),
        (called("Reactors.X", "r", 900), ["edit reactor.r x=900"], "X by a call"),
        (called("Generators.kvar", "g", 9), ["edit generator.g kvar=9"], "kvar by a call"),
        (called("Generators.Vmaxpu", "g", 0.9), ["generator.g.vmaxpu=0.9"], "VMaxpu by a call"),
        (
            [*called("Loads.kW", "x", 400), "solve", "calcvoltagebases"],
            ["edit load.x kw=400"],
            "put BuildY here",
        ),
        (
            [("Circuit.SetActiveElement", "load.x"), ("CktElement.Open", 1, 0)],
            ["disable load.x"],
            "an open load draws nothing",
        ),
        (
            ["new generator.n bus1=d kw=90 model=7", "solve", "open line.arm 1"],
            ["open line.arm 1"],
            "its island has lost the source",
        ),
        (
            ["new pvsystem.p bus1=d kva=60 pmpp=50 kvarmax=90 kvar=70"],
            ["new pvsystem.p bus1=d kva=60 pmpp=50 kvar=60 irradiance=0"],
            "held to its kVA",
        ),
        (["new load.n bus1=lone kw=0"], ["new load.n bus1=lone", "init"], "no admittance reaches"),
        (
            ["new expcontrol.e", "new pvsystem.p bus1=d kva=500"],
            ["new pvsystem.p bus1=d kva=500", "new expcontrol.e"],
            "comes before every inverter",
        ),
        (
            [
                *("new loadshape.a npts=2 mult=[100 300] useactual=yes", "generator.g.daily=a"),
                *("solve mode=daily number=1", "set mode=snap", "edit storage.s state=idling"),
            ],
            ["edit generator.g kw=300 kvar=0", "edit storage.s state=idling"],
            "OpenDSS gives 1 kW",
        ),
        (
            [
                *("new load.n bus1=d xfkva=90 model=6", "new energymeter.e line.l", "solve"),
                *("set numallociterations=1", "allocateloads", "disable load.n"),
            ],
            [],
            "fixed kvar",
        ),
    ],
)
def test_the_right_answer_and_one_warning(actions, in_opendss, words):
    assert_one_warning(on_both(actions, in_opendss)[2], words)


def test_a_setter_warns_once_however_many_elements_it_is_used_on():
    calls = [each for name in ("x", "far") for each in called("Loads.kV", name, 13.2)]
    assert_one_warning(warnings_of(dssflow.dss.NewContext(), FEEDER + calls), "kV by a call")


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["new xycurve.e npts=2 xarray=[0 1] yarray=[.98 .9]", "storage.s.effcurve=e"], "falls"),
        (["edit storage.s dispmode=loadlevel %cutin=30 %cutout=10 %discharge=20"], "load level"),
        ([("Lines.New", "n"), "edit line.n bus1=b bus2=d"], "Lines.New"),
        ([*called("Loads.Phases", "x", 1), "edit load.x kv=7.2"], "Phases by a call"),
        (["open storage.s 1 1"], "rated power"),
        (
            ["new swtcontrol.w switchedobj=line.arm", "reset", "edit swtcontrol.w action=open"],
            "reset with no Normal",
        ),
        (
            ["new transformer.t buses=[d e]", "new regcontrol.r transformer=t bus=e ptphase=2"],
            "PTPhase above 1",
        ),
        (
            [CONTROL, "new line.n bus1=d bus2=e", "new load.n bus1=e", "solve", "open line.n 1"],
            "no voltage base",
        ),
        (
            [
                *("new line.n phases=2 bus1=d.2.3 bus2=e.2.3", "new energymeter.e line.n"),
                *("new load.n phases=1 bus1=e.3 kv=7.2 xfkva=50", "allocateloads"),
            ],
            "by position",
        ),
    ],
)
def test_a_warning_where_no_script_has_opendss_agree(lines, words):
    assert_one_warning(warnings_of(dssflow.dss.NewContext(), [*FEEDER, *lines, "solve"]), words)


def test_a_load_flow_without_initsnap_warns_that_it_sees_new_sunlight():
    array = ["new pvsystem.p bus1=d kva=500", "solve", *called("PVsystems.Irradiance", "p", 0.5)]
    ours = dssflow.dss.NewContext()
    assert_one_warning(warnings_of(ours, [*FEEDER, *array, "_solvenocontrol"]), "InitSnap")
    assert ours.PVsystems.kW() == pytest.approx(250.0)


@pytest.mark.parametrize("ending", ["finishtimestep", "sample", ("Solution.FinishTimeStep",)])
@pytest.mark.parametrize(
    "edit",
    [
        "disable capacitor.k",
        "disable line.arm",
        "enable load.off",
        "open line.arm 1",
        "new pvsystem.p bus1=d kva=500",
        "new line.n bus1=b bus2=d",
    ],
)
def test_a_step_ends_on_the_solution_from_before_an_edit(edit, ending):
    start = ["new load.off bus1=b enabled=no", "set mode=time stepsize=1h number=1"]
    ours, theirs, given = on_both([*start, ("Solution.SolveSnap",), edit, ending])
    readings = []
    for engine in (ours, theirs):
        engine.Monitors.SaveAll()
        engine.Monitors.First()
        engine.Storages.First()
        readings.append([*engine.Monitors.Channel(2), engine.Storages.puSOC()])
    np.testing.assert_allclose(*readings, rtol=1e-6)
    assert not given


def test_a_report_may_take_the_number_of_a_deleted_script(tmp_path):
    script, report = tmp_path / "temp.dss", tmp_path / "v.csv"
    script.write_text("new circuit.c\nsolve\n")
    engine = dssflow.dss.NewContext()
    engine(f'redirect "{script}"')
    script.rename(report)
    with pytest.raises(dssflow.DSSError, match="was read by this run"):
        engine(f'export voltages "{report}"')
    # The same number and other contents, as when the file system hands the number on.
    report.write_text("an earlier report")
    engine(f'export voltages "{report}"')
    assert "SOURCEBUS" in report.read_text()
