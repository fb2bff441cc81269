"""Judge a saved circuit against the one that it was saved from."""

import warnings

import numpy as np

import dssflow
from parity.agreement import FLOOR, rounding_noise
from support import last_solution, opendss, voltage_error


def saved_and_loaded(circuit):
    """The saved script as dssflow and OpenDSS have run it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("error", message=".*no script can hold")
        file = circuit.save("saved")
    return dssflow.load(file), opendss(f'redirect "{file}"')


def assert_reads_back(circuit):
    """For a circuit that was solved with its controls off."""
    original = last_solution(circuit)
    assert original.converged
    limit = max(FLOOR, 20 * rounding_noise(circuit))
    loaded, engine = saved_and_loaded(circuit)
    loaded.run("solve")
    engine("solve")
    again = last_solution(loaded)
    for solution in (original, again):
        error = voltage_error(solution, engine)
        assert error < limit, f"{error:.2e} pu, limit {limit:.1e}"

    assert again.taps == original.taps
    assert {
        each.Name(): each.TapNumber() for each in engine.RegControls
    }.items() <= original.taps.items()
    bases = []
    for node in original.nodes:
        engine.Circuit.SetActiveBus(node)
        bases.append(1000 * engine.Bus.kVBase())
    for found in (bases, again.base_volts):
        np.testing.assert_allclose(found, original.base_volts, rtol=1e-9)

    models = (each._interpreter.model.circuit_elements for each in (circuit, loaded))
    before, after = ({e.full_name: e for e in each if hasattr(e, "opened")} for each in models)
    for name, element in before.items():
        assert after[name].opened == element.opened
        engine.Circuit.SetActiveElement(name)
        width = element.conductors()
        for place in range(width * len(element.bus_specs())):
            is_open = engine.CktElement.IsOpen(place // width + 1, place % width + 1)
            assert is_open == (place in element.opened), name
