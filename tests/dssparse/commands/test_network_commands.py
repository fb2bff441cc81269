"""Switching, bus, reading and zone commands, against OpenDSS."""

import re

import numpy as np
import pytest

import dssflow
from dssflow.dssparse.command_table import COMMAND_NAMES, handlers
from support import SETTLE, assert_same_voltages, both, last_solution, opendss, voltage_error

FEEDER = """
new circuit.c basekv=12.47 bus1=s
new line.a s a length=2
new line.b a b length=3
new line.c b.2 c.2 phases=1
new line.d b d
new load.a bus1=a kw=500
new load.b bus1=b.1 phases=1 kv=7.2 xfkva=500
new load.c bus1=c.2 phases=1 kv=7.2 kwh=30000
new load.d bus1=d xfkva=900 pf=0.95
new capacitor.k bus1=d kvar=300
set voltagebases=[12.47]
calcv
"""
READINGS = """Voltages puVoltages Currents Powers TotalPowers Losses PhaseLosses CktLosses
    SeqVoltages SeqCurrents SeqPowers NodeList Zsc Ysc Zsc10 Zsc012"""
METER = "new energymeter.m line.a 1 peakcurrent=[90 70 60]"


def answer(circuit, text):
    circuit.run(text)
    return circuit._interpreter.result


def figures(text):
    return [float(each) for each in re.findall(r"(?<![\w.])-?\d+\.?\d*(?:[eE][-+]?\d+)?", text)]


@pytest.mark.parametrize(
    "commands",
    [
        "open line.b 1",
        "open line.b term=2",
        "open line.b 2 3",
        "open line.b",
        "open line.b 2\nopen line.d 1 1\nclose line.b",
        "solve\nopen line.b 1\nsolve\nclose line.b 1",
        "open capacitor.k 1",
        "disable line.c",
        "disable line.b",
        "disable load.*",
        "disable load.*\nsolve\nenable load.d",
        "disable line.nothing",
        "select load.a\n~ kw=50",
        "new line.island x y\nnew load.island bus1=y kw=10",
        "new vsource.v bus1=d basekv=12.47 pu=1.01 angle=1",
        "new vsource.v bus1=d basekv=12.47 pu=1.03\nopen line.b 2",
        "new vsource.v bus1=d basekv=12.47\ndisable vsource.source",
        "new recloser.r line.b 1 phasetrip=900\nopen line.b 1\nset mode=snap",
        "new swtcontrol.w line.b 1 state=open\nedit swtcontrol.w state=c\nreset controls",
        "new fuse.f line.b 1 ratedcurrent=500 state=[c o c]",
        "new line.x y z enabled=no\nnew swtcontrol.x line.x\nnew line.z d z\nnew line.y z y",
        "batchedit load..* kv=5\nsetloadandgenkv",
        "solve\ninit\nbuildy",
    ],
)
def test_voltages_follow_the_commands(commands):
    assert_same_voltages(FEEDER, commands)


def test_an_open_load_draws_nothing():
    """OpenDSS gives it a current from memory that it never set, so there the load is disabled."""
    circuit = dssflow.loads(f"{FEEDER}\nopen load.a 1\n{SETTLE}")
    engine = opendss(FEEDER, "disable load.a", SETTLE)
    assert voltage_error(last_solution(circuit), engine) < 1e-7


@pytest.mark.parametrize(
    "command",
    [*READINGS.split(), "NodeDiff a.1 d.2", "? line.b.length"],
)
def test_readings_match(command):
    circuit, engine = both(FEEDER, "set tolerance=1e-10 maxiterations=50\nsolve\nselect line.b 2")
    if "sc" in command:
        engine("zscrefresh")
    engine.Text.Command(command)
    expected = figures(engine.Text.Result())
    assert expected
    np.testing.assert_allclose(figures(answer(circuit, command)), expected, rtol=2e-4, atol=1e-6)


def test_elements_at_a_bus():
    circuit = dssflow.loads(FEEDER)
    assert answer(circuit, "allpdeatbus b") == "Line.b, Line.c, Line.d"
    assert answer(circuit, "allpceatbus d") == "Load.d, Capacitor.k"


def test_summary_matches():
    circuit, engine = both(FEEDER, "solve")
    engine.Text.Command("summary")
    ours = answer(circuit, "summary")
    for label in ("Nodes", "Total Iterations", "Min pu. voltage", "Total Active Losses"):
        mine, theirs = (
            figures(text.split(label)[1].splitlines()[0]) for text in (ours, engine.Text.Result())
        )
        assert mine == pytest.approx(theirs, rel=1e-4)


def test_a_base_is_set_line_to_line_or_line_to_neutral():
    circuit = dssflow.loads(FEEDER + "setkvbase bus=a kvln=7\nsetkvbase b 13.2\nsetkvbase zz 1")
    bases = circuit._interpreter.model.kv_bases
    assert (bases["a"], bases["b"]) == pytest.approx((7, 13.2 / 3**0.5))
    assert "no bus 'zz'" in circuit.warnings[-1].message


def test_steps_taken_by_the_script_make_one_round_of_controls():
    steps = "_initsnap\n_solvenocontrol\n_samplecontrols\n_docontrolactions\n_solvepflow"
    circuit, engine = both(FEEDER, "new fuse.f line.c 1 ratedcurrent=2\nset tolerance=1e-9", steps)
    assert voltage_error(last_solution(circuit), engine) < 1e-7
    assert answer(circuit, "? fuse.f.state") == "[open, ]"


def test_next_moves_the_clock():
    circuit = dssflow.loads(FEEDER + "set stepsize=90\nnext year\nnext hour\nnext time")
    assert answer(circuit, "get year hour sec") == "1, 1, 90"


@pytest.mark.parametrize(
    "sensors",
    [
        "",
        "set numallociterations=5 loadmult=0.5",
        "new sensor.s line.d 1\n~ currents=[20 22 25]",
        "new sensor.s line.c 1 kvbase=7.2\n~ kws=[100] kvars=[40]",
        "new sensor.s load.d 1\n~ kws=[100 110 120]",
    ],
)
def test_allocation_matches(sensors):
    circuit, engine = assert_same_voltages(
        FEEDER, METER, sensors, "set tolerance=1e-9\nallocateloads"
    )
    for name in "abcd":
        engine.Loads.Name(name)
        assert circuit.loads[name].kw == pytest.approx(engine.Loads.kW(), rel=1e-7)


def test_positions_are_interpolated_and_rotated():
    places = (
        "solve\nsetbusxy s 0 0\nsetbusxy bus=d x=30 y=60\nsetbusxy c 50 0\ninterpolate\nrotate 30"
    )
    circuit, engine = both(FEEDER, METER, places)
    for bus in "sabcd":
        engine.Circuit.SetActiveBus(bus)
        position = circuit._interpreter.model.coordinates[bus]
        assert position == pytest.approx((engine.Bus.X(), engine.Bus.Y()))


def test_reconductor_edits_the_path():
    change = "reconductor line1=line.a line2=line.d linecode=big editstring='length=4' nphases=3"
    circuit, _ = assert_same_voltages(FEEDER, METER, "new linecode.big r1=0.5\nsolve", change)
    assert [circuit.lines[name].length for name in "abcd"] == [4, 4, 1, 4]


@pytest.mark.parametrize("name", sorted(set(COMMAND_NAMES) - set(handlers())))
def test_a_command_without_a_handler_is_refused_by_name(name):
    with pytest.raises(dssflow.UnsupportedError, match=name):
        dssflow.loads(FEEDER + name)


def test_the_shell_is_never_offered():
    assert "DOScmd" not in handlers()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("open line.zz 1", "not defined"),
        ("open line.a one", "not a number"),
        ("? line.a.colour", "unknown property"),
        ("setkvbase a", "missing"),
        ("setbusxy zz 1 2", "no bus"),
        ("reset zz", "Reset takes"),
        ("solve\nvoltages", "no bus is active"),
        ("reconductor line1=a line2=d linecode=x", "meter zone"),
    ],
)
def test_bad_arguments_are_named(command, cause):
    with pytest.raises(dssflow.DSSError, match=cause):
        dssflow.loads(FEEDER + command)
