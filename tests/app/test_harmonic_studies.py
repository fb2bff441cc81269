"""Harmonics and impedance scans from Python."""

import numpy as np
import pytest

import dssflow
from harmonic_checks import FEEDER
from support import opendss, phasors


def test_voltages_and_thd_are_those_of_opendss():
    found, engine = dssflow.loads(FEEDER).harmonics(), opendss(FEEDER)
    assert found.harmonics.tolist() == [1, 3, 5, 7, 9, 11, 13]
    wanted = [phasors(engine.Circuit.AllBusVolts())]
    for harmonic in found.harmonics[1:]:
        engine(f"Solve Mode=harmonic Harmonics=[{harmonic}]")
        wanted.append(phasors(engine.Circuit.AllBusVolts()))
    np.testing.assert_allclose(found.voltages, wanted, 0, 1e-5)
    thd = 100 * np.linalg.norm(wanted[1:], axis=0) / abs(wanted[0])
    np.testing.assert_allclose(found.thd, thd, 1e-6)
    at_b = np.char.startswith(found.nodes, "b.")
    row = next(row for row in found.table() if row["bus"] == "b")
    sizes = abs(found.voltage(f"b.{row['node']}"))
    assert row["thd_pct"] == pytest.approx(thd[at_b].max())
    assert row["worst_harmonic"] == found.harmonics[1 + sizes[1:].argmax()]
    assert row["worst_pct"] == pytest.approx(100 * sizes[1:].max() / sizes[0])


def test_currents_balance_at_a_bus():
    found = dssflow.loads(FEEDER).harmonics([5, 11])
    shunts = sum(
        found.currents(x)[:, :3] for x in ("Load.drive", "PVSystem.pv", "Capacitor.filter")
    )
    np.testing.assert_allclose(-found.currents("Transformer.t")[:, 4:7], shunts, 1e-6)


def test_a_unit_between_two_phases_is_the_same_in_wye_and_delta():
    unit = "New Generator.x bus1=b.1.2 phases=1 kw=90 model=1 vminpu=0.1 vmaxpu=9 conn="
    wye, delta = (dssflow.loads(f"{FEEDER}\n{unit}{conn}").harmonics() for conn in ("wye", "delta"))
    np.testing.assert_allclose(wye.voltages, delta.voltages, 0, 1e-5)
    np.testing.assert_allclose(wye.currents("Generator.x").sum(axis=1), 0, atol=1e-9)


def test_a_neutral_has_no_thd():
    script = f"{FEEDER}\nNew Reactor.n bus1=low bus2=low.4.4.4 x=50"
    found = dssflow.loads(script).harmonics([5])
    assert [found.nodes[node] for node in np.flatnonzero(np.isnan(found.thd))] == ["low.4"]


@pytest.mark.parametrize("last", ["", "Solve Mode=harmonic"])
def test_a_study_leaves_the_circuit_as_it_was(last):
    circuit = dssflow.loads(f"{FEEDER}\n{last}")
    questions = "Get Mode Frequency\n? Line.sa.xmatrix"
    before = circuit.run(questions), len(circuit.readings("line"))
    thd = circuit.harmonics().thd
    circuit.impedance_scan("b", [100])
    assert (circuit.run(questions), len(circuit.readings("line"))) == before
    np.testing.assert_allclose(thd, dssflow.loads(FEEDER).harmonics().thd)


@pytest.mark.parametrize(("column", "scantype"), [("z1", "positive"), ("z0", "zero")])
def test_a_scan_is_the_voltage_that_an_ampere_gives_in_opendss(column, scantype):
    table = dssflow.loads(FEEDER).impedance_scan("B", [250, 530]).table()
    source = f"New Isource.i bus1=b amps=1 frequency={{}} scantype={scantype} spectrum=linear"
    turns = np.exp(2j * np.pi / 3 * np.arange(3) * (scantype == "positive"))
    for row in table:
        engine = opendss(FEEDER, source.format(row["hz"]), "Solve")
        engine(f"Solve Mode=harmonic Harmonics=[{row['hz'] / 60}]")
        engine.Circuit.SetActiveBus("b")
        ohms = phasors(engine.Bus.Voltages()) @ turns / 3
        assert row[f"{column}_ohms"] == pytest.approx(abs(ohms), 1e-6)
        assert row[f"{column}_degrees"] == pytest.approx(np.angle(ohms, deg=True), abs=1e-4)


def test_a_capacitor_resonates_with_the_source():
    circuit = dssflow.loads(
        "New Circuit.r basekv=10 r1=0.01 x1=1 r0=0.01 x0=1\n"
        "New Capacitor.c bus1=sourcebus kv=10 kvar=1000"
    )
    scan = circuit.impedance_scan("sourcebus")
    assert scan.frequencies[scan.table()["z1_ohms"].argmax()] == 600
    pytest.importorskip("matplotlib")
    assert "Impedance at bus sourcebus" in scan.plot("scan.svg").read_text()


def test_a_bus_of_one_phase_has_its_own_impedance():
    scan = dssflow.loads(FEEDER).impedance_scan("c", 300)
    assert scan.table().columns == ["hz", "node2_ohms", "node2_degrees"]
    assert scan.ohms.shape == (1, 1, 1)


@pytest.mark.parametrize("values", [[], [0], [-5], [np.nan], [[5]], "five"])
def test_bad_frequencies_are_refused(values):
    with pytest.raises(dssflow.DSSError, match="positive numbers"):
        dssflow.loads(FEEDER).impedance_scan("b", values)
