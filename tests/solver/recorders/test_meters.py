import numpy as np
import pytest

import dssflow
from dssflow.solver.recorders.energymeter import ZoneRates
from dssflow.solver.studies.metering import zones
from recordings import BATTERY, FEEDER, assert_same_registers
from support import both

DAY = "solve mode=daily stepsize=2h number=12"
THREE_METERS = """
new energymeter.head transformer.sub 1
new energymeter.far line.ce 1
new energymeter.side line.bd 1
"""
TIE = "new line.tie bus1=a bus2=e linecode=main length=9 units=km"


@pytest.mark.parametrize(
    "options",
    [
        "",
        "option=(total)",
        "option=(mesh)",
        "option=(voltage)",
        "option=(t, m, v)",
        "localonly=yes",
        "kvanormal=2500 kvaemerg=3200",
        "kvanormal=2500 localonly=yes",
        "losses=no",
        "linelosses=no xfmrlosses=no",
        "seqlosses=no 3phaselosses=no vbaselosses=no",
    ],
)
def test_registers(options):
    circuit, engine = both(FEEDER, f"new energymeter.m transformer.sub 1 {options}", DAY)
    assert_same_registers(circuit, engine, "m")
    if not options:
        assert all(circuit.registers("m")[name] > 1 for name in ("Load UE", "Overload kWh Emerg"))


@pytest.mark.parametrize(
    "script",
    [
        DAY,
        f"{TIE}\n{DAY}",
        f"{TIE}\nopen line.tie 2\n{DAY}",
        f"{BATTERY}\n{DAY}",
        "set mode=daily trapezoidal=yes stepsize=90m\nsolve number=5\nsolve number=1\nsolve",
        f"{DAY}\nedit line.ab normamps=50\nload.b.vminnorm=1.01\nload.c.kw=100\nsolve",
        f"{DAY}\nnew load.late bus1=f.1 phases=1 kv=7.2 kw=50\nsolve",
        f"{DAY}\nset year=3\nsolve number=4",
        f"{DAY}\nreset meters\nsolve number=4",
        f"{DAY}\nedit energymeter.far action=clear\nsolve number=4",
        "solve\nsample\nset loadmult=1.4 stepsize=15m\nsolve\nsample",
        "solve\nsample\nedit energymeter.far action=take",
        "set mode=duty number=30 sampleenergymeters=yes\nsolve",
        "set normvminpu=0.995 emergvminpu=0.98\nbatchedit energymeter..* option=(v)\n" + DAY,
    ],
)
def test_several_meters(script):
    circuit, engine = both(FEEDER, THREE_METERS, script)
    for name in ("head", "far", "side"):
        assert_same_registers(circuit, engine, name)
    distances = list(circuit.distances().values())
    np.testing.assert_allclose(distances, engine.Circuit.AllBusDistances(), rtol=1e-9)


def test_zones_keep_the_switches_as_they_were_traced():
    script = f"{TIE}\nopen line.tie 2\ncalcvoltagebases\nclose line.tie 2\nopen line.bc 1\n{DAY}"
    with pytest.warns(dssflow.DSSWarning, match="zones do not follow switches"):
        circuit, engine = both(FEEDER, "new energymeter.m transformer.sub", script)
    assert_same_registers(circuit, engine, "m")


def test_a_locked_zone_takes_in_nothing_new():
    later = "set zonelock=yes\nnew load.late bus1=b kw=500\n" + DAY
    circuit, engine = both(FEEDER, "new energymeter.m line.ab", "calcvoltagebases", later)
    assert_same_registers(circuit, engine, "m")
    before = circuit.registers("m")["Zone kWh"]
    circuit.run("transformer.house.enabled=no\nload.h.enabled=no\n" + DAY)
    assert 0.9 * before < circuit.registers("m")["Zone kWh"] < before


def test_order_of_branches_and_loads():
    circuit, engine = both(FEEDER, TIE, "new energymeter.m transformer.sub", "solve")
    (zone,) = zones(circuit._interpreter.simulation).values()
    engine.Meters.First()
    assert [each.element.full_name for each in zone.branches] == engine.Meters.AllBranchesInZone()
    assert [each.full_name for b in zone.branches for each in b.shunts] == engine.Meters.ZonePCE()
    ends = [each.element.full_name for each in zone.branches if each.is_end]
    assert ends == list(dict.fromkeys(engine.Meters.AllEndElements()))


def test_a_listed_zone_equals_the_same_zone_traced():
    listed = "zonelist=(line.ce line.ef transformer.shop)"
    results = [
        dssflow.loads(f"{FEEDER}new energymeter.m line.ce {each}\n{DAY}").registers("m")
        for each in ("", listed)
    ]
    assert results[0] == pytest.approx(results[1])


@pytest.mark.parametrize("rating", [400, 60])
def test_a_long_feeder_with_few_loads(rating, monkeypatch):
    """Its steps are totalled through the condensed network."""
    lines = [
        f"new line.n{n} bus1=n{n} bus2=n{n + 1} linecode=main length=0.05 normamps={rating}"
        for n in range(60)
    ]
    script = """
        new line.spur bus1=a bus2=n0 linecode=main normamps=400
        new transformer.end buses=[n60 far] kvs=[12.47 4.16] kvas=[3000 3000] %noloadloss=0.4
        new load.far bus1=far kv=4.16 kw=1000 daily=day
        new load.mid bus1=n30.1 phases=1 kv=7.2 kw=100 daily=day
        new generator.mid bus1=n20 kw=100 daily=day
        new energymeter.m line.spur
        new energymeter.far line.n50
        calcvoltagebases
        solve mode=daily controlmode=off number=200 stepsize=10m
        """
    steps_in_full = []
    window = ZoneRates._window

    def counting(self, frame, steps, voltages):
        steps_in_full.append(voltages.shape[1])
        return window(self, frame, steps, voltages)

    monkeypatch.setattr(ZoneRates, "_window", counting)
    circuit, engine = both(FEEDER, *lines, script)
    for name in ("m", "far"):
        assert_same_registers(circuit, engine, name)
    assert (circuit.registers("m")["Overload kWh Normal"] > 0) == (rating == 60)
    assert sum(steps_in_full) < (100 if rating == 60 else 10)


def test_positive_sequence_circuit():
    circuit, engine = both(
        f"""
        new circuit.c phases=1 basekv=7.2
        set cktmodel=positive
        new line.a phases=1 bus1=sourcebus bus2=b r1=1 x1=2 normamps=50
        new load.b phases=1 bus1=b kv=7.2 kw=500 daily=default
        new energymeter.m line.a
        set tolerance=1e-10
        {DAY}
        """
    )
    assert_same_registers(circuit, engine, "m")


def test_registers_of_generators_pv_and_storage():
    circuit, engine = both(FEEDER, BATTERY, DAY, "new load.late bus1=b", "solve number=9")
    for name, kind in (
        ("generator.g", engine.Generators),
        ("pvsystem.pv", engine.PVsystems),
        ("storage.bat", engine.Storages),
    ):
        kind.First()
        assert list(circuit.registers(name).values()) == pytest.approx(kind.RegisterValues())
        assert circuit.registers(name)["kWh"] > 100


def test_totals_are_weighted_by_masks():
    circuit, engine = both(FEEDER, THREE_METERS, "energymeter.far.mask=(0 0 0.5)", DAY)
    totals = [float(each) for each in circuit.run("totals").split(",")]
    np.testing.assert_allclose(totals, engine.Meters.Totals(), rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("new energymeter.m load.b", "not a line"),
        ("new energymeter.m line.ab 3", "no terminal 3"),
        ("new energymeter.m line.ab option=(x)", "Option takes"),
        (f"new energymeter.m\n{DAY}", "names no Element"),
        (f"new energymeter.m line.ab zonelist=(line.nope)\n{DAY}", "in ZoneList"),
    ],
)
def test_refusals(script, message):
    with pytest.raises(dssflow.DSSError, match=message) as caught:
        dssflow.loads(FEEDER + script)
    assert caught.value.line


def test_a_meter_on_a_disabled_line_reads_nothing():
    circuit = dssflow.loads(f"{FEEDER}{TIE} enabled=no\nnew energymeter.m line.tie\n{DAY}")
    assert not any(circuit.registers("m").values())
