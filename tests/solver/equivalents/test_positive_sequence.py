"""MakePosSeq, by the circuit that results and its voltages."""

import numpy as np
import pytest

import dssflow
from parity.random_circuits import RandomCircuit
from parity.reducible_feeder import assert_same_circuit
from reporting import case, notes
from support import SETTLE, last_solution

BALANCED = """
new circuit.balanced basekv=69 bus1=hv
new transformer.t buses=[hv a] conns=[wye wye] kvs=[69 12.47] kvas=[9000 9000] ppm=0
new linecode.c r1=0.3 x1=0.6 r0=0.7 x0=1.9 c1=12 c0=5 units=km
new line.l bus1=a bus2=b linecode=c length=2 units=km
new load.b bus1=b kw=3000 conn=delta
set voltagebases=[69 12.47]
calcvoltagebases
"""
ELEMENTS = [
    "new capacitor.c bus1=b kvar=600 conn=delta",
    "new capacitor.c bus1=b numsteps=2 kvar=[300 300] states=[1 0]",
    "new capacitor.c bus1=b cuf=8",
    "new reactor.r bus1=b kvar=400",
    "new reactor.r bus1=b bus2=c r=1 x=3\nnew load.c bus1=c xfkva=900",
    "new generator.g bus1=b kw=900 pf=0.9 kva=1500",
    "new generator.g bus1=b kw=900 model=3 vpu=0.97 maxkvar=300 minkvar=-300",
    "new generator.g bus1=b.2 phases=1 kv=7.2 kw=100",
    "new pvsystem.p bus1=b pmpp=900 kva=1000 pf=0.95",
    "new storage.s bus1=b kwrated=600 kwhrated=2000 state=discharging",
    "new isource.i bus1=b amps=10",
    "new fault.f bus1=b phases=3 r=200",
    "new load.k bus1=b.3.1 phases=1 conn=delta kwh=50000",
    "new regcontrol.r transformer=t winding=2 vreg=118 bus=b.2",
    "new capacitor.c bus1=b\nnew capcontrol.c line.l capacitor=c type=kvar on=300 off=-900",
    "new monitor.v line.l\nnew energymeter.m line.l",
    "new recloser.r line.l phasetrip=900 groundtrip=900",
    "new autotrans.x buses=[b c] kvs=[12.47 4.16] kvas=[900 900]\nnew load.c bus1=c kv=4.16",
    """new wiredata.w gmrac=0.0244 diam=0.721 rac=0.306 runits=mi gmrunits=ft radunits=in
    new linespacing.s nconds=3 nphases=3 x=[-4 0 4] h=[28 28 28] units=ft
    new line.g bus1=b bus2=c spacing=s wires=[w w w] length=3 units=mi\nnew load.c bus1=c kw=500""",
]


class InCodeUnits(RandomCircuit):
    """Without what OpenDSS converts wrongly, or leaves with no solution."""

    def _impedance(self, bus, order):
        ohms = 3 * bus.kv**2 / bus.kva
        if self.rng.random() < 0.5:
            return [f"phases={order}", *self._sequence_values(ohms), "length=0.7"]
        code = self.new("LineCode", [f"nphases={order}", "units=km"], self._matrices(order, ohms))
        return [f"linecode={code}", "length=2000", "units=ft"]

    def _series_device(self, parent):
        self._line(parent)

    def _capacitor(self, bus, controls):
        self._unless_by_matrix(super()._capacitor, bus, controls)

    def _reactor(self, bus):
        self._unless_by_matrix(super()._reactor, bus)

    def _unless_by_matrix(self, add, *arguments):
        count = len(self.lines)
        add(*arguments)
        if any("matrix" in line for line in self.lines[count:]):
            del self.lines[count:]


@pytest.mark.parametrize("name", ["ieee13", "ieee37", "ieee123"])
def test_ieee_feeders(name):
    assert_same_circuit(case(name), "makeposseq", SETTLE)


@pytest.mark.parametrize("seed", range(12))
def test_random_circuits(seed):
    assert_same_circuit(InCodeUnits(seed).script(), "makeposseq", SETTLE)


@pytest.mark.parametrize("added", ELEMENTS)
def test_each_class(added):
    circuit, engine = assert_same_circuit(BALANCED, added, "solve\nmakeposseq", SETTLE)
    power = circuit._interpreter.simulation.frame.source_power()[-1] / 1000
    np.testing.assert_allclose(abs(power), np.hypot(*engine.Circuit.TotalPower()), rtol=1e-6)
    circuit.run("save circuit dir=one")
    saved = dssflow.load("one/Master.dss").solve(1e-11, controls=False, max_iterations=200)
    np.testing.assert_allclose(saved.voltages, last_solution(circuit).voltages, rtol=1e-5)


@pytest.mark.parametrize(
    ("added", "said"),
    [
        ("edit line.l length=2000 units=m", "converted to the code's unit"),
        ("new capacitor.c bus1=b cmatrix=[9 | -2 9 | -2 -2 9]", "wrong entries"),
        ("new reactor.r bus1=b rmatrix=[9|1 9|1 1 9] xmatrix=[90|9 90|9 9 90]", "wrong entries"),
        ("new line.tie bus1=a bus2=b c1=0 c0=0\nopen line.tie 2", "stay open"),
    ],
)
def test_a_balanced_circuit_keeps_its_voltages_where_opendss_loses_them(added, said):
    circuit = dssflow.loads(BALANCED + added)
    before = circuit.solve(1e-11).voltages[::3]
    circuit.run("makeposseq")
    np.testing.assert_allclose(circuit.solve(1e-11).voltages, before, rtol=1e-8)
    assert any(said in warning.message for warning in circuit.warnings)


def test_a_disabled_transformer_is_named():
    assert any("not on phase 1" in note for note in notes(case("ieee13") + "\nmakeposseq"))


def test_a_class_without_a_rule_is_refused_and_nothing_changes():
    circuit = dssflow.loads(f"{BALANCED}new regulator.r bus1=b bus2=c")
    with pytest.raises(dssflow.UnsupportedError, match=r"MakePosSeq .* Regulator\.r"):
        circuit.run("makeposseq")
    assert len(circuit.nodes) == 12
