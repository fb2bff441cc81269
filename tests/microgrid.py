"""A feeder whose far end can run as an island, and comparisons of all that its inverters record."""

from recordings import assert_same_monitor
from support import both, last_solution, voltage_error

FEEDER = """
new circuit.microgrid basekv=4.16 pu=1.01 mvasc3=60 mvasc1=50
new loadshape.use npts=8 interval=3 mult=(.5 .4 .7 .9 1 1.3 1.1 .7)
new loadshape.sun npts=8 interval=3 mult=(.25 .3 .6 1 .9 .4 .25 .25)
new xycurve.efficiency npts=3 xarray=[0 .5 1] yarray=[.9 .96 .97]
new linecode.main r1=0.3 x1=0.5 r0=0.6 x0=1.4 c1=10 c0=5 units=km
new line.feed bus1=sourcebus bus2=a linecode=main length=0.6 units=km
new line.tie bus1=a bus2=b linecode=main length=0.1 units=km
new line.far bus1=b bus2=c linecode=main length=0.4 units=km
new transformer.store buses=[store b] conns=[wye wye] kvs=[0.48 4.16] kvas=[900 900] xhl=2
new transformer.roof buses=[roof c] conns=[wye wye] kvs=[0.48 4.16] kvas=[400 400] xhl=2
new load.a bus1=a kv=4.16 kw=300 pf=0.9 daily=use
new load.b bus1=b kv=4.16 kw=220 pf=0.95 daily=use
new load.c bus1=c.2 phases=1 kv=2.4 kw=50 pf=0.9 daily=use
new storage.bat bus1=store kv=0.48 conn=delta kwrated=600 kva=600 kwhrated=9000 %stored=80
~ state=discharging %discharge=20 %r=50 kvdc=0.7 kp=0.3 pitol=0.1
new pvsystem.pv bus1=roof kv=0.48 kva=120 pmpp=100 daily=sun kvdc=0.7 kp=0.1 pitol=0.1
set voltagebases=[4.16 0.48]
calcvoltagebases
set tolerance=1e-10 maxiterations=300 maxcontroliter=100
"""
MONITORS = {
    "bat": "storage.bat 1 mode=3",
    "energy": "storage.bat 1 mode=7",
    "battery_phasors": "storage.bat 1 mode=0 vipolar=no",
    "pv": "pvsystem.pv 1 mode=3",
    "pv_power": "pvsystem.pv 1 mode=1 ppolar=no",
    "line": "line.far 2 mode=0 vipolar=no",
}
WATCH = "".join(f"new monitor.{name} {rest}\n" for name, rest in MONITORS.items())
ISLAND = "open line.tie 1\nedit storage.bat controlmode=gfm %discharge=100\n"
GUARD = "new invcontrol.guard mode=gfm\n"


def assert_same_run(*scripts, monitors=MONITORS, limit=2e-6):
    """Run the texts on the feeder in both engines, and compare every sample of every channel."""
    circuit, engine = both(FEEDER, *scripts)
    assert voltage_error(last_solution(circuit), engine) < limit
    for name in monitors:
        assert_same_monitor(circuit, engine, name, limit)
    return circuit, engine


def column(circuit, monitor, channel):
    readings = circuit.readings(monitor)
    return readings.values[:, readings.channels.index(channel)]


def has_warned(circuit, words):
    return any(words in str(warning) for warning in circuit.warnings)
