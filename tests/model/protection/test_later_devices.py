"""The states, locks and defaults of OpenDSS 10's reclosers, fuses and switch controls."""

import json

import numpy as np
import pytest

import dssflow
from dssflow.direct.engine import Engine
from later_engine import later_engine
from parity.test_later_controls import IN_TIME, PROTECTED, RECLOSER, assert_saved_alike


def states(circuit):
    return circuit.run("? recloser.r.state").lower()


@pytest.mark.parametrize(
    "script",
    [
        "new recloser.r monitoredobj=line.a resettime=3\nnew fault.f bus1=b.3",
        f"{RECLOSER} lock=yes state=open",
        f"{RECLOSER} normal=closed state=open lock=yes\nreset controls",
        f"{RECLOSER} normal=closed state=open lock=yes\nrecloser.r.reset=yes",
        f"{RECLOSER} normal=[closed, closed, closed, ] state=[open, open, open, ] reset=n",
        f"{RECLOSER} lock=yes shots=1\nnew fault.f bus1=b.3",
        "new fuse.f monitoredobj=line.b fusecurve=klink curvemultiplier=65 ratedcurrent=5000\n"
        "new fault.f bus1=b.2",
        "new fuse.f monitoredobj=line.b curvemultiplier=65 ratedcurrent=0\nnew fault.f bus1=b.2",
        "new fuse.f monitoredobj=line.b fusecurve=klink ratedcurrent=65 interruptingrating=9000",
        "new swtcontrol.s switchedobj=line.b action=open ratedcurrent=600\nset controlmode=off",
        "new swtcontrol.s switchedobj=line.b state=[open open open] normal=closed ratedcurrent=600",
        "new swtcontrol.s switchedobj=line.b normal=open ratedcurrent=600",
    ],
)
def test_states_locks_and_defaults(script):
    circuit = dssflow.Circuit()
    with later_engine() as engine:
        engine.follow(circuit, f"{PROTECTED}{script}\nsolve")
        assert_saved_alike(engine, circuit)
    again = dssflow.load("first.dss").solve(1e-10)
    np.testing.assert_allclose(again.voltages, circuit.solve(1e-10).voltages, atol=1e-4)


def test_the_event_log_names_each_phase():
    circuit = dssflow.loads(
        f"{PROTECTED}{RECLOSER} singlephtrip=yes shots=2 eventlog=yes\nnew fault.f bus1=b.2\nsolve"
    )
    assert [event.action.lower() for event in circuit.events] == [
        "phase 2 opened by the fast phase curve",
        "phase 2 closed again",
        "phase 2 opened by the slow phase curve, for good",
        "phase 1 opened with the others, for good",
        "phase 3 opened with the others, for good",
    ]


def test_one_phase_locks_out_alone_without_an_event_log():
    with pytest.warns(dssflow.DSSWarning, match="EventLog=yes"):
        circuit = dssflow.loads(
            f"{PROTECTED}{RECLOSER} singlephtrip=yes singlephlockout=yes\n"
            "new fault.f bus1=b.1\nsolve"
        )
    assert states(circuit) == "[open, closed, closed, ]"


def test_any_phase_trips_all_three():
    with pytest.warns(dssflow.DSSWarning, match="looks only at the last"):
        circuit = dssflow.loads(f"{PROTECTED}{RECLOSER}\nnew fault.f bus1=b.1\nsolve")
    assert states(circuit) == "open"


def test_shots_are_counted_afresh_after_a_quiet_time():
    circuit = dssflow.loads(
        f"{PROTECTED}{RECLOSER} singlephtrip=yes shots=2 resettime=1 tdphslow=9 eventlog=yes\n"
        f"new fault.f bus1=b.2 r=3\n{IN_TIME.format(60)}"
    )
    with pytest.warns(dssflow.DSSWarning, match="afresh"):
        circuit.run("disable fault.f\nsolve number=100")
    circuit.run("enable fault.f\nsolve number=20")
    trips = [event.action for event in circuit.events if "OPENED" in event.action]
    assert trips == ["PHASE 2 OPENED BY THE FAST PHASE CURVE"] * 2


def test_a_phase_that_is_opened_by_hand_stays_open():
    with pytest.warns(dssflow.DSSWarning, match="its own state"):
        circuit = dssflow.loads(f"{PROTECTED}{RECLOSER} state=[closed open closed]")
    circuit.run("new fault.f bus1=b.3 temporary=yes ontime=0.1\n" + IN_TIME.format(100))
    assert len(set(circuit.readings("amps")["I1.re"].round(-1))) > 1
    assert states(circuit) == "[closed, open, closed, ]"
    with pytest.raises(dssflow.UnsupportedError, match="differs by phase"):
        circuit.run("new swtcontrol.s switchedobj=line.b state=[open closed closed]")


def test_json_and_like_keep_the_later_behaviour():
    first, second = Engine(), Engine()
    first.Text.Command(
        f"{PROTECTED}{RECLOSER} singlephtrip=yes singlephlockout=yes phslowpickup=400\n"
        "new recloser.s like=r monitoredobj=line.b phfastpickup=100\ndisable recloser.r\n"
        "new fault.f bus1=b.2\nnew windgen.w bus1=a kv=12.47 qmode=1 pf=0.95"
    )
    text = first.Circuit.ToJSON()
    assert json.loads(text)["Recloser"][0]["PhSlowPickup"] == 400
    second.Circuit.FromJSON(text)
    for each in (first, second):
        each.Text.Command("set maxcontroliter=60 tolerance=1e-10\nsolve\n? recloser.s.state")
        assert each.Text.Result() == "[closed, open, closed, ]"
    np.testing.assert_allclose(second.Circuit.AllBusVolts(), first.Circuit.AllBusVolts(), atol=1e-3)
