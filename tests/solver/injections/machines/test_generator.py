"""Generators and their dispatcher, against OpenDSS."""

import numpy as np
import pytest

import dssflow
from dssflow.model.power.generator import Generator
from dssflow.solver.recorders.devices import device_registers
from support import assert_same_voltages, both, last_solution, voltage_error

FEEDER = """
new circuit.weak basekv=12.47 pu=1.02 r1=1 x1=3 r0=2 x0=6
new line.head bus1=sourcebus bus2=a r1=0.4 x1=0.9 r0=1 x0=2.5 length=1
new line.tail bus1=a bus2=b r1=0.6 x1=1.1 r0=1.3 x0=3 length=1
new loadshape.day npts=6 interval=1 mult=(0.3 0.6 1 0.8 0.1 0.5) qmult=(1 0.5 0.2 0.9 0 0.4)
new loadshape.metered npts=4 interval=1 mult=(200 700 400 100) useactual=yes
new load.three bus1=b kv=12.47 kw=1500 pf=0.9 daily=day
new load.one bus1=a.2 phases=1 kv=7.2 kw=400 pf=0.95
"""
BASES = "set voltagebases=[12.47]\ncalcvoltagebases\n"
CONNECTIONS = [
    "phases=3 bus1=b kv=12.47",
    "phases=3 bus1=b kv=12.47 conn=delta",
    "phases=2 bus1=b.1.3 kv=12.47",
    "phases=1 bus1=b.3 kv=7.2",
    "phases=1 bus1=b.1.2 kv=12.47 conn=delta",
]


def assert_same_steps(script, mode, steps=7):
    circuit, engine = both(FEEDER, script, BASES, "set tolerance=1e-10 maxiterations=500", mode)
    for _ in range(steps):
        circuit.run("solve number=1")
        engine.Text.Command("solve number=1")
        assert engine.Solution.Converged()
        assert voltage_error(last_solution(circuit), engine) < 1e-7
    return circuit, engine


@pytest.mark.parametrize("band", ["", "vminpu=1.08 vmaxpu=1.2", "vminpu=0.7 vmaxpu=0.9"])
@pytest.mark.parametrize("connection", CONNECTIONS)
@pytest.mark.parametrize("model", [1, 2, 4, 5, 7])
def test_each_model_in_and_out_of_its_band(model, connection, band):
    generator = f"new generator.g {connection} kw=600 pf=0.9 model={model} {band}"
    assert_same_voltages(FEEDER, generator, BASES, "set genmult=0.8")


@pytest.mark.parametrize("connection", CONNECTIONS)
@pytest.mark.parametrize("limit", [100, 3000])
def test_voltage_control_follows_the_same_path(connection, limit):
    generator = f"new generator.g {connection} kw=600 model=3 maxkvar={limit} minkvar=-{limit}"
    circuit, engine = both(FEEDER, generator, BASES, "set maxiterations=100\nsolve")
    assert last_solution(circuit).iterations == engine.Solution.Iterations()
    assert voltage_error(last_solution(circuit), engine) < 1e-8


def test_voltage_control_holds_its_voltage_and_starts_after_an_edit():
    edit = "solve\nedit generator.g model=3 vpu=1.01 maxkvar=3000 minkvar=-3000"
    circuit, _ = assert_same_voltages(FEEDER, "new generator.g bus1=b kw=600", BASES, edit)
    assert last_solution(circuit).pu[-3:].mean() == pytest.approx(1.01, abs=1e-8)


@pytest.mark.parametrize(
    "settings",
    [
        "",
        "kw=500",
        "kvar=-200 kw=800",
        "pf=-0.9",
        "kw=300 pf=0 kvar=100",
        "kv=7.2 phases=1 bus1=b.1",
        "model=7 balanced=yes",
        "model=7 balanced=yes conn=delta vminpu=1.05",
        "status=fixed",
        "daily=metered",
        "dispmode=loadlevel dispvalue=1.2",
        "dispmode=loadlevel dispvalue=1.2 forceon=yes",
        "dispmode=price dispvalue=30",
        "dispmode=price dispvalue=20",
        "kw=400 pf=-0.95 model=5\nnew generator.twin like=g bus1=a",
    ],
)
def test_settings(settings):
    assert_same_voltages(FEEDER, f"new generator.g bus1=b {settings}", BASES, "set genmult=0.7")


@pytest.mark.parametrize("mode", ["daily", "yearly", "duty stepsize=1h"])
def test_shapes_and_dispatch_over_time(mode):
    script = """
    new generator.shaped bus1=b kw=500 pf=0.9 daily=day
    new generator.yearly bus1=a kw=300 pf=-0.9 yearly=day model=4
    new generator.late bus1=a.1 phases=1 kv=7.2 kw=200 duty=day dutystart=2
    new generator.metered bus1=b daily=metered yearly=metered
    new generator.fixed bus1=b kw=100 daily=day status=fixed
    new generator.peaker bus1=b kw=400 dispmode=loadlevel dispvalue=0.55
    new generator.holding bus1=a kw=400 daily=day model=3 vpu=1.02 maxkvar=900 minkvar=-900
    set defaultdaily=day defaultyearly=day loadmult=0.9 genmult=0.8
    """
    assert_same_steps(script, f"set mode={mode}")


def test_fuel_runs_out_and_is_refilled():
    script = "new generator.g bus1=b kw=500 usefuel=yes fuelkwh=2100 %fuel=90 daily=day"
    circuit, engine = assert_same_steps(script, "set mode=daily")
    generator = circuit._interpreter.model.element("generator.g")
    assert not generator.has_fuel
    refill = "edit generator.g refuel=yes\nsolve number=2"
    circuit.run(refill)
    engine.Text.Commands(refill)
    engine.Text.Command("? generator.g.%fuel")
    assert generator.pct_fuel == pytest.approx(float(engine.Text.Result()))
    assert voltage_error(last_solution(circuit), engine) < 1e-7


def test_registers():
    script = """
    new generator.shaped bus1=b kw=500 pf=0.9 daily=day
    new generator.peaker bus1=a.1 phases=1 kv=7.2 kw=200 dispmode=loadlevel dispvalue=0.55
    new generator.holding bus1=a kw=400 model=3 vpu=1.02 maxkvar=900 minkvar=-900
    set defaultdaily=day tolerance=1e-10 maxiterations=500
    """
    circuit, engine = both(FEEDER, script, BASES, "solve mode=daily")
    simulation = circuit._interpreter.simulation
    ours = device_registers(simulation.records, simulation.model.enabled(Generator))
    theirs = [generator.RegisterValues() for generator in engine.Generators]
    np.testing.assert_allclose(ours, theirs, rtol=1e-6)


def test_direct_mode():
    circuit, engine = both(FEEDER, "new generator.g bus1=b kw=700", BASES, "solve mode=direct")
    assert voltage_error(last_solution(circuit), engine) < 1e-9


@pytest.mark.parametrize("fleet", ["", "genlist=[g2 g1] weights=[3 1]", "genlist=[g1]"])
def test_dispatcher(fleet):
    script = f"""
    new generator.g1 bus1=b kw=100 pf=0.95
    new generator.g2 bus1=a.2 phases=1 kv=7.2 kw=50 pf=1 model=4
    new gendispatcher.d element=line.head kwlimit=900 kwband=20 kvarlimit=400 {fleet}
    set maxcontroliter=50
    """
    circuit, engine = assert_same_steps(script, "set mode=daily")
    engine.Generators.Name("g1")
    assert circuit._interpreter.model.element("generator.g1").kw == pytest.approx(
        engine.Generators.kW()
    )


def test_an_open_generator_delivers_nothing():
    opened = dssflow.loads(f"{FEEDER}new generator.g bus1=b\n{BASES}open generator.g 1")
    without = dssflow.loads(FEEDER + BASES)
    voltages = [each.solve(tolerance=1e-10).voltages for each in (opened, without)]
    np.testing.assert_allclose(*voltages, rtol=1e-8)


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("new generator.g bus1=b model=6", "not supported"),
        ("new generator.g bus1=b usermodel=machine", "external libraries"),
        ("new generator.g bus1=b usefuel=yes", "FuelkWh"),
        ("new gendispatcher.d kwlimit=5", "names no Element"),
        ("new gendispatcher.d element=line.head genlist=[absent]", "absent is not defined"),
        (
            "new generator.g bus1=b\nnew gendispatcher.d element=line.head genlist=[g] weights=[0]",
            "add up to zero",
        ),
    ],
)
def test_bad_input(script, cause):
    with pytest.raises(dssflow.DSSError, match=cause):
        dssflow.loads(f"{FEEDER}{script}\nsolve")


@pytest.mark.parametrize(
    ("settings", "trap"),
    [("kv=7.2 phases=1", "put Phases first"), ("maxkvar=500 kw=100", "write the limits last")],
)
def test_traps_are_warned_of(settings, trap):
    circuit = dssflow.loads(f"{FEEDER}new generator.g bus1=b {settings}")
    assert any(trap in str(warning) for warning in circuit.warnings)
