"""Programs that bring their own controls, or their own iteration."""

from pathlib import Path

import numpy as np
import pytest

from app.direct.calls import CIRCUITS, Pair

pytestmark = pytest.mark.filterwarnings("ignore::dssflow.DSSWarning")


@pytest.fixture
def pair():
    found = Pair(CIRCUITS["ieee13"])
    yield found
    found.check()


def read_queue(pair):
    for name in ("QueueSize", "NumActions", "ActionCode", "DeviceHandle"):
        pair(f"CtrlQueue.{name}")
    # Handles count every action since the circuit began.
    ours, theirs = (
        [line.partition(",")[2] for line in engine.CtrlQueue.Queue()]
        for engine in (pair.ours, pair.theirs)
    )
    assert ours == theirs


def push(pair, *action):
    return [engine.CtrlQueue.Push(*action) for engine in (pair.ours, pair.theirs)]


@pytest.mark.parametrize("mode", ["static", "time", "event"])
def test_a_programs_actions_wait_with_the_circuits(pair, mode):
    pair.run(f"set mode=daily number=1 stepsize=20 controlmode={mode}\nsolve")
    pair.run("edit regcontrol.reg1 vreg=118")
    push(pair, 0, 50.0, 7, 11)
    push(pair, 0, 4000.5, 8, 12)
    for engine, handle in zip((pair.ours, pair.theirs), push(pair, 0, 45.0, 9, 13), strict=True):
        engine.CtrlQueue.Delete(handle)
    for _ in range(4):
        pair("Solution.Solve")
        pair("Solution.ControlIterations")
        pair("Circuit.AllBusMagPu")
        read_queue(pair)
    pair("CtrlQueue.DoAllQueue")
    assert pair("CtrlQueue.NumActions") == 2
    while pair("CtrlQueue.PopAction"):
        read_queue(pair)
    read_queue(pair)


def test_the_queue_can_be_emptied_and_shown(pair):
    pair.run("edit regcontrol.reg1 vreg=118")
    for name in ("InitSnap", "SolveNoControl", "SampleControlDevices"):
        pair(f"Solution.{name}")
    read_queue(pair)
    pair.ours.CtrlQueue.Show()
    assert Path("COMProxy_ControlQueue.csv").read_text().splitlines() == pair.ours.CtrlQueue.Queue()
    pair("CtrlQueue.ClearQueue")
    for code in (1, 2, 3):
        push(pair, 0, code, code, 10 * code)
    pair("CtrlQueue.DoAllQueue")
    pair.ours.CtrlQueue.Action(2)
    assert (pair.ours.CtrlQueue.ActionCode(), pair.ours.CtrlQueue.DeviceHandle()) == (2, 20)
    pair("CtrlQueue.ClearActions")
    read_queue(pair)


def test_an_iteration_by_hand_takes_opendss_steps(pair):
    for name in "Iteration SolutionInitialized LoadsNeedUpdating CheckConvergence".split():
        pair(f"YMatrix.{name}")
    vectors = [
        (each.YMatrix.IVector(), each.YMatrix.VVector()) for each in (pair.ours, pair.theirs)
    ]
    pair("Loads.First")
    pair("Loads.kW", 2000.0)
    pair("YMatrix.LoadsNeedUpdating", True)
    pair("YMatrix.SetGeneratordQdV")
    for count in range(1, 30):
        for name in ("ZeroInjCurr", "GetSourceInjCurrents", "GetPCInjCurr"):
            pair(f"YMatrix.{name}")
        pair("YMatrix.AddInAuxCurrents", 0)
        for amps, _ in vectors:
            amps[40] += 25.0
        np.testing.assert_allclose(*(np.array(list(amps[2:84])) for amps, _ in vectors), atol=0.05)
        pair("YMatrix.SolveSystem")
        pair("YMatrix.getV")
        pair("YMatrix.Iteration", count)
        if pair("YMatrix.CheckConvergence"):
            break
    assert 3 < pair("Solution.Iterations") < 29
    pair("Solution.Converged")
    pair("Circuit.AllBusMagPu")
    pair("Solution.Solve")
    np.testing.assert_allclose(*(np.array(list(volts[0:84])) for _, volts in vectors), atol=1e-2)


def test_an_iteration_by_hand_takes_in_a_new_load(pair):
    y = pair.ours.YMatrix
    y.VVector()
    pair.run("new load.more bus1=671 kv=4.16 kw=300\nset controlmode=off")
    for _ in range(30):
        y.ZeroInjCurr()
        y.GetSourceInjCurrents()
        y.GetPCInjCurr()
        y.SolveSystem()
    pair.theirs.Solution.Solve()
    pair("Circuit.AllBusVolts")
    pair("Circuit.TotalPower")


def test_a_solution_can_go_into_the_programs_own_array(pair):
    y, before = pair.ours.YMatrix, pair.ours.YMatrix.getV()
    assert y.getI()[2:] == pytest.approx(pair.theirs.YMatrix.getI()[2:], abs=0.05)
    y.IVector()[:] *= 2.0
    doubled = np.zeros(len(before))
    assert y.SolveSystem(doubled) == 1
    assert doubled == pytest.approx(2.0 * np.array(before), abs=1e-3)
    assert y.getV() == before
    with pytest.raises(pair.ours.DSSException, match="NodeV"):
        y.SolveSystem(np.zeros(3))


def test_y_is_built_when_asked(pair):
    pair("YMatrix.SystemYChanged", True)
    pair("YMatrix.SystemYChanged")
    pair("YMatrix.BuildYMatrixD", 2, 0)
    pair("YMatrix.SystemYChanged")
    pair("Circuit.SystemY")
