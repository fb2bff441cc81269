"""The harmonic modes, against OpenDSS."""

import pickle
import warnings

import numpy as np
import pytest

import dssflow
from harmonic_checks import FEEDER, assert_same_harmonic, assert_same_samples
from support import both, last_solution, opendss, phasors, voltage_error

SOLVE = "Solve Mode=harmonic"
MONITORS = """New Monitor.g Generator.g 1 vipolar=no
New Monitor.pv PVSystem.pv 1 mode=1 ppolar=no
New Monitor.sequences Line.ab 1 mode=48
New Monitor.tap Transformer.t 2 mode=2
New Monitor.losses Line.ab 1 mode=9
New Monitor.solver Line.ab 1 mode=5
Solve"""
SCAN = """New Spectrum.scan numharm=4 harmonic=[0.5 1.5 2.001 17.3] %mag=[100 100 90 80]
Edit Spectrum.defaultload numharm=1"""
STUDIES = {
    "all": SOLVE,
    "monitors": f"{MONITORS}\n{SOLVE}",
    "listed": f"Set Harmonics=(7, 1, 5, 4)\n{SOLVE}",
    "twice": f"{SOLVE}\nSolve",
    "no load admittance": f"Set NeglectLoadY=yes\n{SOLVE}",
    "load multiplier": f"Solve LoadMult=0.6 Year=4\n{SOLVE}",
    "after a shape": f"Edit Load.delta daily=default\nSolve Mode=daily Number=3\n{SOLVE}",
    "one frequency": "Set Mode=harmonic\nSet Frequency=300\n_SolveDirect\nSample",
    "edited between": f"{SOLVE}\nCapacitor.bank.kvar=300\nLoad.delta.kw=900\nSolve",
    "cut off between": f"{SOLVE}\nOpen Line.bc 1\nSolve",
    "and back": f"{SOLVE}\nSolve Mode=snap\nLoad.house.kw=60\nSolve\n{SOLVE}",
    "off generator": f"Edit Generator.g dispmode=price dispvalue=99\nSolve\n{SOLVE}",
    "reactor curves": f"""New XYCurve.r npts=2 xarray=[60 900] yarray=[1 4]
        New Reactor.r bus1=b r=20 x=300 rcurve=r lcurve=r rp=5000\nSolve\n{SOLVE}""",
    "ideal source": f"Edit Vsource.source model=ideal\nSolve\n{SOLVE}",
    "own frequency": f"{SCAN}\nNew Isource.i bus1=b amps=2 frequency=70 angle=15 spectrum=scan "
    f"scantype=none\nSolve\n{SOLVE}",
    **{
        f"{kind} scan": f"{SCAN}\nNew Isource.i bus1=b amps=1 spectrum=scan scantype={kind}\n"
        f"Solve\n{SOLVE}"
        for kind in ("positive", "zero", "none")
    },
    "in time": "Set Mode=harmonicT\nSolve\nLoad.delta.kw=300\nSolve\nOpen Line.bc 1\nSolve\nSolve",
}


@pytest.mark.parametrize("study", STUDIES)
def test_a_study_agrees_with_opendss(study):
    circuit, engine = both(FEEDER, STUDIES[study])
    assert_same_harmonic(circuit, engine)
    assert_same_samples(circuit, engine)
    assert circuit.hour == engine.Solution.DblHour()


@pytest.mark.parametrize("line", ["geometry=g", "r1=0.2"])
def test_a_load_flow_after_harmonics_takes_in_the_edits_made_there(line):
    edits = "Capacitor.bank.kvar=300\nLoad.delta.kw=900\nVsource.source.pu=1.02\nSolve"
    circuit, engine = both(FEEDER.replace("geometry=g", line), SOLVE, edits, "Solve Mode=snap")
    assert circuit.run("Get Frequency LoadModel") == "60, powerflow"
    assert voltage_error(last_solution(circuit), engine) < 1e-8


def test_a_load_flow_at_another_frequency():
    circuit, engine = both(FEEDER, "Vsource.source.frequency=180\nSolve Frequency=180")
    assert voltage_error(last_solution(circuit), engine) < 1e-7


def test_the_calls_read_the_last_harmonic():
    ours, theirs = dssflow.dss.NewContext(), opendss(FEEDER, SOLVE)
    ours(f"{FEEDER}\n{SOLVE}")

    def read(dss):
        dss.Monitors.Name("line")
        dss.Circuit.SetActiveBus("b")
        yield from (dss.Monitors.dblFreq(), dss.Monitors.dblHour(), dss.Bus.SeqVoltages())
        yield from (dss.Circuit.SystemY(), dss.Circuit.Losses(), dss.Circuit.TotalPower())
        yield from (dss.Circuit.AllElementLosses(), dss.Circuit.YCurrents())
        yield [dss.Solution.Frequency(), dss.Solution.Mode(), dss.Solution.Converged()]
        yield [dss.Solution.LoadModel(), dss.Solution.Iterations()]
        for name in ("Line.sa", "Transformer.t", "Load.drive", "Generator.g", "PVSystem.pv"):
            dss.Circuit.SetActiveElement(name)
            yield from (dss.CktElement.YPrim(), dss.CktElement.Powers(), dss.CktElement.Currents())
        dss.Lines.Name("sa")
        yield from (dss.Lines.RMatrix(), dss.Lines.XMatrix())
        dss.Solution.Frequency(300)
        dss.Solution.SolveSnap()
        yield dss.Circuit.AllBusVolts()

    for index, (found, wanted) in enumerate(zip(read(ours), read(theirs), strict=True)):
        limit = 1e-6 * np.abs(wanted).max()
        np.testing.assert_allclose(found, wanted, 0, limit, err_msg=f"reading {index}")


def test_an_exported_monitor_has_frequencies(tmp_path):
    circuit = dssflow.loads(f"{FEEDER}\n{SOLVE}\nExport Monitors line\nShow Voltages\nExport Y")
    header, _, second, *_ = circuit.files_written[0].read_text().splitlines()
    assert header.startswith("Freq,Harmonic,V1.re")
    assert second.startswith("180, 3.00000, ")
    assert not [each for each in circuit.warnings if "reports" in str(each)]


def test_an_ideal_regulator_keeps_its_currents_in_balance():
    tie = "New Regulator.r bus1=b bus2=r taps=8\nNew Load.r bus1=r kw=300\nSolve"
    ideal, near = (
        last_solution(dssflow.loads(f"{FEEDER}\n{tie.replace('taps', ohms)}\n{SOLVE}"))
        for ohms in ("taps", "x=1e-6 taps")
    )
    np.testing.assert_allclose(ideal.currents("Regulator.r"), near.currents("Regulator.r"), 1e-5)


def test_a_circuit_in_harmonic_mode_is_pickled_and_saved():
    circuit = dssflow.loads(f"{FEEDER}\n{SOLVE}")
    twin = pickle.loads(pickle.dumps(circuit))
    twin.run("Solve")
    np.testing.assert_allclose(last_solution(twin).voltages, last_solution(circuit).voltages)
    circuit.save("saved.dss")
    saved = dssflow.load("saved.dss")
    np.testing.assert_allclose(saved.solve().voltages, dssflow.loads(FEEDER).solve().voltages, 1e-8)


def test_a_fault_study_after_harmonics_goes_on_from_the_load_flow():
    studies = (dssflow.loads(f"{FEEDER}\n{x}\nSolve Mode=faultstudy") for x in ("", SOLVE))
    plain, after = (last_solution(each).voltages for each in studies)
    np.testing.assert_allclose(after, plain, 1e-9)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        (f"{SOLVE}\nSolve", "currents of the last harmonic"),
        (f"{SOLVE}\nNew Load.late bus1=b\nSolve", "counts as zero"),
        (f"Solve Mode=direct\n{SOLVE}", "was no load flow"),
        ("Set Mode=harmonicT\nLoad.delta.kw=1\nSolve", "one Solve late"),
        (f"New Generator.x bus1=b.1.2 phases=1 kw=9\nSolve\n{SOLVE}", "false current"),
        (f"New Storage.x bus1=b.1.2 phases=1 conn=delta\nSolve\n{SOLVE}", "tied to ground"),
        ("Generator.g.model=2\nSolve\nSolve Mode=harmonicT", "keeps its power here"),
        ("New Storage.x bus1=b\nSolve\nSolve Mode=harmonicT", "keeps its power and energy"),
        ("Edit Spectrum.drive numharm=3", "sets every angle to zero"),
    ],
)
def test_a_trap_is_warned_of(script, words):
    circuit = dssflow.loads(FEEDER)
    with pytest.warns(dssflow.DSSWarning, match=words):
        circuit.run(script)


def test_a_plain_study_gives_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", dssflow.DSSWarning)
        circuit = dssflow.loads(f"{FEEDER}\n{SOLVE}\nSolve Mode=snap\nSolve Mode=harmonicT\nSolve")
    assert len(circuit.readings("line")) == 14


@pytest.mark.parametrize(
    ("script", "words"),
    [
        (f"Clear\nNew Circuit.unsolved\n{SOLVE}", "none has converged"),
        (f"Set Frequency=300\n{SOLVE}", "at the base frequency"),
        ("Set Harmonics=[5 x]", "positive numbers"),
        ("Set Harmonics=[0]", "positive numbers"),
        (f"Set Harmonics=[0.001]\n{SOLVE}", "0.06 Hz is not supported"),
        ("New Spectrum.z numharm=1 harmonic=[0]", "cannot be zero"),
        (f"New Spectrum.e numharm=2\nLoad.house.spectrum=e\n{SOLVE}", "needs a Harmonic"),
        (f"PVSystem.pv.%r=0\n{SOLVE}", "no impedance for harmonics"),
        (f"New IndMach012.m bus1=low kv=0.48 kw=9 kva=12\nSolve\n{SOLVE}", "IndMach012 is not"),
        (f"{SOLVE}\nCalcVoltageBases", "not supported in a harmonic mode"),
    ],
)
def test_what_cannot_be_solved_is_refused(script, words):
    with pytest.raises(dssflow.DSSError, match=words):
        dssflow.loads(f"{FEEDER}\n{script}")


def test_a_refused_mode_leaves_the_load_flow():
    circuit = dssflow.loads(f"{FEEDER}\nPVSystem.pv.%r=0")
    with pytest.raises(dssflow.ModelError):
        circuit.run(SOLVE)
    engine = opendss(FEEDER)
    np.testing.assert_allclose(
        circuit.solve().voltages, phasors(engine.Circuit.AllBusVolts()), 1e-8
    )
    circuit.run("PVSystem.pv.%r=50\nLoad.house.kw=30\nSolve\n" + SOLVE)
    assert_same_harmonic(circuit, opendss(FEEDER, "Load.house.kw=30\nSolve", SOLVE))
