"""Random circuits with PV and storage, at every limit, agree with OpenDSS."""

import pytest
from opendssdirect import DSSException

from parity.agreement import FLOOR, assert_agrees, rounding_noise
from parity.random_circuits import RandomCircuit
from parity.storage_feeder import assert_same_state
from support import both, last_solution

CURVES = """New XYCurve.eff npts=4 xarray=[.1 .2 .4 1] yarray=[.86 .9 .93 .97]
New XYCurve.heat npts=4 xarray=[0 25 75 100] yarray=[1.2 1 .8 .6]"""


def inverter_settings(circuit, bus):
    """Where it stands, its size in kW, and a random choice of the inverter's settings."""
    rng, between, maybe = circuit.rng, circuit.between, circuit.maybe
    phases, bus1, conn, kv = circuit.attachment(bus)
    kw = between(0.005, 0.03) * bus.kva * phases
    kva = kw * between(0.7, 1.3)
    # A rating well off the bus's voltage brings in the behaviour outside the band.
    kv *= rng.choice([1, 1, 1, 0.8, 1.3])
    first = [f"phases={phases}", f"bus1={bus1}", f"conn={conn}", f"kv={kv:.5g}"]
    pf, kvar = between(0.6, 1) * rng.choice([1, -1]), kva * between(-0.95, 0.95)
    data = [f"kva={kva:.5g}", rng.choice(["pf=1", f"pf={pf}", f"kvar={kvar:.5g}"])]
    data += maybe(0.4, f"kvarmax={kva * between(0.2, 0.7):.5g}")
    data += maybe(0.3, f"kvarmaxabs={kva * between(0.2, 0.7):.5g}")
    data += maybe(0.35, "wattpriority=yes") + maybe(0.35, "pfpriority=yes")
    data += maybe(0.4, "effcurve=eff") + maybe(0.3, "varfollowinverter=yes")
    data += maybe(0.4, f"%cutin={between(20, 50)} %cutout={between(0, 20)}")
    data += maybe(0.3, f"%pminnovars={between(0, 40)}")
    data += maybe(0.3, f"%pminkvarmax={between(30, 80)}")
    data += maybe(0.2, "model=2") + maybe(0.3, "balanced=yes") + maybe(0.3, "limitcurrent=yes")
    data += maybe(0.3, "vminpu=0.85") + maybe(0.3, "vmaxpu=1.15")
    return first, kw, kva, data


def add_pv(circuit, bus):
    between, maybe = circuit.between, circuit.maybe
    first, kw, _, data = inverter_settings(circuit, bus)
    data += [f"pmpp={kw:.5g}", f"irradiance={between(0, 1.2)}"]
    data += maybe(0.3, f"%pmpp={between(40, 100)}")
    data += maybe(0.4, "p-tcurve=heat", f"temperature={between(-10, 110)}")
    return "PVSystem." + circuit.new("PVSystem", first, data)


def add_storage(circuit, bus):
    rng, between, maybe = circuit.rng, circuit.between, circuit.maybe
    first, kw, kva, data = inverter_settings(circuit, bus)
    # OpenDSS has no answer when a unit with watt priority charges at more than its kVA.
    kw = min(kw, kva) if "wattpriority=yes" in data else kw
    first += [f"kwrated={kw * 0.999:.5g}", f"kwhrated={kw * between(1, 4):.5g}"]
    data.append(f"%stored={rng.choice([100, 10, between(25, 95), between(25, 95)])}")
    rates = f"%charge={between(5, 100)} %discharge={between(5, 100)}"
    state = rng.choice(["charging", "discharging", "idling"])
    data.append(rng.choice([f"state={state} {rates}", f"kw={kw * between(-1, 1):.5g}"]))
    data += maybe(0.3, f"%kwrated={between(30, 100)}") + maybe(0.3, f"%idlingkw={between(0, 4)}")
    data += maybe(0.3, f"%effcharge={between(80, 99)}", f"%effdischarge={between(80, 99)}")
    return "Storage." + circuit.new("Storage", first, data)


def with_inverters(seed, **options):
    circuit = RandomCircuit(seed, **options)
    circuit.lines += CURVES.splitlines()
    rng = circuit.rng
    adders = [rng.choice([add_pv, add_storage]) for _ in range(rng.randint(2, 8))]
    return circuit, [add(circuit, rng.choice(circuit.buses)) for add in adders]


@pytest.mark.parametrize("seed", range(24))
def test_snapshot(seed):
    circuit, _ = with_inverters(seed)
    assert_agrees(circuit.script())


def add_shape(circuit, low, high):
    values = " ".join(f"{circuit.between(low, high)}" for _ in range(circuit.rng.randint(5, 12)))
    return circuit.new("LoadShape", [f"npts={len(values.split())} interval=1 mult=[{values}]"])


def add_dispatch(circuit, name):
    rng, between = circuit.rng, circuit.between
    if name.startswith("PVSystem"):
        choices = [f"daily={add_shape(circuit, 0, 1.1)}"]
    else:
        triggers = f"chargetrigger={between(0.55, 0.7)} dischargetrigger={between(0.7, 0.9)}"
        choices = [
            f"dispmode=follow daily={add_shape(circuit, -0.99, 0.99)}",
            f"daily={add_shape(circuit, 0.3, 1.1)} {triggers} timechargetrig={rng.randint(-3, 9)}",
            f"dispmode=loadlevel {triggers}",
            "dispmode=default",
        ]
    circuit.lines.append(f"Edit {name} {rng.choice(choices)}")


def add_controller(circuit):
    """It watches the source, with targets either side of what the loads draw."""
    rng, between = circuit.rng, circuit.between
    _, engine = both(circuit.script(), "set controlmode=off\nsolve")
    kw = -engine.Circuit.TotalPower()[0]
    mode = rng.choice(["peakshave", "follow", "time", "schedule", "loadshape"])
    data = [
        f"kwtarget={abs(kw) * between(0.7, 1):.5g} kwtargetlow={abs(kw) * between(0.4, 0.6):.5g}"
    ]
    data += [f"timedischargetrigger={rng.randint(4, 9)}", f"timechargetrigger={rng.randint(1, 12)}"]
    data += [f"%ratekw={between(10, 90)}", f"%ratecharge={between(10, 90)}", "tup=1.5", "tdn=2.5"]
    data += [f"modecharge={rng.choice(['time', 'peakshavelow'])}", f"resetlevel={between(0.3, 1)}"]
    data += [f"monphase={rng.choice(['avg', 'max', 'min'])}", f"inhibittime={rng.randint(1, 5)}"]
    data += [f"daily={add_shape(circuit, -0.9, 0.9)}", *circuit.maybe(0.3, "dispfactor=.6")]
    circuit.new("StorageController", [f"element=Reactor.feed modedischarge={mode}"], data)


@pytest.mark.parametrize("seed", range(8))
def test_time_series(seed):
    circuit, names = with_inverters(seed, controls=False)
    for name in names:
        add_dispatch(circuit, name)
    circuit.lines.append(f"BatchEdit Load..* daily={add_shape(circuit, 0.2, 1.2)}")
    circuit.lines.append("Edit Vsource.source bus1=grid")
    circuit.lines.append("New Reactor.feed bus1=grid bus2=src r=.01 x=.05")
    if seed % 2 and any(name.startswith("Storage") for name in names):
        add_controller(circuit)
    control = circuit.rng.choice(["static", "time"])
    start = f"set mode=daily number=1 controlmode={control} tolerance=1e-8"
    ours, engine = both(circuit.script(), start, "set maxiterations=300 maxcontroliter=200")
    for _ in range(14):
        ours.run("solve")
        try:
            engine.Text.Command("solve")
        except DSSException as error:
            assert "Max Control Iterations" in str(error)
            assert not ours._interpreter.simulation.controls_settled
            return
        assert engine.Solution.Converged()
        assert last_solution(ours).converged
        assert_same_state(ours, engine, names, 10 * max(FLOOR, 20 * rounding_noise(ours)))
