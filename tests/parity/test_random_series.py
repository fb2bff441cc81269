"""Random circuits under a daily shape: each kernel, in windows, against OpenDSS step by step."""

import os

import numpy as np
import opendssdirect
import pytest

import dssflow
from parity.agreement import FLOOR, SETTLE, rounding_noise
from parity.random_circuits import RandomCircuit
from support import opendss, phasors

COUNT = int(os.environ.get("DSSFLOW_RANDOM_SERIES", "12"))
STEPS = 48
SWING = np.round(0.7 - 0.4 * np.cos(np.arange(STEPS) / 9), 4).tolist()
DAY = f"""
new loadshape.day npts={STEPS} minterval=30 mult={SWING}
batchedit load..* daily=day
set mode=daily stepsize=30m number=1 tolerance=1e-9
"""


@pytest.mark.parametrize("seed", range(COUNT))
def test_a_random_day(seed):
    script = "\n".join([RandomCircuit(seed).script(), SETTLE, DAY])
    wanted = []
    try:
        engine = opendss(script)
        for _ in range(STEPS):
            engine.Text.Command("solve")
            wanted.append(phasors(engine.Circuit.AllBusVolts()))
    except opendssdirect.DSSException as error:
        assert "Max Control Iterations" in str(error)
        with pytest.raises(dssflow.ConvergenceError, match="control"):
            dssflow.loads(script).solve_series(steps=STEPS)
        return
    circuit = dssflow.loads(script)
    series = circuit.solve_series(steps=STEPS)
    error = np.abs(series.voltages - wanted) / np.maximum(series.base_volts, np.abs(wanted))
    assert error.max() < max(FLOOR, 20 * rounding_noise(circuit))
