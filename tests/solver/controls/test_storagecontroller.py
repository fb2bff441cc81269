"""StorageController against OpenDSS: every mode, step by step, with its event log."""

import re

import numpy as np
import pytest

import dssflow
from parity.storage_feeder import FEEDER, follow

FLEET = """
New Storage.a bus1=end kv=12.47 kwrated=300 kwhrated=900 %stored=70
New Storage.b bus1=mid kv=12.47 kwrated=200 kwhrated=1100 %stored=45 effcurve=eff %cutin=8 %cutout=8
New Storage.c phases=1 bus1=end.2 kv=7.2 kwrated=60 kwhrated=150 %stored=90 pf=.95
"""
NAMES = ["Storage.a", "Storage.b", "Storage.c"]
CONTROL = "New StorageController.sc element=Line.head eventlog=yes "
LOW = "modecharge=peakshavelow kwtargetlow=850"
# The signal stays under 3, since OpenDSS reads past the end of the lists for that season.
SEASONS = """seasons=3 seasontargets=[1500 1300 1400] seasontargetslow=[700 900 800]
New XYCurve.season npts=2 xarray=[0 44] yarray=[0 2.9]
Set seasonrating=yes seasonsignal=season"""

MODES = {
    "peak shave, timed charge": "kwtarget=1450 %ratecharge=35",
    "peak shave and valley fill": f"kwtarget=1400 monphase=avg {LOW}",
    "running out": f"kwtarget=1050 {LOW} resetlevel=.6",
    "lowest phase": f"kwtarget=1300 monphase=min kwband=60 {LOW} kwbandlow=50",
    "one phase": f"kwtarget=1450 monphase=2 %kwband=4 {LOW} %kwbandlow=1",
    "weights": f"elementlist=[c a b] weights=[.2 2 1] kwtarget=1400 dispfactor=.7 {LOW}",
    "current": "modedischarge=i-peakshave kwtarget=.072 modecharge=i-peakshavelow kwtargetlow=.045",
    "follow": "kwtarget=1800 modedischarge=follow timedischargetrigger=15 kwthreshold=1200",
    "support": "terminal=2 monphase=avg modedischarge=support kwtarget=900 timechargetrigger=14",
    "time": "modedischarge=time timedischargetrigger=17 %ratekw=45 %ratecharge=30",
    "schedule": "modedischarge=schedule timedischargetrigger=15 tup=2 tflat=1.5 tdn=3 %ratekw=60",
    "square schedule": "modedischarge=schedule timedischargetrigger=15 tup=0 tdn=0 %ratekw=60",
    "load shape": "modedischarge=loadshape modecharge=loadshape daily=plan",
    "seasons": f"kwtarget=1400 {LOW} {SEASONS}",
}


def assert_same_events(circuit, engine, logs=True):
    """The same events in the same order, their figures alike to five digits.

    The words differ, but each of our sentences always stands for the same one of OpenDSS's.
    """
    figure = r"-?\d+\.?\d*(?:E-?\d+)?"
    theirs = [
        re.match(r"Hour=(\d+),.*ControlIter=(\d+), Element=(.*), Action=(.*)", line).groups()
        for line in engine.Solution.EventLog()
    ]
    ours = circuit._interpreter.simulation.context.events
    assert bool(ours) == logs
    sentences = set()
    for event, (hour, iteration, element, action) in zip(ours, theirs, strict=True):
        assert (event.hour, event.control_iteration) == (int(hour), int(iteration))
        assert event.element == element
        units = [{name for name in NAMES if name.upper() in t} for t in (event.action, action)]
        assert units[0] == units[1]
        sentences.add((re.sub(figure, "#", event.action), re.sub(figure, "#", action)))
        found, expected = ([*map(float, re.findall(figure, t))] for t in (event.action, action))
        assert found == pytest.approx(expected, rel=1e-4, abs=1e-4)
    assert len(sentences) == len(dict(sentences)) == len({theirs for _, theirs in sentences})


@pytest.mark.parametrize("name", MODES)
def test_two_days(name):
    circuit, engine, series = follow(FLEET + CONTROL + MODES[name], NAMES, steps=44)
    assert_same_events(circuit, engine, logs=name != "load shape")
    assert series["kWh Chng"].min() < -20
    assert series["kWh Chng"].max() > 20


@pytest.mark.parametrize("name", ["peak shave, timed charge", "schedule", "load shape"])
def test_in_time_mode_with_short_steps(name):
    mode = "mode=duty stepsize=30m"
    circuit, engine, _ = follow(FLEET + CONTROL + MODES[name], NAMES, mode, steps=44)
    assert_same_events(circuit, engine, logs=name != "load shape")


@pytest.mark.parametrize("second", ["c", "c a"])
def test_two_controllers_with_separate_or_shared_units(second):
    script = f"""{FLEET}{CONTROL} elementlist=[a b] kwtarget=1400 {LOW}
    New StorageController.far element=Line.tail elementlist=[{second}] eventlog=yes
    ~ modedischarge=time timedischargetrigger=9 timechargetrigger=13"""
    circuit, engine, _ = follow(script, NAMES)
    assert_same_events(circuit, engine)


def test_edits_and_rewiring_keep_the_state():
    edits = {16: "StorageController.sc.kwtarget=1300", 18: "New Load.new bus1=mid kv=12.47 kw=40"}
    follow(FLEET + CONTROL + MODES["running out"], NAMES, steps=30, edits=edits)


def test_a_snapshot_is_held_to_the_target():
    control = CONTROL + "kwtarget=1400 monphase=avg"
    circuit, engine, _ = follow(FLEET + control, NAMES, "mode=snap", steps=2)
    assert np.abs(engine.Circuit.TotalPower()[0]) == pytest.approx(1400, abs=14)
    assert_same_events(circuit, engine)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (CONTROL, "no storage"),
        (FLEET + "New StorageController.sc", "names no Element"),
        (FLEET + CONTROL + "terminal=3", "no terminal 3"),
        (FLEET + CONTROL + "monphase=4", "no phase 4"),
        (FLEET + CONTROL + "elementlist=[a d]", "Storage.d is not defined"),
        (FLEET + CONTROL + "elementlist=[a] weights=[0]", "add up to zero"),
        (FLEET + CONTROL + "\nSet seasonrating=yes seasonsignal=lost", "lost is not defined"),
    ],
)
def test_bad_input(script, message):
    with pytest.raises(dssflow.DSSError, match=message):
        dssflow.loads(f"{FEEDER}\n{script}\nSolve")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("%reserve=40", "no effect"),
        ("weights=[1 2 3]", "before ElementList"),
        ("elementlist=[a b]\n~ weights=[1 3]", "divided by 2"),
        ("timedischargetrigger=15 modedischarge=follow", "noon"),
        ("monphase=1 terminal=2", "terminal 1"),
        ("elementlist=[a]\nNew StorageController.b like=sc elementlist=[b]", "copies no band"),
        ("seasontargets=[1 2]", "Seasons first"),
    ],
)
def test_traps_are_warned_of_and_followed(settings, message):
    with pytest.warns(dssflow.DSSWarning, match=message):
        follow(f"{FLEET}{CONTROL} kwtarget=1400 {settings}", NAMES, steps=17)


def test_a_disabled_element_reads_zero():
    script = f"{FEEDER}{FLEET}{CONTROL} {LOW}\nNew Line.twin like=head bus1=sourcebus bus2=mid"
    circuit = dssflow.loads(f"{script}\nDisable Line.head\nSolve")
    assert circuit._interpreter.model.element("Storage.a").delivered_kva() == -300


def test_a_fleet_that_cannot_settle_is_named_with_its_remedy():
    script = f"{FEEDER}{FLEET}{CONTROL} kwtarget=1400 dispfactor=.01\nSet maxcontroliter=5\nSolve"
    with pytest.raises(dssflow.ConvergenceError, match=r"StorageController.sc was still.*kWBand"):
        dssflow.loads(script)
