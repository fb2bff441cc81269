"""Voltage-source converters, against OpenDSS and the balance of their power."""

import json
import os
import platform
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import dssflow
from support import SETTLE, last_solution, phasors

LINK = """
new circuit.link basekv=0.48 r1=0.01 x1=0.03 r0=0.01 x0=0.03 bus1=ac
new vsconverter.v bus1=ac.1.2.3.4 kvdc=1 kw=200 rac=0.02 xac=0.2 m0=0.8 d0=-6
new line.dc phases=1 bus1=ac.4 bus2=far.1 rmatrix=(0.02) xmatrix=(0) cmatrix=(0)
new load.dc phases=1 bus1=far.1 kv=1 kw=100 pf=1 model=2
"""
BATTERY = "new vsource.battery phases=1 bus1=far.1 basekv=1 r1=0.05 x1=0"


PROGRAM = """
import sys
from opendssdirect import dss
dss.Text.Commands(sys.stdin.read())
print([int(dss.Solution.Converged()), dss.Circuit.AllBusVolts()])
"""


def as_in_opendss(*scripts):
    """OpenDSS's converter reads memory that it never set, so its process gets that zeroed."""
    if platform.libc_ver()[0] != "glibc":
        pytest.skip("only glibc can be told to zero the memory that OpenDSS's converter reads")
    zeroing = {"GLIBC_TUNABLES": "glibc.malloc.tcache_count=0:glibc.malloc.perturb=255"}
    script, command = "\n".join(scripts), [sys.executable, "-c", PROGRAM]
    done = subprocess.run(
        command, input=script, capture_output=True, text=True, check=True, env=os.environ | zeroing
    )
    converged, volts = json.loads(done.stdout)
    circuit = dssflow.loads(script)
    assert last_solution(circuit).converged == converged
    np.testing.assert_allclose(last_solution(circuit).voltages, phasors(volts), rtol=1e-7)
    return circuit


def is_warned(circuit):
    return any("no solution" in each.message for each in circuit.warnings)


@pytest.mark.parametrize("settings", ["", "d0=9", "d0=-30 idcmax=0.5", "phases=2 bus1=ac.1.4"])
def test_between_two_sources(settings):
    circuit = as_in_opendss(LINK, BATTERY, f"edit vsconverter.v {settings}", SETTLE)
    assert not is_warned(circuit)


def test_it_loses_power_in_its_resistance_alone():
    circuit = dssflow.loads(f"{LINK}{BATTERY}\nsolve tolerance=1e-12 maxiterations=99")
    frame = circuit._interpreter.simulation.frame
    converter = next(each for each in frame.numbering.spans if each.kind == "VSConverter")
    losses = 0.02 * (abs(frame.element_currents(converter)[0, :3]) ** 2).sum()
    assert frame.element_powers(converter).real.sum() == pytest.approx(losses)


def test_an_iteration_that_only_changes_signs_ends_as_in_opendss_with_a_warning():
    circuit = as_in_opendss(LINK, "edit vsconverter.v xac=0 rac=0.002 d0=0 m0=0.7", "solve")
    assert last_solution(circuit).converged
    assert is_warned(circuit)


def test_a_batch_and_the_saved_circuit():
    circuit = dssflow.loads(f"{LINK}{BATTERY}\nsolve\nsave circuit dir=saved")
    assert not circuit.warnings
    batch = circuit.solve_batch([[0.3], [2.0]], tolerance=1e-11)
    twin = dssflow.loads(f"{Path('saved/Master.dss').read_text()}edit load.dc kw=200{SETTLE}")
    np.testing.assert_allclose(batch.voltages[1], last_solution(twin).voltages, rtol=1e-8)
