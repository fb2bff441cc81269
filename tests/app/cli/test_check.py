import json
from pathlib import Path

import numpy as np
import pytest

import dssflow
from dssflow.cli import main
from support import CASES

FEEDER = """New Circuit.c bus1=s basekv=12.47
New Line.main bus1=s bus2=mid
New Line.tap bus1=mid.1 bus2=end.1 phases=1
"""
BASES = "\nSet VoltageBases=[12.47 .48 .208]\nCalcVoltageBases\n"
DELTA = "New Transformer.x buses=[mid lv] conns=[delta delta] kvs=[12.47 .48]"
# The statements, the first of them at fault; the kind of finding; words of its message and fix.
FAULTS = [
    (f"{DELTA} ppm=0", "floating", "winding 2 (delta)", "ppm_antifloat"),
    (f"{DELTA} ppm=0\nNew Load.y bus1=lv kv=.48", "floating", "through loads", "ground"),
    ("New Line.x bus1=midd bus2=far\nNew Load.y bus1=far", "island", "Load.y", "'mid'"),
    ("New Load.x bus1=nowhere", "island", "bus nowhere", "connect"),
    ("New Load.x bus1=far\nNew Line.y bus1=mid bus2=far enabled=no",
     "island", "far", "Enable Line.y"),
    ("New Line.x bus1=mid bus2=far\nNew Load.y bus1=far\nOpen Line.x 1",
     "island", "far", "Close Line.x"),
    ("New Line.x bus1=end bus2=far", "no-path", "end.2, end.3, far.2", "Phases"),
    ("New Line.x bus1=mid bus2=far\nNew Load.y bus1=far\nOpen Line.x 1 2",
     "no-path", "far.2", "Close"),
    ("New Transformer.x buses=[end lv] kvs=[12.47 .48] conns=[d y]", "no-path", "end.2", "Phases"),
    ("New Load.x bus1=end.2 phases=1 kv=7.2", "missing-phase", "end.2", "Bus1"),
    ("New Load.x bus1=end.1.3 phases=1 conn=delta", "missing-phase", "end.3", "Bus1"),
    ("New Load.x bus1=end.4 phases=1 kv=7.2", "missing-phase", "end.4", "Bus1"),
    ("New Capacitor.x bus1=end", "missing-phase", "only on end.1", "Phases"),
    ("New Load.x bus1=end.1 phases=1 kv=12.47", "rating", "1.73 times", "kV=7.2"),
    ("New Load.x bus1=mid kv=7.2", "rating", "0.577 times", "kV=12.47"),
    ("New Generator.x bus1=mid kv=.48 kw=1", "rating", "bus mid", "kV=12.47"),
    ("New Capacitor.x bus1=mid kv=4.16 kvar=9", "rating", "bus mid", "kV=12.47"),
    ("New Transformer.x buses=[mid lv] kvs=[12.47 4.16]", "no-base", "4.16", "VoltageBases"),
    ("New Line.x bus1=mid bus2=far r1=-.1", "resistance", "gives power", "positive"),
    ("New Line.x bus1=mid bus2=far phases=2 rmatrix=[1|2 1]",
     "resistance", "gives power", "mutual"),
    ("New Line.x bus1=mid bus2=far r1=0 r0=0", "resistance", "no loss", "positive"),
    ("New Reactor.x bus1=mid bus2=far r=-1 x=1", "resistance", "gives power", "positive"),
    ("New Reactor.x bus1=mid z1=[90 90] z2=[9 20] z0=[90 90]", "asymmetry", "symmetric", "Z2"),
    ("New Line.x bus1=mid bus2=far phases=2 rmatrix=[1 .5|.2 1]",
     "asymmetry", "symmetric", "agree"),
    ("New Load.x bus1=mid kw=9e5", "size", "more than any bus", "watts"),
    ("New Load.x bus1=end.1 phases=1 kv=7.2 kw=2e5", "size", "no-load voltage", "watts"),
    ("New Generator.x bus1=mid kw=2e6 model=2", "size", "more than any bus", "watts"),
    ("New Capacitor.x bus1=mid kvar=1.2e6", "size", "more than any bus", "watts"),
    ("New LoadShape.x npts=2 mult=[900 1e3]\nNew Load.y bus1=mid kw=1e3 daily=x",
     "size", "Load.y", "UseActual"),
    ("New Transformer.x buses=[mid lv] kvs=[12.47 .48] kvas=[5e5 5e5]", "size", "A,", "watts"),
    ("New Line.x bus1=mid bus2=far length=500 units=mi", "length", "804.7 km", "Units"),
    ("New Line.x bus1=mid bus2=far length=5000\nNew Load.y bus1=far kw=900",
     "impedance", "ohm", "Length"),
    ("New LineCode.x r1=.3 x1=.6 r0=.9 x0=2 units=ft\nNew Load.y bus1=far kw=900\n"
     "New Line.y bus1=mid bus2=far linecode=x length=2000 units=ft",
     "impedance", "Line.y", "Units"),
    ("New Transformer.x buses=[mid lv] kvs=[12.47 .48] kvas=[.5 .5]\nNew Load.y bus1=lv kv=.48",
     "impedance", "0.5 kVA", "kVAs"),
    ("New Transformer.x buses=[mid lv] kvs=[12.47 .48] kvas=[.5 .5] xhl=.01 %loadloss=0\n"
     "New Load.y bus1=lv kv=.48 kw=400", "size", "0.5 kVA", "MVA"),
    ("New Transformer.x buses=[mid lv] kvs=[.48 12.47]\nNew Load.y bus1=lv kv=.48",
     "swapped-windings", "winding 2", "same order"),
    ("New Transformer.x buses=[mid lv] kvs=[12.47 4.8]\nNew Load.y bus1=lv kv=.48",
     "rating", "Load.y is rated for 0.48", "kVs"),
    ("New Line.x bus1=mid bus2=mid", "self-loop", "bus mid", "one end"),
    ("New Line.x bus1=mid bus2=far.1.3.2", "crossed-phases", "1.3.2", "same node numbers"),
]  # fmt: skip
SOUND = [
    DELTA,
    f"{DELTA} ppm=0\nNew Line.y bus1=lv bus2=far",
    "New Line.x bus1=mid bus2=spare\nOpen Line.x 1",
    "New Reactor.x bus1=mid bus2=far r=0 x=1",
    "New Line.x bus1=mid.2 bus2=far.1 phases=1\nNew Load.y bus1=far.1 phases=1 kv=7.2",
    "New Fault.x bus1=end.1\nNew Load.y bus1=end.1 phases=1 kv=7.2 kw=900",
    "New Transformer.x buses=[mid lv] kvs=[12.47 .48] kvas=[100 100]\n"
    "New Load.y bus1=lv kv=.48 kw=250",
    "New Capacitor.x bus1=mid bus2=mid.4.4.4",
    "New Load.x bus1=mid.1.2.3.4",
    "New Load.x bus1=end.1.4 phases=1 kv=7.2\nNew Reactor.y bus1=end.4 phases=1 r=5 x=0",
    "New Regulator.x bus1=mid bus2=far conn=opendelta taps=[3 9]",
    "New Transformer.x phases=1 windings=3 buses=[end.1 lv.1.0 lv.0.2] kvs=[7.2 .12 .12]\n"
    "New Load.y bus1=lv.1.2 phases=1 kv=.24 kw=1",
    "New Transformer.x phases=1 buses=[up.1.0 up.1.2] kvs=[7.2 .72]\n"
    "New Line.y bus1=end.1 bus2=up.2 phases=1",
]


@pytest.mark.parametrize(("text", "kind", "message", "fix"), FAULTS)
def test_each_fault_is_found_once_with_its_line_and_fix(text, kind, message, fix):
    (finding,) = dssflow.loads(FEEDER + text + BASES).check()
    assert (finding.kind, finding.line) == (kind, 4)
    assert text.split()[1] in finding.message
    assert message in finding.message
    assert fix in finding.fix


@pytest.mark.parametrize("text", SOUND)
def test_sound_circuits_raise_no_alarm(text):
    assert dssflow.loads(FEEDER + text + BASES).check() == []


def test_finding_bases_after_a_solve_is_no_failure_to_converge():
    assert dssflow.loads(FEEDER + BASES + "Solve\nCalcVoltageBases").check() == []


def test_a_time_series_that_ends_in_overload_is_explained():
    load = "New LoadShape.s npts=2 mult=[1 900]\n"
    load += "New Load.x bus1=mid kw=1e3 vminpu=0 vlowpu=0 daily=s"
    cause, effect = dssflow.loads(FEEDER + load + BASES + "Solve mode=daily number=2").check()
    assert (cause.element, effect.kind) == ("Load.x", "convergence")
    assert "loadability" in effect.message


@pytest.mark.parametrize(
    ("settings", "message", "fix"),
    [
        ("winding=2 ptratio=20", "asks for 2,400 V", "PTRatio=60"),
        ("winding=2 vreg=1.02", "asks for 61 V", "about 120"),
        ("winding=1", "source's side", "load's side"),
        ("winding=2 ctprim=3 r=3 x=9", "at the end, +16", "CTPrim"),
    ],
)
def test_a_regulator_that_cannot_reach_its_target(settings, message, fix):
    regulated = FEEDER + "New Transformer.r buses=[mid far] xhl=.01\nNew Load.y bus1=far kw=900\n"
    regulated += "New RegControl.x transformer=r "
    assert dssflow.loads(regulated + "winding=2 r=3 x=9" + BASES).check() == []
    (finding,) = dssflow.loads(regulated + settings + BASES).check()
    assert (finding.kind, finding.element) == ("regulator", "RegControl.x")
    assert message in finding.message
    assert fix in finding.fix


def test_a_load_multiplier_in_percent():
    (finding,) = dssflow.loads(
        f"{FEEDER}New Load.x bus1=mid kw=5e3\nSet LoadMult=100{BASES}"
    ).check()
    assert finding.message.startswith("LoadMult=100")


def test_a_level_that_the_bases_lack_is_not_blamed_on_its_loads():
    text = "New Transformer.x buses=[mid lv] kvs=[12.47 4.16]\nNew Load.y bus1=lv kv=4.16"
    (finding,) = dssflow.loads(FEEDER + text + BASES).check()
    assert finding.fix.startswith("add 4.16 to VoltageBases")


def test_missing_bases():
    (finding,) = dssflow.loads(FEEDER + DELTA).check()
    assert "VoltageBases=[12.47 0.48]" in finding.fix
    (finding,) = dssflow.loads(FEEDER + BASES + DELTA).check()
    assert (finding.kind, finding.element) == ("no-base", "Transformer.x")


@pytest.mark.parametrize("case", sorted(CASES.glob("ieee*.dss")), ids=lambda path: path.stem)
def test_a_check_passes_the_cases_and_changes_nothing(case):
    circuit = dssflow.load(case)
    assert circuit.check() == []
    solution, fresh = circuit.solve(), dssflow.load(case).solve()
    assert solution.iterations == fresh.iterations
    np.testing.assert_array_equal(solution.voltages, fresh.voltages)


@pytest.mark.parametrize(
    "script",
    """37Bus/ieee37.dss 123Bus/IEEE123Master.dss 8500-Node/Master.dss 8500-Node/Master-unbal.dss
    LVTestCase/Master.dss""".split(),
)
def test_the_papers_feeders_raise_no_alarm(ieee_feeders, script):
    assert dssflow.load(ieee_feeders / script).check() == []


@pytest.mark.parametrize(
    ("text", "status", "words"),
    [
        ("", 0, "No problems"),
        ("New Load.x bus1=end.2 phases=1 kv=7.2", 1, "a.dss:4: Load.x"),
        (f"{DELTA} ppm=0", 1, "a.dss:4: Transformer.x"),
        ("New Line.x bus1=mid bus2=far r1=0 x1=0 r0=0 x0=0", 1, "a.dss:4: Line.x"),
        ("New Load.x bus1=mid kw=9e5 vminpu=0 vlowpu=0", 1, "loadability"),
        ("New Lode.x", 2, "did you mean 'Load'"),
        ("New Load.x bus1=mid pf=0", 2, "power factor"),
    ],
)
def test_the_command_checks_a_script_whose_solve_fails(capsys, text, status, words):
    Path("a.dss").write_text(FEEDER + text + BASES + "Solve")
    assert main(["check", "a.dss"]) == status
    assert words in capsys.readouterr()[status == 2]


def test_json_lists_every_finding_and_text_the_first_few(capsys):
    loads = "".join(f"New Load.x{k} bus1=end.2 phases=1 kv=7.2\n" for k in range(14))
    Path("a.dss").write_text(FEEDER + loads + BASES)
    assert main(["check", "a.dss", "--json"]) == 1
    findings = json.loads(capsys.readouterr().out)["findings"]
    assert [finding["line"] for finding in findings] == list(range(4, 18))
    main(["check", "a.dss"])
    assert capsys.readouterr().out.count("it is connected to") == 10
