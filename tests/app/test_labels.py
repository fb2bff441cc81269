"""A batch matches labelled columns with elements by name."""

import numpy as np
import pandas as pd
import pytest

import dssflow

NAMES = ["north", "671", "east.1"]
SCALE = np.random.default_rng(0).uniform(0.2, 1.4, (4, 3))


def feeder(names=NAMES):
    script = ["New Circuit.c basekv=12.47 bus1=b0"]
    for n, name in enumerate(names, 1):
        script += [
            f"New Line.l{n} bus1=b{n - 1} bus2=b{n} length=2",
            f"New Load.{name} bus1=b{n} kv=12.47 kw={300 * n}",
            f"New Generator.g{n} bus1=b{n} kv=12.47 kw={50 * n}",
            f"New PVSystem.p{n} bus1=b{n} kv=12.47 kva={80 * n} pmpp={70 * n}",
        ]
    return dssflow.loads("\n".join(script))


def assert_same(circuit, given, plain):
    found, wanted = (circuit.solve_batch(**scales) for scales in (given, plain))
    assert found.converged.all()
    np.testing.assert_array_equal(found.voltages, wanted.voltages)


def assert_loads(given, plain, names=NAMES, warning=None):
    circuit = feeder(names)
    assert_same(circuit, {"load_scale": given}, {"load_scale": plain})
    assert [warning in each.message for each in circuit.warnings] == ([True] if warning else [])


def test_a_named_column_is_an_edit_of_that_load():
    circuit = feeder()
    batch = circuit.solve_batch(pd.DataFrame({"671": [2.0], "north": [0.5]}), 1e-11)
    circuit.run("Load.671.kw=1200\nLoad.north.kw=150")
    np.testing.assert_allclose(batch.voltages[0], circuit.solve(1e-11).voltages, rtol=1e-9)


@pytest.mark.parametrize(
    "labels",
    [
        NAMES,
        ["NORTH", " 671", "East.1 "],
        ["Load.north", "LOAD.671", "load.east.1"],
        ["north", 671, "Load.east.1"],
        ["north", 671.0, "east.1"],
        pd.MultiIndex.from_product([["kw"], NAMES]),
        pd.MultiIndex.from_product([NAMES, [671]]),
    ],
    ids=str,
)
def test_names_in_any_order(labels):
    assert_loads(pd.DataFrame(SCALE, columns=labels).iloc[:, [2, 0, 1]], SCALE)


@pytest.mark.parametrize("kept", [[2, 0], [0, 1], [0], [1]], ids=str)
def test_elements_without_a_column_keep_their_power(kept):
    plain = np.ones_like(SCALE)
    plain[:, kept] = SCALE[:, kept]
    assert_loads(pd.DataFrame(SCALE, columns=NAMES).iloc[:, kept], plain)


def test_a_disabled_element_may_be_named():
    circuit = feeder()
    circuit.run("Disable Load.north")
    frame = pd.DataFrame(SCALE, columns=NAMES).iloc[:, ::-1]
    assert_same(circuit, {"load_scale": frame}, {"load_scale": SCALE})


def test_each_scale_has_an_order_of_its_own():
    plain = {"load_scale": SCALE, "kvar_scale": SCALE**2, "generator_scale": 2 - SCALE}
    plain["pv_scale"] = SCALE / 2
    labels = [NAMES, NAMES, ["g1", "G2", "Generator.g3"], ["p1", "p2", "PVSystem.p3"]]
    orders = [[2, 0, 1], [1, 0, 2], [2, 1, 0], [1, 2, 0]]
    frames = {
        name: pd.DataFrame(values, columns=columns).iloc[:, order]
        for (name, values), columns, order in zip(plain.items(), labels, orders, strict=True)
    }
    assert_same(feeder(), frames, plain)
    assert_same(feeder(), frames | {"kvar_scale": plain["kvar_scale"]}, plain)


def test_series_are_scenarios():
    rows = [pd.Series(row, NAMES).sample(frac=1, random_state=n) for n, row in enumerate(SCALE)]
    assert_loads(rows[0], SCALE[:1])
    assert_loads(rows, SCALE)
    assert_loads([pd.Series(SCALE[0]), SCALE[1].tolist(), *rows[2:]], SCALE)


@pytest.mark.parametrize("names", [NAMES, ["2", "1", "3"]], ids=str)
@pytest.mark.parametrize("labels", [None, ["0", "1", "2"], [7, 8, 9], ["x", "x", "b1"]], ids=str)
def test_other_labels_go_by_position(labels, names):
    frame = pd.DataFrame(SCALE, columns=labels)
    assert_loads(frame, SCALE, names)
    assert_loads(frame.iloc[:, :1], SCALE[:, :1], names)


def test_numbers_as_names():
    assert_loads(pd.DataFrame(SCALE, columns=[1, 2, 3]), SCALE[:, [1, 0, 2]], ["2", "1", "3"])
    names = ["2", "0", "1"]
    assert_loads(pd.DataFrame(SCALE, columns=["0", "1", "2"]), SCALE[:, [2, 0, 1]], names)
    assert_loads(pd.DataFrame(SCALE), SCALE, names, "matched by position")


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["nort", "671", "east.1"], "name no Load: nort.*did you mean 'north'"),
        (["hour", "north", "671"], "name no Load: hour"),
        (["Load.x", "Load.y", "Load.z"], "name no Load: Load.x, Load.y, Load.z"),
        (["Generator.g1", "Generator.g2", "Generator.g3"], "name no Load: Generator.g1"),
        (["north", "671", "north"], "two columns for one Load"),
        (["north", "671", "Load.NORTH"], "'north' and 'Load.NORTH'"),
    ],
)
def test_doubtful_labels_are_refused(labels, message):
    with pytest.raises(dssflow.DSSError, match=f"(?s)kvar_scale.*{message}"):
        feeder().solve_batch(kvar_scale=pd.DataFrame(SCALE, columns=labels))


def test_a_gap_is_reported_with_its_element():
    with pytest.raises(dssflow.DSSError, match=r"load_scale\[1, 0\], for Load.671, is not"):
        feeder().solve_batch(pd.DataFrame({"671": [1, None], "north": [1, 1]}))


def test_a_series_without_names_is_refused():
    with pytest.raises(dssflow.DSSError, match="shape"):
        feeder().solve_batch(pd.Series(SCALE[0]))


def test_rows_go_by_position_with_a_warning_where_that_is_doubtful():
    assert_loads(pd.DataFrame(SCALE[:3], index=NAMES), SCALE[:3], warning="transpose")
    frame = pd.DataFrame(SCALE, columns=NAMES)
    with pytest.warns(dssflow.DSSWarning, match="row labels in different orders"):
        assert_same(
            feeder(),
            {"load_scale": frame, "kvar_scale": frame[::-1]},
            {"load_scale": SCALE, "kvar_scale": SCALE[::-1]},
        )
