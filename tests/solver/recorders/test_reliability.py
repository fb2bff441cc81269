"""RelCalc, against figures worked out by hand and against OpenDSS."""

import pytest

import dssflow
from support import opendss

# Each unit of length has 0.1 faults a year, of which a fifth last, for three hours.
FEEDER = """
Clear
New Circuit.t basekv=12.47 bus1=s
New Line.first bus1=s bus2=a length=1
New Line.second bus1=a bus2=b length=2
New Line.other bus1=s bus2=c length=5
New Load.a bus1=a kv=12.47 kw=100 numcust=20
New Load.b bus1=b kv=12.47 kw=300 numcust=5
New Load.c bus1=c kv=12.47 kw=100 numcust=10
New Recloser.first monitoredobj=Line.first phasetrip=800 groundtrip=400
New Recloser.second monitoredobj=Line.second phasetrip=800 groundtrip=400
"""
METERS = """
New EnergyMeter.other element=Line.other
New EnergyMeter.main element=Line.first
Solve
"""
FUSE = "New Fuse.other monitoredobj=Line.other ratedcurrent=100"
INDICES = ("SAIFI", "SAIFIkW", "SAIDI", "CAIDI", "CustInterrupts")


def indices(engine, meter):
    def ask(name):
        engine.Text.Command(f"? EnergyMeter.{meter}.{name}")
        return float(engine.Text.Result())

    return [ask(name) for name in INDICES]


@pytest.mark.parametrize(("argument", "far_rate"), [("", 0.06), ("restore=yes", 0.04), ("y", 0.04)])
def test_indices_of_every_zone(argument, far_rate):
    ours, theirs = dssflow.dss.NewContext(), opendss()
    for engine in (ours, theirs):
        engine.Text.Commands(f"{FEEDER}{FUSE}{METERS}RelCalc\nRelCalc {argument}")
    assert indices(ours, "main")[0] == pytest.approx((20 * 0.02 + 5 * far_rate) / 25)
    assert indices(ours, "other") == pytest.approx([0.1, 0.1, 0.3, 3.0, 1.0])
    for meter in ("main", "other"):
        assert indices(ours, meter) == pytest.approx(indices(theirs, meter))
    ours.Circuit.SetActiveBus("b")
    assert ours.Bus.N_interrupts() == pytest.approx(far_rate)


def test_an_unprotected_zone_is_passed_over():
    engine = dssflow.dss.NewContext()
    with pytest.warns(dssflow.DSSWarning, match="EnergyMeter.other: RelCalc passes it over"):
        engine.Text.Commands(f"{FEEDER}{METERS}RelCalc")
    assert indices(engine, "main")[0] == pytest.approx(0.028)
    engine.Meters.Name("other")
    with pytest.raises(dssflow.DSSError, match="no relay, recloser or fuse"):
        engine.Meters.DoReliabilityCalc(False)


def test_a_circuit_without_meters_is_warned_of():
    with pytest.warns(dssflow.DSSWarning, match="no EnergyMeter"):
        dssflow.loads(f"{FEEDER}Solve\nRelCalc")
