"""Compare a harmonic solution with OpenDSS's, value by value."""

import numpy as np

from support import phasors

FEEDER = """
New Circuit.h basekv=12.47 bus1=s mvasc3=80 mvasc1=70 angle=20
New Spectrum.drive numharm=4 harmonic=[1 3 5 11] %mag=[100 6 25 8] angle=[10 40 -70 120]
New WireData.w rdc=0.3 runits=mi gmrac=0.29 diam=0.72 radunits=in
New LineGeometry.g nconds=4 nphases=3 reduce=y
~ cond=1 wire=w x=0 h=30 cond=2 wire=w x=2.5 h=30 cond=3 wire=w x=7 h=30 cond=4 wire=w x=4 h=25
New Line.sa bus1=s bus2=a geometry=g length=2 units=mi
New Line.ab bus1=a bus2=b r1=0.3 x1=0.6 r0=0.8 x0=1.9 length=1.5
New Line.bc bus1=b.2 bus2=c.2 phases=1 r1=1 x1=1 length=0.5
New Transformer.t buses=[b low] conns=[delta wye] kvs=[12.47 0.48] kvas=[900 900] xhl=5 %imag=1
New Capacitor.bank bus1=a kvar=900
New Capacitor.filter bus1=low kv=0.48 kvar=150 harm=4.7
New Load.drive bus1=low kv=0.48 kw=500 spectrum=drive %seriesrl=80 puxharm=0.2
New Load.delta bus1=b conn=delta kw=700 pf=0.9
New Load.house bus1=c.2 phases=1 kv=7.2 kw=120
New Generator.g bus1=a kw=400 pf=0.95
New PVSystem.pv bus1=low kv=0.48 pmpp=100 kva=120 spectrum=defaultgen
New Monitor.line Line.sa 2 vipolar=no
New Monitor.power Transformer.t 1 mode=1 ppolar=no
New Monitor.load Load.drive 1 vipolar=no
New Monitor.source Vsource.source 1 vipolar=no
Set VoltageBases=[12.47 0.48] Tolerance=1e-10 MaxIterations=100
CalcVoltageBases
Solve
"""


def assert_same_harmonic(circuit, engine, limit=1e-6):
    """Every node voltage and conductor current of the last frequency, against its kind's peak."""
    frame = circuit._interpreter.simulation.frame
    assert circuit._interpreter.model.options.frequency == engine.Solution.Frequency()
    assert list(frame.numbering.names) == engine.Circuit.AllNodeNames()
    volts = phasors(engine.Circuit.AllBusVolts())
    np.testing.assert_allclose(frame.voltages[0, :-1], volts, 0, limit * max(abs(volts).max(), 1))
    amps = {}
    for element in frame.numbering.spans:
        engine.Circuit.SetActiveElement(element.full_name)
        amps[element] = theirs = phasors(engine.CktElement.Currents())
        if element.kind == "AutoTrans":  # OpenDSS repeats the series current
            own = np.arange(element.phases)
            theirs[own + element.phases] = 0
    peak = max(1.0, *(abs(each).max() for each in amps.values()))
    for element, theirs in amps.items():
        for ours in (
            frame.element_currents(element),
            frame.currents[:, frame.numbering.spans[element]],
        ):
            np.testing.assert_allclose(ours[0], theirs, 0, limit * peak, err_msg=element.full_name)


def assert_same_samples(circuit, engine, limit=1e-5):
    """Every monitor, each sample against its own largest value. OpenDSS keeps 32-bit numbers."""
    assert engine.Monitors.Count()
    engine.Monitors.SaveAll()
    for name in engine.Monitors.AllNames():
        engine.Monitors.Name(name)
        monitor = circuit._interpreter.model.element(f"Monitor.{name}")
        assert len(monitor.samples) == engine.Monitors.SampleCount()
        if len(monitor.samples):
            theirs = engine.Monitors.AsMatrix()
            stamps = np.column_stack(list(monitor.stamps().values()))
            np.testing.assert_allclose(stamps, theirs[:, :2], 1e-6)
            scale = np.maximum(abs(theirs[:, 2:]).max(axis=1, keepdims=True), 1.0)
            np.testing.assert_allclose(
                monitor.readings() / scale, theirs[:, 2:] / scale, 0, limit, err_msg=name
            )
