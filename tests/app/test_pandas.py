"""Results as data frames and CSV, a Series for an array, and what objects say of themselves."""

import csv
import dataclasses
import io
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import dssflow
from support import CASES, opendss


@pytest.fixture
def circuit():
    circuit = dssflow.load(CASES / "ieee13.dss")
    circuit.run("BatchEdit Load..* daily=default\nNew Monitor.m Line.650632")
    return circuit


def read_back(text):
    return pd.read_csv(io.StringIO(text), index_col=0)


def test_a_time_series_by_hour_and_node(circuit, tmp_path):
    day = circuit.solve_series("daily", steps=4, stepsize="30m", nodes=["671", "611"])
    wanted = {
        "pu": day.pu,
        "volts": np.abs(day.voltages),
        "degrees": np.angle(day.voltages, deg=True),
    }
    for quantity, values in wanted.items():
        text = day.to_csv(tmp_path / "day.csv", quantity=quantity)
        assert (tmp_path / "day.csv").read_text() == text
        for frame in day.to_pandas(quantity=quantity), read_back(text):
            assert (frame.index.name, list(frame.index)) == ("hour", [0.5, 1.0, 1.5, 2.0])
            assert list(frame.columns) == ["671.1", "671.2", "671.3", "611.3"]
            np.testing.assert_allclose(frame, values, rtol=1e-13)
    with pytest.raises(dssflow.DSSError, match="pu, volts and degrees"):
        day.to_pandas(quantity="kv")


def test_a_step_that_did_not_converge_is_blank(circuit):
    day = circuit.solve_series("daily", steps=3, nodes="611")
    day = dataclasses.replace(day, converged=np.array([True, False, True]))
    assert day.to_pandas()["611.3"].isna().tolist() == [False, True, False]
    assert day.to_csv().splitlines()[2] == "2,"


def test_readings_by_hour_or_by_frequency(circuit):
    circuit.solve_series("daily", steps=3)
    readings = circuit.readings("m")
    frame = readings.to_pandas()
    assert tuple(frame.columns) == readings.channels and list(frame.index) == [1, 2, 3]
    np.testing.assert_allclose(read_back(readings.to_csv())["V1"], readings["V1"])
    frame.iloc[0, 0] = 0.0
    assert readings["V1"][0] > 2000.0
    circuit.run("Solve Mode=snap\nSet Harmonics=[5 7]\nSolve Mode=harmonic")
    index = circuit.readings("m").to_pandas().index
    assert (index.name, list(index)) == ("hz", [60, 300, 420])


def test_a_batch_keeps_the_labels_of_its_scenarios(circuit):
    factors = pd.Series([0.5, 1.0, 0.8], pd.date_range("2024-01-13", periods=3, freq="h", name="t"))
    plain = circuit.solve_batch(factors.to_numpy()[:, None], nodes="611")
    assert plain.to_csv().splitlines()[0] == "scenario,611.3"
    assert list(plain.to_pandas().index) == [0, 1, 2]
    for scale in factors, factors.to_frame():
        batch = circuit.solve_batch(scale, nodes="611")
        pd.testing.assert_index_equal(batch.to_pandas().index, factors.index)
        np.testing.assert_allclose(batch.to_pandas(), plain.pu)
        assert batch.to_csv().splitlines()[2].startswith("2024-01-13 01:00:00,0.9")


def test_names_in_a_csv_stay_text_and_need_no_pandas(monkeypatch):
    circuit = dssflow.loads('New Circuit.c bus1="=a,b"\nNew Load.l bus1="=a,b" kv=115')
    batch = circuit.solve_batch(pd.DataFrame({"l": [1.0]}, ["@first"]))
    monkeypatch.setitem(sys.modules, "pandas", None)
    header, row = csv.reader(io.StringIO(batch.to_csv(quantity="volts")))
    assert (header[1], row[0]) == ("'=a,b.1", "'@first")
    with pytest.raises(dssflow.DSSError, match="pandas is not installed"):
        batch.to_pandas()


def test_a_series_stands_for_an_array_or_a_list(circuit):
    def series(*values):
        return pd.Series(values, range(len(values) + 10, 10, -1))

    circuit.run("New LoadShape.a npts=3")
    circuit.loadshapes["a"].mult = series(1, 2.5, 3)
    assert list(circuit.loadshapes["a"].mult) == [1.0, 2.5, 3.0]
    circuit.transformers["xfm1"].kvas = series(600, 600)
    assert circuit.transformers["xfm1"].kvas == (600.0, 600.0)
    assert circuit.solve_series("daily", steps=1, nodes=series("652", "611.3")).nodes == [
        "652.1",
        "611.3",
    ]
    engine = dssflow.dss.NewContext()
    engine("New Circuit.c\nNew LoadShape.a npts=3")
    engine.LoadShape.PMult(series(1, 2.5, 3))
    assert engine.LoadShape.PMult() == [1.0, 2.5, 3.0]


def test_buses_are_in_opendss_order(circuit):
    engine = opendss()
    engine.Text.Command(f'Redirect "{CASES / "ieee13.dss"}"')
    assert circuit.buses == engine.Circuit.AllBusNames()


def test_what_objects_say_of_themselves(circuit):
    solution = circuit.solve()
    circuit.loads["671"].kw = 99
    circuit.run("New Line.later bus1=680 bus2=new\nSolve")
    assert repr(circuit).startswith("<Circuit ieee13: 15 Load, 13 Line, 5 Transformer")
    assert repr(circuit.loads).startswith("<15 of Load: 671, 634a")
    assert "bus1=671 kv=4.16 kw=99 " in repr(circuit.loads["671"])
    assert f"lowest {solution.pu.min():.4f} pu at 611.3" in repr(solution)
    assert f"losses {solution.losses.real:.6g} kW" in repr(solution)
    circuit.run(f"New LoadShape.long npts=1000 mult={[0.5] * 1000}")
    assert len(repr(circuit.loadshapes["long"])) < 80


def test_in_a_notebook_names_stay_text():
    name = "<b>&x"
    circuit = dssflow.loads(
        f"New Circuit.{name} bus1={name}\nNew Load.{name} bus1={name} kv=115\n"
        "Set VoltageBases=[115]\nCalcVoltageBases"
    )
    solution = circuit.solve()
    for each in circuit, circuit.loads[name], solution, solution.table("buses"):
        table = ElementTree.fromstring(each._repr_html_())
        assert name in "".join(table.itertext()) and table.find(".//b") is None
