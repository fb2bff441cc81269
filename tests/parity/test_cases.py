"""The feeders in cases/, figure by figure, against OpenDSS and against the stock scripts."""

import numpy as np
import pytest
from scipy.sparse import csc_array

import dssflow
from support import CASES, SETTLE, both, last_solution, opendss, phasors, voltage_error

STOCK = {
    "ieee13": "13Bus/IEEE13Nodeckt.dss",
    "ieee37": "37Bus/ieee37.dss",
    "ieee123": "123Bus/IEEE123Master.dss",
}


@pytest.fixture(scope="module", params=STOCK)
def solved(request):
    return both(f'Redirect "{CASES / request.param}.dss"', SETTLE)


def wired(circuit):
    return circuit._interpreter.simulation.network.numbering.spans


def test_voltages(solved):
    circuit, engine = solved
    assert voltage_error(last_solution(circuit), engine) < 1e-7


def test_taps_and_iteration_counts_at_the_default_tolerance(solved):
    circuit, engine = both(f'Redirect "{CASES / solved[0].name}.dss"', "Solve")
    solution = last_solution(circuit)
    assert solution.taps == {each.Name(): each.TapNumber() for each in engine.RegControls}
    assert solution.iterations == engine.Solution.Iterations()
    assert solution.control_iterations == engine.Solution.ControlIterations()
    assert voltage_error(solution, engine) < 1e-7


def test_primitive_admittances(solved):
    circuit, engine = solved
    for element in wired(circuit):
        engine.Circuit.SetActiveElement(element.full_name)
        theirs = phasors(engine.CktElement.YPrim())
        ours = circuit.primitive_y(element.full_name).matrix
        np.testing.assert_allclose(
            np.ravel(ours, "F"), theirs, atol=1e-12 * np.abs(theirs).max(), rtol=2e-6
        )


def test_the_system_admittance_matrix(solved):
    circuit, engine = solved
    y = circuit.ybus(loads=True)
    order = [y.nodes.index(node.lower()) for node in engine.Circuit.YNodeOrder()]
    theirs = csc_array(engine.YMatrix.getYsparse()).toarray()
    scale = np.sqrt(np.abs(theirs.diagonal()))
    ours = y.matrix.toarray()[np.ix_(order, order)]
    assert np.abs((ours - theirs) / np.outer(scale, scale)).max() < 1e-12


def test_currents_and_powers(solved):
    circuit, engine = solved
    solution = last_solution(circuit)
    for element in wired(circuit):
        engine.Circuit.SetActiveElement(element.full_name)
        amps, kva = phasors(engine.CktElement.Currents()), phasors(engine.CktElement.Powers())
        np.testing.assert_allclose(solution.currents(element.full_name), amps, atol=1e-4)
        np.testing.assert_allclose(solution.powers(element.full_name), kva, atol=1e-3)


def test_losses_and_source_power(solved):
    circuit, engine = solved
    solution = last_solution(circuit)
    assert solution.losses == pytest.approx(complex(*engine.Circuit.Losses()) / 1000, rel=1e-6)
    assert solution.source_power == pytest.approx(-complex(*engine.Circuit.TotalPower()), rel=1e-6)


@pytest.mark.parametrize("name", STOCK)
def test_a_case_gives_the_voltages_of_the_stock_script(name, ieee_feeders):
    ours = last_solution(dssflow.loads(f'Redirect "{CASES / name}.dss"\n{SETTLE}'))
    engine = opendss(f'Redirect "{ieee_feeders / STOCK[name]}"', SETTLE)
    stock = dict(
        zip(engine.Circuit.AllNodeNames(), phasors(engine.Circuit.AllBusVolts()), strict=True)
    )
    assert sorted(stock) == sorted(ours.nodes)
    difference = ours.voltages - [stock[node] for node in ours.nodes]
    assert np.abs(difference / ours.base_volts).max() < 1e-7


@pytest.mark.parametrize(
    "script", [*STOCK.values(), "8500-Node/Master.dss", "LVTestCase/Master.dss"]
)
def test_a_stock_script_runs_unchanged(script, ieee_feeders):
    circuit, engine = both(f'Compile "{ieee_feeders / script}"', SETTLE)
    assert voltage_error(last_solution(circuit), engine) < 1e-7
