"""Distance, TD21 and generic relays in dynamic runs, against OpenDSS."""

import pytest

import dssflow
from machines import FEEDER, assert_same_run, watched

LINE = "z1mag=2.2 z1ang=63 z0mag=6 z0ang=67 mphase=1.1 mground=1.1 phasetrip=300"
GENERATOR = f"new generator.g bus1=b kw=1200 h=0.5\n{watched('generator.g')}"


def assert_same_events(circuit, engine):
    theirs = [each for each in engine.Solution.EventLog() if "Sec=0," not in each]
    ours = [each for each in circuit.events if each.sec]
    assert [each.partition("Action=")[2].strip() for each in theirs] == [e.action for e in ours]
    seconds = [float(each.partition("Sec=")[2].partition(",")[0]) for each in theirs]
    assert [each.sec for each in ours] == pytest.approx(seconds)


@pytest.mark.parametrize("kind", ["distance", "td21"])
@pytest.mark.parametrize(
    "fault", ["bus1=a.2 temporary=yes", "bus1=a.1 bus2=a.3", "bus1=a phases=3"]
)
def test_a_relay_trips_and_recloses_and_one_that_looks_back_holds(kind, fault):
    script = f"""
    new fault.f {fault} r=0.05 ontime=0.031
    new relay.ahead monitoredobj=line.head type={kind} {LINE} delay=0.009 eventlog=yes
    ~ recloseintervals=[0.025] reset=0.013
    new relay.back like=ahead distreverse=yes
    solve
    solve mode=dynamic stepsize=0.004 number=40
    """
    circuit, engine = assert_same_run(FEEDER, script)
    assert_same_events(circuit, engine)
    assert {each.element.lower() for each in circuit.events if "OPENED" in each.action} == {
        "relay.ahead"
    }


def test_a_generic_relay_trips_on_the_frequency_of_an_island():
    script = """
    new relay.r monitoredobj=generator.g switchedobj=line.tail type=generic variable=freq
    ~ overtrip=60.3 undertrip=59.7 delay=0.011 eventlog=yes
    solve
    solve mode=dynamic stepsize=0.002 number=2
    open line.head 1
    solve number=30
    """
    circuit, engine = assert_same_run(FEEDER, GENERATOR, script)
    assert_same_events(circuit, engine)
    assert circuit.events[-1].action == "OPENED ON FREQUENCY & LOCKED OUT"


@pytest.mark.parametrize(
    ("relay", "cause"),
    [
        ("monitoredobj=generator.g type=generic variable=slip", "no state variable 'slip'"),
        ("monitoredobj=line.head type=generic", "watch a machine"),
        ("monitoredobj=line.head type=td21\nsolve mode=daily", "at most one cycle"),
    ],
)
def test_a_relay_that_cannot_work_says_why(relay, cause):
    with pytest.raises(dssflow.DSSError, match=cause):
        dssflow.loads(f"{FEEDER}{GENERATOR}\nnew relay.r {relay}")
