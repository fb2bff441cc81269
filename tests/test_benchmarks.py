"""The benchmarks time the same work in each engine."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import dssflow

SECONDARY = """
New Circuit.secondary basekv=11 pu=1.03 angle=10 isc3=3000 isc1=5
New Transformer.t buses=[sourcebus a] conns=[delta wye] kvs=[11 0.416] kvas=[400 400] xhl=4
New LineCode.cable r1=0.45 x1=0.07 r0=1.5 x0=0.09 c1=900 c0=500 units=km
New Line.ab bus1=a bus2=b linecode=cable length=150 units=m
New Line.bc bus1=b bus2=c linecode=cable length=0.1 units=km
New Load.b phases=1 bus1=b.1 kv=0.23 kw=20 pf=0.95 vminpu=0.5 vmaxpu=2
New Load.c phases=1 bus1=c.3 kv=0.23 kw=12 pf=0.9 vminpu=0.5 vmaxpu=2
Set VoltageBases=[11 0.416]
CalcVoltageBases
"""


@pytest.fixture(autouse=True)
def benchmarks_on_the_path(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")


def test_power_grid_model_solves_the_converted_circuit_as_we_do():
    pytest.importorskip("power_grid_model")
    circuit, scale = dssflow.loads(SECONDARY), np.array([[1.0, 1.0], [0.2, 1.5]])
    model = import_module("grid_model").GridModel(circuit)
    found = model.voltages(model.solve(model.scenarios(scale), 1e-10, threads=2))
    batch = circuit.solve_batch(scale, 1e-10)
    assert batch.pu.min() < 0.98
    assert np.abs((found - batch.voltages) / batch.base_volts).max() < 1e-7


@pytest.mark.parametrize("found", [[1.0, 1.00001], [1.0, np.nan], [1.0]])
def test_an_answer_that_differs_stops_the_run(found):
    with pytest.raises(SystemExit, match="a job: the answers"):
        import_module("timing").checked("a job", np.array(found), np.ones(2))
