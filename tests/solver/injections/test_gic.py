"""Studies of geomagnetically induced currents, against OpenDSS."""

import json
from pathlib import Path

import numpy as np
import pytest

import dssflow
from dssflow.direct.engine import Engine
from machines import FEEDER
from recordings import assert_same_registers
from support import assert_same_voltages, both, last_solution, opendss, phasors

# A grid of the classes made for the purpose.
SKETCH = """
new circuit.storm
new xycurve.vars npts=3 xarray=(0 0.05 1) yarray=(0 0.08 1.3)
new gicline.ab bus1=a bus2=b r=3 lat1=45 lon1=-75 lat2=46 lon2=-73.5 en=0.6 ee=-2
new gicline.bc bus1=b bus2=c r=2 x=40 volts=80 angle=20
new gicline.ac bus1=a bus2=c r=2.5 c=4000 en=3
new gicline.de bus1=d bus2=e r=4 frequency=0.2
new gicline.ef bus1=e bus2=f like=ab
new gictransformer.gsu bush=a busnh=a.4.4.4 r1=0.12 k=1.8
new gictransformer.auto bush=b busx=d busnx=b.4.4.4 type=auto r1=0.05 r2=0.08 varcurve=vars
new gictransformer.yy bush=c busx=e type=yy %r1=0.3 %r2=0.5 kvll1=345 kvll2=115 mva=400
new gictransformer.plain bush=f
new reactor.a phases=1 bus1=a.4 r=0.2 x=0
new reactor.b phases=1 bus1=b.4 r=0 x=15
"""
# A grid for load flows, with sources in its lines.
GRID = """
new circuit.grid basekv=230 bus1=a
new wiredata.w rac=0.06 rdc=0.058 gmrac=1.2 radius=1.5 runits=km gmrunits=cm radunits=cm
new linegeometry.g nconds=3 nphases=3 cond=1 wire=w x=-8 h=20 units=m cond=2 wire=w x=0 h=20
~ units=m cond=3 wire=w x=8 h=20 units=m
new line.ab bus1=a bus2=b r1=0.05 x1=0.4 r0=0.2 x0=1.2 length=90 units=km
new line.bc bus1=b bus2=c geometry=g length=60 units=km
new line.spur bus1=c.1 bus2=s.1 phases=1 rmatrix=(2) xmatrix=(3)
new transformer.t buses=(c d) conns=(wye delta) kvs=(230 13.8) kvas=(9e4 9e4) %imag=1 %noloadloss=1
~ wdg=1 rneut=0.4 xneut=3 bus=c.1.2.3.4
new transformer.u buses=(b e) kvs=(230 69) kvas=(5e4 5e4) wdg=1 rdcohms=0.9
new autotrans.v buses=(b f) kvs=(230 115) kvas=(2e5 2e5) xhx=8
new reactor.shunt bus1=c kv=230 kvar=2e4
new reactor.coupled bus1=s.1 phases=1 rmatrix=(50) xmatrix=(900)
new reactor.sequence bus1=f z1=(40 900) z0=(70 1500)
new load.town bus1=e kv=69 kw=2e4
new capacitor.bank bus1=f kv=115 kvar=1e4
new gicsource.ab lat1=45 lon1=-75 lat2=45.5 lon2=-74 en=2 ee=1
new gicsource.bc volts=70
"""
STORM = "set frequency=0.1"


def assert_same_currents(circuit, engine):
    frame = circuit._interpreter.simulation.frame
    for element in (each for each in frame.numbering.spans if each.kind.startswith("GIC")):
        engine.Circuit.SetActiveElement(element.full_name)
        theirs = phasors(engine.CktElement.Currents())
        ours = frame.element_currents(element)[0]
        np.testing.assert_allclose(ours, theirs, atol=1e-5, rtol=1e-6, err_msg=element.full_name)


@pytest.mark.parametrize(
    "scripts",
    [
        (SKETCH, STORM),
        (SKETCH, "set frequency=0.2"),
        (SKETCH, STORM, "solve\nedit gicline.ab ee=4\nopen gicline.bc 2 1"),
        (GRID, STORM),
        (GRID, STORM, "solve\nedit gicsource.ab en=-1\nedit transformer.u wdg=1 tap=1.05"),
    ],
)
def test_voltages_and_currents(scripts):
    circuit, engine = assert_same_voltages(*scripts)
    assert_same_currents(circuit, engine)
    assert abs(last_solution(circuit).voltages).max() > 1.0
    assert not any("gives no voltage" in each.message for each in circuit.warnings)


def test_at_the_frequency_of_the_grid_a_source_is_a_short():
    assert_same_voltages(GRID)


def test_a_meters_zone_goes_on_through_a_transformer():
    added = """new gictransformer.t bush=a busx=low type=auto r1=90 r2=9000
        new load.low bus1=low kv=12.47 kw=10 model=2
        new gicsource.tail\nnew energymeter.m element=line.head"""
    assert_same_registers(*both(FEEDER, added, "solve mode=daily number=3"), "m")


def test_export():
    circuit, engine = both(SKETCH, STORM, "solve")
    engine.Text.Command("export gicmvars theirs.csv")
    circuit.run("export gicmvars ours.csv")
    ours, theirs = (
        [row.split(", ") for row in Path(name).read_text().splitlines()]
        for name in ("ours.csv", "theirs.csv")
    )
    assert [ours[0], [row[0] for row in ours]] == [theirs[0], [row[0] for row in theirs]]
    figures = (np.array(rows)[1:, 1:].astype(float) for rows in (ours, theirs))
    np.testing.assert_allclose(*figures, rtol=1e-6)


@pytest.mark.parametrize("script", [SKETCH, GRID])
def test_opendss_reads_what_is_saved(script):
    circuit = dssflow.loads(f"{script}\n{STORM}\nsolve\nsave circuit dir=saved")
    _, engine = assert_same_voltages(Path("saved/Master.dss").read_text())
    theirs = phasors(engine.Circuit.AllBusVolts())
    np.testing.assert_allclose(last_solution(circuit).voltages, theirs, atol=1e-4)


def test_json_of_the_sketch_reads_back():
    ours, twin = Engine(), Engine()
    ours(SKETCH)
    twin.Circuit.FromJSON(json.loads(ours.Circuit.ToJSON()))
    for each in ours, twin:
        each(f"{STORM}\nsolve")
    found = (
        dict(zip(e.Circuit.AllNodeNames(), e.Circuit.AllBusVMag(), strict=True))
        for e in (ours, twin)
    )
    assert next(found) == pytest.approx(next(found))


def test_the_calls_for_sources():
    ours, theirs = Engine(), opendss(GRID)
    ours(GRID)
    for engine in ours, theirs:
        engine.GICSources.Name("ab")
        engine.GICSources.Lat2(46.0)
        engine.GICSources.EE(3.0)
        engine.Text.Command("edit gicsource.ab frequency=0.1")
        engine.GICSources.Idx(2)
        engine.GICSources.Volts(12.0)
    mine, other = (
        [[getattr(each, name)() for name in theirs.GICSources._columns] for each in e.GICSources]
        for e in (ours, theirs)
    )
    assert len(mine) == 2
    assert mine == [pytest.approx(row) for row in other]


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("new gicsource.nowhere", "there is no Line.nowhere"),
        ("new gictransformer.x bush=a type=yy\nsolve", "needs BusX"),
        (f"new regulator.r bus1=e bus2=r\n{STORM}\nsolve", "no model below 0.51 Hz"),
        ("solve\nsolve mode=harmonics", "GICsource is not supported in harmonics"),
    ],
)
def test_what_is_refused(statement, message):
    with pytest.raises(dssflow.DSSError, match=message):
        dssflow.loads(GRID + statement)
