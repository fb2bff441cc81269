import os

import numpy as np
import opendssdirect
import pytest

import dssflow
from parity.agreement import SETTLE, assert_agrees
from parity.random_circuits import RandomCircuit
from support import last_solution, opendss

# A longer run: DSSFLOW_RANDOM_CIRCUITS=5000 pytest tests/parity/test_random_circuits.py
COUNT = int(os.environ.get("DSSFLOW_RANDOM_CIRCUITS", "150"))


@pytest.mark.parametrize("seed", range(COUNT))
def test_a_random_circuit_agrees_with_opendss(seed):
    script = RandomCircuit(seed).script()
    try:
        circuit, engine = assert_agrees(script)
    except dssflow.ConvergenceError:
        with pytest.raises(opendssdirect.DSSException, match="Max Control Iterations"):
            opendss(script, SETTLE)
        return
    solution = last_solution(circuit)
    bases = []
    for node in solution.nodes:
        engine.Circuit.SetActiveBus(node)
        bases.append(1000 * engine.Bus.kVBase())
    np.testing.assert_allclose(solution.base_volts, bases, rtol=1e-9)
