"""UPFCs under their control, against OpenDSS."""

import pickle

import numpy as np
import pytest

import dssflow
from machines import FEEDER, assert_same_run, watched
from support import assert_same_voltages, both, last_solution, voltage_error

SERVICE = """
new circuit.service phases=1 basekv=0.24 bus1=pole.1 r1=0.01 x1=0.02 angle=10
new loadshape.supply npts=8 interval=1 mult=(1 0.95 1.06 1.01 0.93 1.3 1.07 0.99)
new loadshape.use npts=8 interval=1 mult=(1 0.5 0.7 1.2 0.4 0.9 1 0.6)
new xycurve.losses npts=3 xarray=(0.9 1 1.1) yarray=(1.02 1.008 1.015)
edit vsource.source daily=supply
new line.drop phases=1 bus1=pole.1 bus2=in.1 r1=0.01 x1=0.005 r0=0.01 x0=0.005 c1=0 c0=0
new upfc.u bus1=in.1 bus2=out.1 refkv=0.242 xs=0.02 tol1=0.004 losscurve=losses
new load.house phases=1 bus1=out.1 kv=0.24 kw=10 pf=0.9 daily=use
set maxcontroliter=100 maxiterations=100
"""
CONTROL = "new upfccontrol.c"
BAND = "refkv=0.245 refkv2=0.235"


@pytest.mark.parametrize(
    "settings",
    [
        "mode=0",
        "mode=1",
        "mode=2 element=line.drop kvarlimit=9 tol1=0.02",
        "mode=3 element=line.drop kvarlimit=9 tol1=0.01",
        "mode=3 element=line.drop kvarlimit=9 tol1=0.02 pf=0.98",
        f"mode=4 {BAND}",
        f"mode=5 {BAND} element=line.drop kvarlimit=9 tol1=0.01",
    ],
)
def test_a_day(settings):
    run = f"edit upfc.u {settings}\nset tolerance=1e-11\nsolve mode=daily number=8"
    assert_same_run(SERVICE, CONTROL, watched("upfc.u"), run)


def test_it_acts_on_the_voltages_that_opendss_reads_at_the_default_tolerance():
    circuit, engine = both(SERVICE, CONTROL, "solve")
    assert last_solution(circuit).iterations == engine.Solution.Iterations()
    assert voltage_error(last_solution(circuit), engine) < 1e-9


def test_without_a_control_it_is_a_reactance():
    circuit, _ = assert_same_voltages(SERVICE)
    assert any("mere reactance" in each.message for each in circuit.warnings)


def test_what_lies_beyond_it_is_no_island():
    findings = dssflow.loads(SERVICE + CONTROL).check()
    assert not any("island" in str(each) for each in findings)


def test_a_limit_that_keeps_it_from_its_aim_is_named():
    with pytest.raises(dssflow.DSSError, match=r"UPFC\.u is still out of its dead band"):
        dssflow.loads(f"{SERVICE}{CONTROL}\nedit upfc.u vpqmax=0.5\nsolve")


def test_each_phase_is_regulated():
    circuit = dssflow.loads(f"""
        new circuit.c basekv=0.4 r1=0.01 x1=0.02 r0=0.01 x0=0.02
        new upfc.u phases=3 bus1=sourcebus bus2=out xs=0.02 tol1=0.001
        new load.l bus1=out.2 phases=1 kv=0.24 kw=20
        {CONTROL}
        solve""")
    np.testing.assert_allclose(abs(last_solution(circuit).voltages[3:]), 240.0, rtol=1e-3)


@pytest.mark.parametrize("switched", ["upfc.u", "line.drop"])
def test_cut_off_it_gives_no_voltage(switched):
    circuit = dssflow.loads(f"{SERVICE}{CONTROL}\nsolve\nopen {switched} 1\nsolve")
    assert abs(last_solution(circuit).voltages[-1]) < 1e-6


def test_batches_and_copies_hold_its_currents():
    circuit = dssflow.loads(f"{SERVICE}{CONTROL}\nsolve\nset controlmode=off tolerance=1e-11")
    batch = circuit.solve_batch([[0.5], [1.5]], tolerance=1e-11)
    twin = pickle.loads(pickle.dumps(circuit))
    twin.run("solve loadmult=1.5")
    np.testing.assert_allclose(batch.voltages[1], last_solution(twin).voltages, rtol=1e-9)


def test_an_espvlcontrol_moves_nothing():
    plant = "new pvsystem.p bus1=b kv=12.47 pmpp=500 kva=600"
    control = "new espvlcontrol.e element=line.head type=local pvsystemlist=(p) kwband=1"
    circuit, _ = assert_same_voltages(FEEDER, plant, control)
    assert any("moves nothing" in each.message for each in circuit.warnings)
