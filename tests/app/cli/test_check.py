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
    ("New Transformer.x buses=[mid lv] kvs=[12.47 4.16]", "rating", "winding 2", "VoltageBases"),
    ("New Line.x bus1=mid bus2=far r1=-.1", "resistance", "gives power", "positive"),
    ("New Line.x bus1=mid bus2=far phases=2 rmatrix=[1|2 1]",
     "resistance", "gives power", "mutual"),
    ("New Line.x bus1=mid bus2=far r1=0 r0=0", "resistance", "no loss", "positive"),
    ("New Reactor.x bus1=mid bus2=far r=-1 x=1", "resistance", "gives power", "positive"),
    ("New Reactor.x bus1=mid z1=[90 90] z2=[9 20] z0=[90 90]", "asymmetry", "symmetric", "Z2"),
    ("New Line.x bus1=mid bus2=far phases=2 rmatrix=[1 .5|.2 1]",
     "asymmetry", "symmetric", "agree"),
    ("New Load.x bus1=mid kw=9e5 vminpu=0 vlowpu=0", "convergence", "loadability", "reduce"),
]  # fmt: skip
SOUND = [
    DELTA,
    f"{DELTA} ppm=0\nNew Line.y bus1=lv bus2=far",
    "New Line.x bus1=mid bus2=spare\nOpen Line.x 1",
    "New Reactor.x bus1=mid bus2=far r=0 x=1",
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
    (finding,) = dssflow.loads(FEEDER + load + BASES + "Solve mode=daily number=2").check()
    assert "loadability" in finding.message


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
