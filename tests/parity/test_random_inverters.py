"""Random circuits with PV and storage, at every limit, agree with OpenDSS."""

import pytest

from parity.agreement import assert_agrees
from parity.random_circuits import RandomCircuit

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


@pytest.mark.parametrize("seed", range(40))
def test_snapshot(seed):
    circuit, _ = with_inverters(seed)
    assert_agrees(circuit.script())
