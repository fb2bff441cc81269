"""Entries of Z taken from the factors are those of the dense inverse."""

import numpy as np
import pytest
from scipy.sparse import csc_array

import dssflow
from dssflow.solver.analysis.short_circuit import FaultLevels, bus_impedance
from dssflow.solver.ybus import selected_inverse
from reporting import case


def random_matrix(rng, size, density):
    """Neither its values nor its pattern are symmetric."""
    values = rng.normal(size=(size, size, 2)).view(complex)[..., 0]
    return values * (rng.random((size, size)) < density) + 6.0 * np.eye(size)


@pytest.mark.parametrize("most_terms", [50, 1 << 19])
@pytest.mark.parametrize("density", [0.0, 0.02, 0.3])
@pytest.mark.parametrize("needs_pivoting", [False, True])
def test_any_entries_of_any_matrix(most_terms, density, needs_pivoting, monkeypatch):
    monkeypatch.setattr(selected_inverse, "_MOST_TERMS", most_terms)
    rng = np.random.default_rng(1)
    dense = random_matrix(rng, 60, density)
    if needs_pivoting:
        dense[:10] = dense[9::-1]
        dense[range(10), range(10)] = 0.0
    rows, columns = np.concatenate([rng.integers(60, size=(2, 40)), [range(60)] * 2], axis=1)
    found = selected_inverse.inverse_at(csc_array(dense), rows, columns)
    np.testing.assert_allclose(found, np.linalg.inv(dense)[rows, columns], atol=1e-9)


@pytest.mark.parametrize("name", ["ieee13", "ieee37"])
def test_the_blocks_behind_ideal_regulators(name):
    circuit = dssflow.loads(f"{case(name)}\nset idealregulators=yes antifloat=epsilon epsilon=1e-3")
    frame = circuit.solve()._frame
    assert frame.ties
    levels = FaultLevels(frame)
    for bus in frame.numbering.buses:
        wanted = bus_impedance(frame.network, frame.numbering.bus_nodes(bus))
        np.testing.assert_allclose(levels.at(bus).z[0], wanted, atol=1e-7 * abs(wanted).max())
