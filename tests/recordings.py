"""A small feeder to record, and comparisons of what was recorded against OpenDSS."""

import numpy as np

FEEDER = """
new circuit.small basekv=69 pu=1.02 mvasc3=2000 mvasc1=2100
new loadshape.day npts=12 interval=2 mult=(.4 .35 .5 .8 .9 1 1.3 1.5 1.6 1.2 .8 .5)
new transformer.sub buses=[sourcebus a] conns=[delta wye] kvs=[69 12.47] kvas=[5000 5000] xhl=8
~ %noloadloss=0.3 %imag=1
new regcontrol.sub transformer=sub winding=2 vreg=122 band=2 ptratio=60 eventlog=yes
new linecode.main r1=0.3 x1=0.6 r0=0.7 x0=1.8 c1=10 c0=5 units=km normamps=130 emergamps=180
new line.ab bus1=a bus2=b linecode=main length=2 units=km
new line.bc bus1=c bus2=b linecode=main length=1.5 units=mi normamps=60 emergamps=90
new line.bd bus1=b.2 bus2=d.2 phases=1 r1=1 x1=1 length=3 normamps=30 emergamps=45
new line.ce bus1=c bus2=e linecode=main length=4000 units=ft
new line.ef bus1=e.3.1 bus2=f.3.1 phases=2 r1=0.5 x1=0.7 length=1 units=kft normamps=8
new transformer.shop buses=[e low] conns=[wye delta] kvs=[12.47 0.48] kvas=[500 500] xhl=5
~ %noloadloss=0.5
new transformer.house phases=1 windings=3 buses=[d.2 h.1.0 h.0.2] kvs=[7.2 .12 .12]
~ kvas=[50 50 50] xhl=2 xht=2 xlt=1.4 %noloadloss=0.2
new load.b bus1=b kw=900 pf=0.9 daily=day
new load.c bus1=c kw=700 pf=0.92 conn=delta model=5 daily=day vminnorm=0.99 vminemerg=0.97
new load.d bus1=d.2 phases=1 kv=7.2 kw=250 pf=0.95 daily=day
new load.f bus1=f.3.1 phases=1 conn=delta kv=12.47 kw=90 model=2 daily=day
new load.low bus1=low kv=0.48 conn=delta kw=380 pf=0.85 daily=day
new load.h bus1=h.1.2 phases=1 kv=0.24 kw=30 daily=day
new capacitor.c bus1=c kvar=600 numsteps=2
new capcontrol.c capacitor=c element=line.ab type=kvar onsetting=900 offsetting=200 eventlog=yes
new generator.g bus1=e kw=200 pf=0.98 daily=day
new xycurve.efficiency npts=3 xarray=[0 .5 1] yarray=[.9 .96 .97]
new pvsystem.pv bus1=b kv=12.47 kva=330 pmpp=200 daily=day effcurve=efficiency
set voltagebases=[69 12.47 0.48 0.208]
calcvoltagebases
set tolerance=1e-10 maxiterations=100 maxcontroliter=50
"""
BATTERY = """
new loadshape.dispatch npts=6 interval=4 mult=(-1 -.5 0 .6 1 0)
new storage.bat bus1=c kv=12.47 kwrated=200 kva=220 kwhrated=1500 %stored=30 dispmode=follow
~ daily=dispatch
"""


def their_monitor(engine, name):
    """The header, the hours, and the values [sample, channel]."""
    engine.Monitors.Name(name)
    engine.Monitors.Save()
    table = np.array(engine.Monitors.AsMatrix(), float)
    return engine.Monitors.Header(), table[:, 0] + table[:, 1] / 3600.0, table[:, 2:]


def assert_same_monitor(circuit, engine, name, limit=2e-6):
    """OpenDSS keeps 32-bit floats. Angles are compared as part of their phasors."""
    header, hours, theirs = their_monitor(engine, name)
    readings = circuit.readings(name)
    assert list(readings.channels) == [each.strip() for each in header]
    np.testing.assert_allclose(readings.hours, hours, atol=1e-6)
    ours, theirs = readings.values.astype(complex), theirs.astype(complex)
    for column, channel in enumerate(readings.channels):
        if "ang" in channel.lower() or channel == "Deg":
            for table in (ours, theirs):
                table[:, column] = table[:, column - 1] * np.exp(
                    1j * np.radians(table[:, column].real)
                )
    peaks = np.abs(theirs).max(axis=0)
    errors = (np.abs(ours - theirs) / np.maximum(peaks, max(1.0, 0.01 * peaks.max()))).max(axis=0)
    assert errors.max() < limit, f"{name}: {readings.channels[errors.argmax()]} {errors.max():.1e}"


def assert_same_registers(circuit, engine, name, limit=1e-6):
    engine.Meters.Name(name)
    pairs = zip(engine.Meters.RegisterNames(), engine.Meters.RegisterValues(), strict=True)
    theirs = {key: value for key, value in pairs if not key.startswith("Aux")}
    ours = circuit.registers(name)
    assert list(ours) == list(theirs)
    wrong = {
        key: (ours[key], value)
        for key, value in theirs.items()
        if not np.isclose(ours[key], value, rtol=limit, atol=100 * limit)
    }
    assert not wrong
