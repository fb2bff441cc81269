"""Random edits of controls and devices between solves give the same on either kernel.

Values come from short lists, so that an edit often puts back what a control has changed.
"""

import os
import random

import numpy as np
import pytest

import dssflow
from support import CASES

COUNT = int(os.environ.get("DSSFLOW_RANDOM_EDITS", "40"))
FEEDER = f"""
redirect "{CASES / "ieee13.dss"}"
new loadshape.day npts=6 interval=4 mult=[0.4 0.7 1 0.9 0.6 0.35]
new loadshape.sun npts=6 interval=4 mult=[0 0.5 1 0.7 0.1 0]
new xycurve.vars npts=4 xarray=[0 0.95 1.05 2] yarray=[0.4 0.4 -0.4 -0.4]
batchedit load..* daily=day
new pvsystem.p bus1=675 kv=4.16 kva=600 pmpp=500 daily=sun
new pvsystem.q bus1=680 kv=4.16 kva=300 pmpp=250 daily=sun
new storage.s bus1=671 kv=4.16 kwrated=300 kva=350 kwhrated=900 %stored=60
new generator.g bus1=633 kv=4.16 kw=100 daily=day
new capacitor.k bus1=680 kv=4.16 kvar=300
new transformer.t buses=[680 far] kvs=[4.16 4.16] kvas=[2000 2000] xhl=1
new load.far bus1=far kv=4.16 kw=200 daily=day
new monitor.head line.650632 mode=1 ppolar=no
new monitor.tap transformer.t 2 mode=2
new monitor.stored storage.s mode=1 ppolar=no
new energymeter.m line.650632
set voltagebases=[115 4.16 0.48]
calcv
set maxiterations=200 maxcontroliter=200 tolerance=1e-10
solve
set mode=daily stepsize=1h number=1
"""
CONTROLS = {
    "regcontrol.t": "transformer=t winding=2 vreg=122 band=2 ptratio=20",
    "capcontrol.k": "capacitor=k element=line.650632 type=kvar on=700 off=100",
    "invcontrol.v": "derlist=[pvsystem.p] mode=voltvar vvc_curve1=vars deltaq_factor=0.4",
    "expcontrol.e": "pvsystemlist=[q] vreg=1 slope=10",
    "storagecontroller.c": "element=line.650632 monphase=avg kwtarget=2300 kwtargetlow=1300 "
    "modecharge=peakshavelow",
    "fuse.f": "line.671684 ratedcurrent=900",
}
EDITS = """
transformer.t.taps=[1 1]|transformer.t.taps=[1 1.025]|edit transformer.t xhl=2
capacitor.k.states=[1]|capacitor.k.states=[0]|capacitor.k.kvar=450|open capacitor.k 1
storage.s.state=idling|storage.s.kw=150|storage.s.kw=-100|storage.s.%stored=60|storage.s.pf=0.95
pvsystem.p.kvar=0|pvsystem.p.kvar=100|pvsystem.p.pf=1|pvsystem.q.irradiance=0.5|pvsystem.q.kva=280
pvsystem.p.%pmpp=100|pvsystem.p.%pmpp=60|pvsystem.p.daily=day|pvsystem.p.bus1=692|generator.g.kw=50
load.far.kw=200|load.far.kw=400|load.far.daily=sun|load.far.model=5|generator.g.daily=sun
disable generator.g|enable generator.g|disable load.far|enable load.far|disable pvsystem.q
enable pvsystem.q|open line.684652 1|close line.684652 1|line.671680.length=900
loadshape.day.mult=[0.5 0.6 0.9 1 0.7 0.4]|xycurve.vars.yarray=[0.2 0.2 -0.2 -0.2]
vsource.source.pu=1.02
set loadmult=0.7|set loadmult=1|set hour=8|set stepsize=2h|set controlmode=time
set controlmode=static|set controlmode=off|set mode=daily number=1|set mode=snap|reset controls
""".strip().replace("\n", "|").split("|")  # fmt: skip
SOLVES = ["solve number=1", "solve number=1", "solve number=7", "_initsnap\n_solvenocontrol"]


def statements(seed):
    rng, defined = random.Random(seed), []
    for _ in range(40):
        control, chance = rng.choice(list(CONTROLS)), rng.random()
        if chance < 0.4:
            yield rng.choice(SOLVES)
        elif chance < 0.75:
            yield rng.choice(EDITS)
        elif control in defined:
            yield f"{rng.choice(['enable', 'enable', 'disable'])} {control}"
        else:
            defined.append(control)
            yield f"new {control} {CONTROLS[control]}"


def readings(seed):
    """After each solve the voltages, and at the end all that was recorded."""
    dss, found = dssflow.dss.NewContext(), []
    dss(FEEDER)
    for statement in statements(seed):
        try:
            dss(statement)
        except dssflow.ConvergenceError:
            return found
        if statement in SOLVES:
            found.append((statement, dss.Circuit.AllBusMagPu()))
    dss.Meters.First()
    found.append(("registers", dss.Meters.RegisterValues()))
    found += [(each.Name(), each.Channel(1)) for each in dss.Monitors if each.SampleCount()]
    return found


@pytest.mark.filterwarnings("ignore::dssflow.DSSWarning")
@pytest.mark.parametrize("seed", range(COUNT))
def test_edits_between_solves(seed, monkeypatch):
    pytest.importorskip("numba")
    wanted = readings(seed)
    monkeypatch.setenv("DSSFLOW_NUMBA", "always")
    found = readings(seed)
    assert len(found) == len(wanted)
    for number, ((what, ours), (_, theirs)) in enumerate(zip(found, wanted, strict=True)):
        limit = 1e-7 if what in SOLVES else 1e-3
        note = f"reading {number}, {what}, of: {' | '.join(statements(seed))}"
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=limit, err_msg=note)
