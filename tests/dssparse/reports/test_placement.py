"""Where buses go on a map when the script does not say."""

from itertools import product

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import dssflow
from dssflow.dssparse.reports.plots.placement import Placement
from dssflow.dssparse.reports.spans import Spans
from dssflow.solver.analysis.terminals import Terminals
from reporting import case


def placed(script):
    """The placement, each bus's x + jy by name, and the two ends of each branch."""
    state = dssflow.loads(script)._interpreter
    numbering = state.simulation.network.numbering
    spans = Spans(Terminals(numbering))
    placement = Placement(state.model, numbering.buses, spans)
    places = placement.places @ [1, 1j]
    return placement, dict(zip(numbering.buses, places, strict=True)), places[spans.buses]


def wired(pairs, more=""):
    lines = (f"new line.l{n} {a} {b}" for n, (a, b) in enumerate(pairs))
    return "\n".join(["new circuit.c bus1=0", *lines, "makebuslist", more])


def crossings(ends):
    def side(line, point):
        return ((line[..., 1] - line[..., 0]).conj() * (point - line[..., 0])).imag.round(9)

    straddles = side(ends[:, None], ends[:, 0]) * side(ends[:, None], ends[:, 1]) < 0
    return int((straddles & straddles.T).sum()) // 2


def random_tree(seed, count=300, most_children=3):
    random, children, pairs = np.random.default_rng(seed), [0], []
    for bus in range(1, count):
        parent = random.choice(np.flatnonzero(np.array(children) < most_children)[-20:])
        children[parent] += 1
        children.append(0)
        pairs.append((parent, bus))
    return wired(pairs)


@pytest.mark.parametrize(
    "script",
    [*map(case, ("ieee13", "ieee37", "ieee123")), *map(random_tree, range(3))],
    ids=range(6),
)
def test_a_radial_feeder_has_its_buses_apart_and_no_crossing(script):
    placement, _, ends = placed(script)
    assert placement.is_schematic
    assert pdist(placement.places).min() >= 1
    assert crossings(ends) == 0


def test_a_star_a_long_chain_and_islands_all_have_room():
    chain = [(n, n + 1) for n in range(1500)]
    islands = [(f"a{n}", f"b{n}") for n in range(30)]
    placement, _, _ = placed(wired([*chain, *((5, f"s{n}") for n in range(40)), *islands]))
    assert pdist(placement.places).min() >= 1


def test_an_open_tie_does_not_carry_the_trunk():
    ring = [(n, (n + 1) % 20) for n in range(20)]
    _, places, _ = placed(wired([*ring, (3, "x")], "open line.l16 1"))
    assert len({places[str(n)].imag for n in range(17)}) == 1


def test_a_grid_is_drawn_as_a_grid():
    cells = list(product(range(6), range(5)))
    pairs = [(6 * a + b, 6 * a + b + 1) for b, a in product(range(5), repeat=2)]
    pairs += [(6 * a + b, 6 * a + b + 6) for b, a in cells if a < 4]
    placement, _, ends = placed(wired(pairs))
    assert crossings(ends) == 0
    assert pdist(placement.places).min() > 0.7


def test_buses_without_coordinates_go_between_and_beside_those_that_have_them():
    pairs = [(0, 1), (1, 2), (2, 3), (3, "x"), (3, "y"), ("x", "z"), ("far", "off")]
    placement, places, _ = placed(wired(pairs, "setbusxy 0 100 50\nsetbusxy 3 400 50"))
    assert (places["0"], places["3"]) == (100 + 50j, 400 + 50j)
    np.testing.assert_allclose([places["1"], places["2"]], [200 + 50j, 300 + 50j])
    assert all(abs(places[bus] - places["3"]) < 30 for bus in "xyz")
    assert pdist(placement.places).min() > 5
    assert placement.note.startswith("7 buses have no coordinates")


@pytest.mark.parametrize(("offset", "expected"), [(2e6, 2e6 + 10 + 2e6j), (5, 0)])
def test_zero_counts_as_no_place_only_far_from_the_rest(offset, expected):
    known = "".join(f"setbusxy {n} {offset + 10 * n} {offset}\n" for n in (0, 2, 3))
    _, places, _ = placed(wired([(0, 1), (1, 2), (2, 3)], f"{known}setbusxy 1 0 0"))
    assert places["1"] == pytest.approx(expected)


def test_coordinates_that_are_all_the_same_are_none():
    placement, places, _ = placed(wired([(0, 1)], "setbusxy 0 7 7\nsetbusxy 1 7 7"))
    assert placement.is_schematic
    assert places["0"] != places["1"]
