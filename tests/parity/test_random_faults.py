"""Fault studies of random circuits agree with OpenDSS at every bus, value by value."""

import os
import re

import numpy as np
import pytest

from dssflow import dss
from parity.agreement import FLOOR, SETTLE, rounding_noise
from parity.random_circuits import RandomCircuit
from parity.random_networks import RandomNetwork
from parity.test_random_generators import add_generator
from parity.test_random_inverters import CURVES, add_pv, add_storage
from support import opendss, phasors

SEEDS = range(int(os.environ.get("DSSFLOW_RANDOM_CIRCUITS", "8")))


def assert_same_study(script):
    script = f"{script}\n{SETTLE}\nset controlmode=off tolerance=1e-9\nsolve"
    ours, theirs = dss.NewContext(), opendss(script)
    ours(script)
    limit = max(10 * FLOOR, 50 * rounding_noise(ours._context))
    # A second study starts from what the first left, which in OpenDSS can wake a dead bus.
    is_dead = ours._context.network.factor.dead[-1]
    for statement in ("solve mode=faultstudy", "solve")[: 1 if is_dead else 2]:
        ours(statement)
        theirs(statement)
        for bus in theirs.Circuit.AllBusNames():
            ours.Circuit.SetActiveBus(bus)
            theirs.Circuit.SetActiveBus(bus)
            for call in ("Voc", "ZscMatrix", "YscMatrix", "Isc", "Zsc1", "Zsc0"):
                found, wanted = (phasors(getattr(each.Bus, call)()) for each in (ours, theirs))
                np.testing.assert_allclose(
                    found, wanted, rtol=0, atol=limit * abs(wanted).max(), err_msg=f"{call} {bus}"
                )


@pytest.mark.parametrize("seed", SEEDS)
def test_random_circuits(seed):
    assert_same_study(RandomCircuit(seed).script())


@pytest.mark.parametrize("seed", SEEDS)
def test_random_networks(seed):
    assert_same_study(RandomNetwork(seed).script())


def with_devices(seed, adders, is_refused):
    """`is_refused` searches the statement of a device for what OpenDSS has no sound model of."""
    circuit = RandomCircuit(seed)
    circuit.lines += CURVES.splitlines()
    wanted = len(circuit.lines) + circuit.rng.randint(1, 4)
    while len(circuit.lines) < wanted:
        circuit.rng.choice(adders)(circuit, circuit.rng.choice(circuit.buses))
        if is_refused(circuit.lines[-1]):
            circuit.lines.pop()
    return circuit.script()


@pytest.mark.parametrize("seed", SEEDS)
def test_random_generators(seed):
    unsound = r"phases=2|phases=1.*conn=delta|phases=3.*bus1=\w+(\.\d){3}\.4|dispvalue"
    assert_same_study(with_devices(seed, [add_generator], re.compile(unsound).search))


@pytest.mark.parametrize("seed", SEEDS)
def test_random_inverters(seed):
    def add_discharging(circuit, bus):
        """OpenDSS crashes on a battery in any other state."""
        add_storage(circuit, bus)
        circuit.lines[-1] += " %stored=80 %discharge=90 state=discharging"

    assert_same_study(with_devices(seed, [add_pv, add_discharging], lambda _: False))
