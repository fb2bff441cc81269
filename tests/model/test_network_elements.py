"""AutoTrans, Isource, TCC_Curve, and what protective devices refuse."""

import numpy as np
import pytest

import dssflow
from support import assert_same_voltages, both, last_solution, phasors, voltage_error

FEEDER = """
new circuit.c basekv=115 bus1=h
new autotrans.t phases=3 windings=3 buses=[h x y] conns=[s w d] kvs=[115 69 13.8]
~ kvas=[50000 50000 10000] xhx=7 xht=25 xxt=16 %imag=0.3 ppm_antifloat=5000
new load.x bus1=x.1 phases=1 kv=39.8 kw=6000
new load.y bus1=y conn=delta kv=13.8 kw=3000
set voltagebases=[115 69 13.8]
calcv
"""


@pytest.mark.parametrize(
    "more",
    [
        "",
        "new autotrans.u like=t buses=[h x y]",
        "new regcontrol.r transformer=t winding=2 ptratio=332 vreg=124",
        "new regcontrol.r transformer=t winding=2 tapwinding=2 bus=x.2 ptratio=332 vreg=116",
        "new isource.i bus1=x.1 bus2=x.2 phases=1 amps=30 angle=40",
        "new isource.i bus1=x amps=30 frequency=180",
        "new isource.i bus1=z amps=30\nnew reactor.z bus1=z r=100 x=10",
    ],
)
def test_voltages_and_losses_match(more):
    circuit, engine = assert_same_voltages(FEEDER, more)
    losses = circuit._interpreter.simulation.frame.losses()[0]
    assert losses == pytest.approx(phasors(engine.Circuit.Losses())[0], rel=1e-6)


def test_one_neutral_node_serves_every_phase():
    assert_same_voltages(FEEDER, "autotrans.t.wdg=2 bus=x.1.2.3.4\nnew reactor.n x.4 phases=1 r=20")


def test_phase_currents_of_an_autotransformer_match():
    circuit, engine = assert_same_voltages(FEEDER)
    simulation = circuit._interpreter.simulation
    ours = simulation.frame.element_currents(simulation.model.element("autotrans.t"))
    engine.Circuit.SetActiveElement("autotrans.t")
    theirs = phasors(engine.CktElement.Currents())
    np.testing.assert_allclose(ours.reshape(3, 6)[:, :3], theirs.reshape(3, 6)[:, :3], atol=1e-5)


@pytest.mark.parametrize("mode", ["daily", "yearly", "duty"])
def test_a_current_source_follows_its_shape(mode):
    source = "new loadshape.s npts=3 mult=[1 0.2 3]\nnew isource.i bus1=x amps=30 daily=s"
    circuit, engine = both(FEEDER, source, f"solve mode={mode} stepsize=1h number=2 tolerance=1e-9")
    assert voltage_error(last_solution(circuit), engine) < 1e-7


def test_a_curve_is_straight_on_log_log_paper():
    circuit = dssflow.loads("new tcc_curve.k npts=2 c_array=[2 200] t_array=[100 0.01]")
    curve = circuit._interpreter.model.element("tcc_curve.k")
    times = [curve.overcurrent_time(multiple) for multiple in (1.9, 2, 20, 200, 900)]
    assert times == pytest.approx([-1, 100, 1, 0.01, 0.01])


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("new fuse.f", "names no MonitoredObj"),
        ("new swtcontrol.s action=open", "names no SwitchedObj"),
        ("new recloser.r load.x 2", "no terminal 2"),
        ("new tcc_curve.e\nnew fuse.f load.x fusecurve=e", "needs NPts"),
        ("new fault.f x gmatrix=[1] phases=2", "not for 2 phases"),
        ("edit autotrans.t conns=[s w s]", "only winding 1"),
    ],
)
def test_incomplete_devices_are_refused(script, cause):
    with pytest.raises(dssflow.DSSError, match=cause):
        dssflow.loads(FEEDER + script + "\nsolve")


@pytest.mark.parametrize(("intervals", "shots"), [("None", 1), ("[1 2]", 3)])
def test_reclose_intervals_set_the_shots(intervals, shots):
    circuit = dssflow.loads(FEEDER + f"new relay.r load.x recloseintervals={intervals}")
    assert circuit._interpreter.model.element("relay.r").shots == shots
