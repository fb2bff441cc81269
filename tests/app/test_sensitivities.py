"""Sensitivities agree with finite differences in OpenDSS."""

import pickle
import re

import numpy as np
import pytest

import dssflow
from dssflow.solver.injections.load import LoadBank
from parity.agreement import SETTLE
from parity.perturbing import central_differences, power_differences, tap_differences
from parity.random_circuits import RandomCircuit
from parity.test_random_generators import add_generator
from support import CASES, both

FEEDER = """
New Circuit.c basekv=12.47 pu=1.0 bus1=src mvasc3=200 mvasc1=180
New Line.a bus1=src bus2=mid r1=0.9 x1=1.6 r0=2 x0=4.5 length=1
New Line.b bus1=mid bus2=end r1=1.2 x1=1.4 r0=2.6 x0=4 length=1
New Load.one phases=1 bus1=mid.2 kv=7.2 kw=500 pf=0.9
{}
Set VoltageBases=[12.47]
CalcVoltageBases
"""
REGULATED = FEEDER.replace("bus1=mid bus2=end", "bus1=out bus2=end")
LOAD = "New Load.far bus1=end kv=12.47 kw=1500 pf=0.9\n"


def assert_near(found, wanted):
    """To 1e-4 of the largest entry."""
    assert np.abs(found - wanted).max() <= 1e-4 * np.abs(wanted).max()


def assert_column(s, cause, column, differences, bases):
    volts, amps, losses = differences
    assert_near(getattr(s, f"volts_per_{cause}")[:, column] / bases, volts / bases)
    is_live = np.abs(s.voltages) > 1e-6 * bases
    pu = (volts * np.exp(-1j * np.angle(s.voltages))).real / bases
    assert_near(getattr(s, f"pu_per_{cause}")[is_live, column], pu[is_live])
    if s.conductors:
        is_loaded = np.abs(s.currents) > 1.0
        assert_near(getattr(s, f"amps_per_{cause}")[is_loaded, column], amps[is_loaded])
        assert_near(getattr(s, f"losses_per_{cause}")[column], losses)


def assert_agrees(script, legs, branches=(), kw=0.5):
    circuit, engine = both(script, SETTLE)
    s = circuit.sensitivities(legs, currents=branches)
    bases = circuit.solve(controls=False).base_volts
    assert (s.nodes, s.injections) == (circuit.nodes, legs)
    for column, leg in enumerate(legs):
        for cause, kva in ("kw", kw), ("kvar", 1j * kw):
            assert_column(s, cause, column, power_differences(engine, leg, kva, branches), bases)
    for column, control in enumerate(s.taps):
        assert_column(s, "tap", column, tap_differences(engine, control, branches), bases)
    return s


@pytest.mark.parametrize(
    ("case", "legs", "branches", "taps"),
    [
        ("ieee13", ["611.3", "634.1", "646.2.3"], ["Line.632670", "Transformer.reg2"], 3),
        ("ieee37", ["740.3.1", "775.1.2"], ["Line.l1", "Transformer.reg1a"], 2),
        ("ieee123", ["114.1", "96.2", "610.1.3"], ["Line.l115", "Capacitor.c83"], 7),
    ],
)
def test_the_ieee_feeders(case, legs, branches, taps):
    s = assert_agrees((CASES / f"{case}.dss").read_text(), legs, branches)
    assert len(s.taps) == taps


# A rating off the bus's voltage puts a device above its band, below it, or below VLowpu.
@pytest.mark.parametrize("kv", [12.0, 10.5, 15.0, 30.0])
@pytest.mark.parametrize("model", range(1, 9))
def test_every_load_model_in_every_range(model, kv):
    law = f"kv={kv} model={model} cvrwatts=0.7 cvrvars=2.6 zipv=[0.2 0.3 0.5 0.6 -0.2 0.6 0.3]"
    loads = [
        f"New Load.{conn} bus1=end conn={conn} kw=700 kvar=400 {law}" for conn in ("wye", "delta")
    ]
    assert_agrees(FEEDER.format("\n".join(loads)), ["end.1"], ["Line.b"])


@pytest.mark.parametrize("kv", [12.47, 10.5, 15.0])
@pytest.mark.parametrize("conn", ["wye", "delta"])
@pytest.mark.parametrize(
    "device",
    [
        *(f"Generator.g kw=900 kvar=300 model={model}" for model in (1, 2, 4, 5, 7)),
        "Generator.g kw=900 kvar=300 model=7 balanced=yes",
        "PVSystem.pv kva=1000 pmpp=900 pf=0.95",
        "PVSystem.pv kva=1000 pmpp=900 pf=0.95 limitcurrent=yes balanced=yes",
        "Storage.s kva=1000 kwrated=900 kwhrated=4000 state=discharging kvar=200",
        "Storage.s kva=1000 kwrated=900 kwhrated=4000 %stored=50 state=charging model=2",
    ],
)
def test_generators_and_inverters(device, conn, kv):
    assert_agrees(FEEDER.format(f"{LOAD}New {device} bus1=end conn={conn} kv={kv}"), ["end.2"])


@pytest.mark.parametrize(("most_kvar", "holds"), [(3000, True), (100, False)])
def test_a_generator_that_holds_its_voltage_or_is_at_its_limit(most_kvar, holds):
    generator = f"New Generator.g bus1=end kv=12.47 kw=500 model=3 vpu=1 maxkvar={most_kvar}"
    s = assert_agrees(FEEDER.format(LOAD + generator), ["mid.1"], ["Line.b"])
    mean = s.pu_per_kvar[-3:, 0].mean() / s.pu_per_kvar.max()
    assert abs(mean) < 1e-7 if holds else mean > 0.1


@pytest.mark.parametrize(
    "settings", ["conn=delta", "conn=wye", "slipoption=fixedslip slip=0.01", "maxslip=0.003"]
)
def test_induction_machines(settings):
    machines = f"New IndMach012.m bus1=end kv=12.47 kw=600 kva=800 {settings}\n"
    machines += "New IndMach012.g bus1=mid kv=12.47 kw=-300 kva=500"
    assert_agrees(FEEDER.format(machines), ["end.2"], ["Line.b"], kw=1)


def test_a_load_whose_neutral_floats():
    loads = "New Load.star bus1=end.1.2.3.4 kv=12.47 kw=900 pf=0.9 model=2\n"
    loads += "New Load.odd phases=1 bus1=end.1.4 kv=7.2 kw=60 pf=0.9 vminpu=0.7"
    assert_agrees(FEEDER.format(loads), ["end.1", "end.2.4"], ["Line.b"])


@pytest.mark.parametrize("seed", range(30))
def test_a_random_circuit(seed):
    random = RandomCircuit(seed)
    for _ in range(seed % 3):
        add_generator(random, random.rng.choice(random.buses))
    bus = random.buses[-1]
    nodes = bus.nodes[: 1 if bus.grounded else 2]
    assert_agrees(random.script(), [".".join(map(str, (bus.name, *nodes)))], kw=3e-3 * bus.kva)


def test_a_load_at_the_edge_of_its_band_has_the_slope_of_the_side_that_it_is_on():
    circuit = dssflow.loads(FEEDER.format(LOAD.replace("pf", "model=3 vminpu=0.8 pf")))
    highest = np.abs(circuit.solve(1e-12).voltages[-3:]).max() * np.sqrt(3) / 12470
    inside = circuit.sensitivities("end").volts_per_kw
    circuit.loads["far"].vmaxpu = highest * (1 + 1e-8)
    circuit.solve(1e-12)
    np.testing.assert_allclose(circuit.sensitivities("end").volts_per_kw, inside, atol=1e-8)


def own_differences(script, edit, step, branches):
    """OpenDSS has no ideal regulator, so these come from dssflow's own load flow."""

    def read(change):
        solution = dssflow.loads(f"{script}\n{edit(change)}").solve(1e-12, controls=False)
        amps = np.concatenate([np.abs(solution.currents(name)) for name in branches])
        return solution.voltages, amps, np.array(solution.losses)

    return central_differences(read, step)


def injecting(kw):
    return f"New Load.more phases=1 bus1=out.1 kv=7.2 kw={-kw} kvar=0 vmaxpu=2"


@pytest.mark.parametrize("ohms", [0, 0.3])
@pytest.mark.parametrize(
    ("conn", "kind", "taps"),
    [("wye", "a", [16, 4, -3]), ("closeddelta", "b", [2, 5, -3]), ("opendelta", "b", [3, 6])],
)
def test_a_regulator_of_the_extension(conn, kind, taps, ohms):
    regulator = f"New Regulator.r bus1=mid bus2=out conn={conn} type={kind} x={ohms} taps={taps}"
    script = REGULATED.format(LOAD.replace("pf", "vmaxpu=1.3 pf") + regulator)
    circuit, branches = dssflow.loads(script), ["Regulator.r", "Line.b"]
    s, bases = circuit.sensitivities("out.1", currents=branches), circuit.solve().base_volts
    assert s.taps == [f"regulator.r.{unit + 1}" for unit in range(len(taps))]
    assert_column(s, "kw", 0, own_differences(script, injecting, 0.5, branches), bases)
    for unit, row in enumerate(np.eye(len(taps))):

        def moving(steps, row=row):
            return f"Edit Regulator.r maxtap=20 taps={(taps + steps * row).tolist()}"

        assert_column(s, "tap", unit, own_differences(script, moving, 0.001, branches), bases)


@pytest.mark.parametrize("conns", ["wye wye", "delta delta"])
def test_a_transformer_taken_as_an_ideal_regulator(conns):
    regulator = f"""
        New Transformer.r buses=[mid out] conns=[{conns}] kvs=[12.47 12.47] taps=[1 1.025]
        New RegControl.c transformer=r winding=2
        New Reactor.ground bus1=out kv=12.47 kvar=3000
        Set IdealRegulators=yes ControlMode=off"""
    script, branches = REGULATED.format(LOAD + regulator), ["Transformer.r", "Line.a"]
    circuit = dssflow.loads(script)
    s, bases = circuit.sensitivities("out.1", currents=branches), circuit.solve().base_volts
    assert_column(s, "kw", 0, own_differences(script, injecting, 0.5, branches), bases)

    def moving(steps):
        return f"Edit Transformer.r taps=[1 {1.025 + 0.00625 * steps}]"

    assert_column(s, "tap", 0, own_differences(script, moving, 0.001, branches), bases)


@pytest.mark.parametrize(
    "device",
    [
        "New WindGen.w bus1=end kv=12.47 kw=1500 kva=1700 pf=0.95 vwind=11",
        "New Storage.s bus1=out kv=12.47 kva=3000 kwrated=3000 kwhrated=9000 state=discharging "
        "controlmode=gfm\nCalcVoltageBases\nOpen Line.tie 1",
        "New VCCS.v bus1=end phases=3 prated=900000 vrated=12470 ppct=100",
        "New UPFC.u phases=1 bus1=end.1 bus2=held.1 refkv=7 xs=2 tol1=0.01 vpqmax=500 vhlimit=9000 "
        "vllimit=5000\nNew UPFCControl.c\nNew Load.h phases=1 bus1=held.1 kv=7.2 kw=200\n"
        "CalcVoltageBases\nSolve Tolerance=1e-10 MaxIterations=100 MaxControlIter=100",
        "New Transformer.t buses=[end ac] kvs=[12.47 0.48] kvas=[500 500]\n"
        "New VSConverter.v bus1=ac.1.2.3.4 kvdc=1 kw=200 rac=0.02 xac=0.2 m0=0.8 d0=-6\n"
        "New Vsource.dc phases=1 bus1=ac.4 basekv=1 r1=0.05 x1=1e-6 r0=0.05 x0=1e-6\n"
        "Set VoltageBases=[12.47 0.48]\nCalcVoltageBases",
    ],
    ids=["wind", "grid-forming in an island", "VCCS", "UPFC", "VSConverter"],
)
def test_other_devices_against_our_own_load_flow(device):
    script = REGULATED.format(f"{LOAD}New Line.tie bus1=mid bus2=out length=0.1") + device
    circuit, branches = dssflow.loads(script), ["Line.b"]
    s, bases = circuit.sensitivities("out.1", currents=branches), circuit.solve().base_volts
    assert_column(s, "kw", 0, own_differences(script, injecting, 0.5, branches), bases)


def test_the_circuit_stays_as_it_was_and_an_unsolved_one_is_solved_on_a_copy():
    unsolved, solved, untouched = (dssflow.load(CASES / "ieee13.dss") for _ in range(3))
    solved.solve(), untouched.solve()
    first, second = unsolved.sensitivities("675"), solved.sensitivities("675")
    assert first.injections == ["675.1", "675.2", "675.3"]
    np.testing.assert_allclose(first.pu_per_kw, second.pu_per_kw, rtol=1e-7, atol=1e-14)
    assert set(unsolved.solve(controls=False).taps.values()) == {0}
    assert np.array_equal(solved.solve().voltages, untouched.solve().voltages)
    assert np.array_equal(pickle.loads(pickle.dumps(first)).pu_per_tap, first.pu_per_tap)


def test_they_hold_at_the_last_step_of_a_time_series():
    shape = "New LoadShape.day npts=3 interval=1 mult=[0.2 1.4 0.5]\n"
    script = FEEDER.format(shape + LOAD.replace("pf", "daily=day pf"))
    series = dssflow.loads(f"{script}\nSolve Mode=daily Number=2")
    snapshot = dssflow.loads(f"{script}\nEdit Load.far kw=2100")
    found, wanted = (each.sensitivities("end.1").volts_per_kw for each in (series, snapshot))
    np.testing.assert_allclose(found, wanted, rtol=1e-6)


def test_dead_nodes_do_not_move_and_take_no_power():
    circuit = dssflow.loads(FEEDER.format(LOAD) + "Open Line.b 1")
    s = circuit.sensitivities("mid.1")
    assert s.pu_per_kw[3, 0] > 0
    assert not s.pu_per_kw[-3:].any()
    with pytest.raises(dssflow.DSSError, match=r"no voltage at 'end\.1'"):
        circuit.sensitivities("end.1")


def test_a_law_that_looks_beyond_its_own_terminals_is_refused(monkeypatch):
    drawn = LoadBank.drawn

    def nosy(bank, volts, demand):
        return drawn(bank, volts, demand) * np.abs(volts[:, :1] / 7200)

    monkeypatch.setattr(LoadBank, "drawn", nosy)
    with pytest.raises(dssflow.UnsupportedError, match=r"Load\.far: its current follows more"):
        dssflow.loads(FEEDER.format(LOAD)).sensitivities("end.1")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"nodes": ["end.5"]}, "there is no node 'end.5'"),
        ({"nodes": ["edn"]}, "did you mean 'end'"),
        ({"nodes": [3]}, "nodes takes names as text, not 3"),
        ({"nodes": ["end.1.2.3"]}, "such as 'bus', 'bus.1' or 'bus.1.2'"),
        ({"nodes": ["end.1.1"]}, "no voltage at 'end.1.1'"),
        ({"taps": ["creg"]}, "there is no regulator tap 'creg'"),
        ({"currents": ["Load.one"]}, "Load.one is disabled, or is no line"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(dssflow.DSSError, match=re.escape(message)):
        dssflow.loads(FEEDER.format(LOAD)).sensitivities(**arguments)


def test_a_direct_solution_is_refused():
    with pytest.raises(dssflow.UnsupportedError, match="not of Mode=direct"):
        dssflow.loads(FEEDER.format(LOAD) + "Solve Mode=direct").sensitivities("end.1")
