"""OpenDSS 10's regulators and reclosers over time, against EPRI's engine."""

import random

import pytest

import dssflow
from later_engine import later_engine

REGULATED = """
clear
new circuit.c basekv=12.47 pu=1.02
new line.a bus1=sourcebus bus2=a length=25
new transformer.t buses=[a r] kvs=[12.47 12.47] kvas=[9000 9000] xhl=0.1
new line.b bus1=r bus2=b length=20
new loadshape.swing npts=12 interval=1 mult=[2 1 0.4 0.1 -0.1 -0.5 -1.5 -2.5 -1 0.05 0.7 2.4]
new load.b bus1=b kw=700 pf=0.95 daily=swing vmaxpu=1.3 vminpu=0.7
new loadshape.drift npts=5 interval=1 mult=[1.03 0.98 1.01 0.96 1.0]
vsource.source.daily=drift
new regcontrol.t transformer=t winding=2 ptratio=60 band=2 revband=30 {}
new monitor.tap transformer.t 2 mode=2
set voltagebases=[12.47] tolerance=1e-10 maxiterations=100 maxcontroliter=100
calcvoltagebases
"""
PROTECTED = """
clear
new circuit.c basekv=12.47
new line.a bus1=sourcebus bus2=a length=3
new line.b bus1=a bus2=b length=3
new load.b bus1=b kv=12.47 kw=500
new monitor.amps line.a vipolar=no
set voltagebases=[12.47] tolerance=1e-10 maxiterations=100 maxcontroliter=60
calcvoltagebases
"""
RECLOSER = "new recloser.r monitoredobj=line.a phfastcurve=a phslowcurve=d phasetrip=300 "
IN_TIME = "set mode=time controlmode=time stepsize=0.013 number={}\nsolve"


@pytest.fixture
def engine():
    """A fresh one, since how it reads a State depends on what it read before."""
    with later_engine() as started:
        yield started


def assert_saved_alike(engine, circuit):
    """Both engines read the saved script, and it is saved as the same text."""
    file = circuit.save("first.dss")
    assert dssflow.load(file).save("second.dss").read_text() == file.read_text()
    engine.run(file.read_text())


@pytest.mark.parametrize(
    "settings",
    [
        "reversible=yes idle=yes revthreshold=400",
        "reversible=yes idlereverse=yes revband=2",
        "reversible=yes idleforward=yes",
        "reversible=yes idle=yes idlereverse=yes vlimit=121",
        "reversible=yes idlereverse=yes revneutral=yes",
        "cogen=yes idle=yes idlereverse=yes revband=2 revvreg=118 fwdthreshold=600",
        "cogen=yes revband=2 revvreg=117 revthreshold=-500 fwdthreshold=300",
        "cogen=yes revband=2 revvreg=117 fwdthreshold=600 revthreshold=200",
        "cogen=yes revband=2 idle=yes revthreshold=500\n~ fwdthreshold=50",
        "cogen=yes revband=2 idle=yes fwdthreshold=50\n~ revthreshold=600",
        "reversible=yes idle=yes bus=b.1 revthreshold=400",
        "idle=yes idleforward=yes",
    ],
)
def test_a_regulator_that_idles(engine, settings):
    circuit = dssflow.Circuit()
    engine.follow(circuit, REGULATED.format(settings) + "solve mode=daily number=60")
    engine.assert_same_monitor(circuit, "tap", 1e-6)
    assert len(set(circuit.readings("tap").values.ravel())) > 1 or "idleforward" in settings
    assert_saved_alike(engine, circuit)
    control, saved = circuit["regcontrol.t"], dssflow.load("first.dss")["regcontrol.t"]
    assert (saved.revthreshold, saved.fwdthreshold) == (control.revthreshold, control.fwdthreshold)


@pytest.mark.parametrize("seed", range(9))
def test_a_recloser_through_a_fault(engine, seed):
    rng = random.Random(seed)
    choices = [
        *("singlephlockout=yes", "numfast=2", "shots=2", "recloseintervals=[0.2 0.4]"),
        *("phinst=900", "mechanicaldelay=0.05", "tdphslow=0.5 tdphfast=2", "phslowpickup=500"),
        "gndfastcurve=d gndslowcurve=a gndfastpickup=150 gndslowpickup=400 tdgndfast=0.4",
        "gndfastcurve=a groundtrip=200 gndinst=700 tdgndslow=3",
        "phfastpickup=9000",
    ]
    is_by_phase = seed % 3 > 0
    words = [f"singlephtrip={is_by_phase} eventlog=yes", *rng.sample(choices, 4)]
    # For all phases together, the engine looks only at the last.
    fault = rng.choice(["b.1", "b.2", "b.1 bus2=b.3"]) if is_by_phase else "b.3"
    script = f"{PROTECTED}{RECLOSER}{' '.join(words)}\nnew fault.f bus1={fault} r=3"
    circuit = dssflow.Circuit()
    engine.follow(circuit, f"{script}\nsolve")
    assert_saved_alike(engine, circuit)
    circuit = dssflow.Circuit()
    engine.follow(circuit, f"{script} ontime=0.1 temporary={seed % 4 == 0}\n{IN_TIME.format(340)}")
    engine.assert_same_monitor(circuit, "amps", 1e-5, 1e-2)
