"""An edit that keeps the nodes keeps the compiled network, and solves as a fresh one does."""

import numpy as np
import pytest

import dssflow
from support import CASES

pytestmark = pytest.mark.parametrize("kernel", ["scipy", "numba"], indirect=True)

KEEPING = [
    "new pvsystem.a bus1=47 kv=4.16 kva=300 pmpp=280",
    "new load.z bus1=13.1.2 phases=1 conn=delta kv=4.16 kw=80",  # on a bus that had no load
    "new pvsystem.b bus1=114.1 phases=1 kv=2.4 kva=30 pmpp=30",
    "edit pvsystem.a bus1=97",
    "new storage.s bus1=60 kv=4.16 kwrated=90 state=discharging",
    "disable load.s48",
    "new capacitor.k bus1=57 kv=4.16 kvar=200",
    "new line.tie bus1=300 bus2=151 r1=0.3 x1=0.6 r0=0.9 x0=1.8",  # outside the factors' pattern
    "enable load.s48",
    "disable capacitor.c83",
    "open line.tie 2",
    "edit line.tie length=2",
    "close line.tie 2",
    "open line.l114 1 2",
    "disable pvsystem.a\ndisable pvsystem.b",
    "enable capacitor.c83\nnew generator.g bus1=76 kv=4.16 kw=100",
]
RENUMBERING = [
    "new capacitor.n bus1=47 bus2=47.4.4.4 kv=4.16 kvar=10",
    "new line.spur bus1=47 bus2=new",
    "disable line.l1",
]


def assert_as_fresh(circuit, edits):
    fresh = dssflow.load(CASES / "ieee123.dss")
    fresh.run("\n".join(edits))
    fresh._interpreter.model.rewired = True
    found, wanted = (each.solve(1e-10, controls=False) for each in (circuit, fresh))
    assert found.nodes == wanted.nodes
    np.testing.assert_allclose(found.voltages, wanted.voltages, rtol=0, atol=1e-3)
    ours, theirs = (each.table("currents") for each in (found, wanted))
    assert list(ours["element"]) == list(theirs["element"])
    np.testing.assert_allclose(ours["amps"], theirs["amps"], rtol=1e-5, atol=1e-2)


def test_devices_come_move_and_go_on_the_same_numbering():
    circuit = dssflow.load(CASES / "ieee123.dss")
    first = circuit.solve(1e-10, controls=False)
    amps = np.array(circuit.solve(1e-10, controls=False).table("currents")["amps"])
    simulation = circuit._interpreter.simulation
    nodes = simulation.network.numbering.node_bus
    for count, edit in enumerate(KEEPING, 1):
        circuit.run(edit)
        assert_as_fresh(circuit, KEEPING[:count])
        assert simulation.network.numbering.node_bus is nodes, edit
    np.testing.assert_allclose(first.table("currents")["amps"], amps, rtol=1e-6, atol=1e-3)


@pytest.mark.parametrize("edit", RENUMBERING)
def test_other_nodes_are_numbered_anew(edit):
    circuit = dssflow.load(CASES / "ieee123.dss")
    circuit.solve(1e-10, controls=False)
    circuit.run(edit)
    assert_as_fresh(circuit, [edit])
