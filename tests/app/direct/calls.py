"""The calls of OpenDSSDirect.py, circuits to make them on, and a comparison of their results."""

import copy
import inspect
import os
from functools import cache

import numpy as np
import opendssdirect

import dssflow
from support import CASES, opendss

COLLECTIONS = """Lines LineCodes Loads LoadShape Transformers RegControls Capacitors CapControls
    Generators PVsystems Storages Vsources Isource Reactors SwtControls Fuses XYCurves Monitors
    Meters Reclosers Relays Sensors""".split()
MODULES = [
    *"""Basic Text Error Circuit Solution Settings Bus CktElement Element Properties ActiveClass
    PDElements Topology YMatrix LineGeometries LineSpacings WireData CNData TSData CtrlQueue
    Executive Parser Parallel Progress ZIP""".split(),
    *COLLECTIONS,
]
TIGHT = "set tolerance=1e-10 maxiterations=200 maxcontroliter=100"

# One or more of every class that has calls of its own, a loop, an open line and a disabled load.
EVERYTHING = """
new circuit.all basekv=69 pu=1.02 bus1=src mvasc3=900 mvasc1=800
new loadshape.day npts=4 interval=6 mult=[0.4 0.8 1 0.6] qmult=[0.5 0.7 1 0.5]
new loadshape.timed npts=3 hour=[0 10 24] mult=[0.3 1 0.5]
new tshape.heat npts=4 interval=6 temp=[15 25 35 20]
new xycurve.eff npts=3 xarray=[0.1 0.5 1] yarray=[0.9 0.95 0.97]
new xycurve.flat npts=2 xarray=[0 100] yarray=[1 1.2]
new linecode.seq r1=0.3 x1=0.6 r0=0.7 x0=1.8 c1=10 c0=5 units=mi normamps=300
new linecode.two nphases=2 rmatrix=[1.3|0.2 1.3] xmatrix=[1.3|0.45 1.35] cmatrix=[9|-2 9] units=mi
new wiredata.acsr rac=0.3 runits=mi gmrac=0.024 gmrunits=ft diam=0.72 radunits=in normamps=530
new linespacing.arm nconds=3 nphases=3 x=[-4 -1 3] h=[28 28 28] units=ft
new linegeometry.pole nconds=3 nphases=3 spacing=arm wires=[acsr acsr acsr]
new xfmrcode.pad phases=3 kvs=[12.47 0.48] kvas=[500 500] xhl=4 conns=[wye wye]
new transformer.sub buses=[src a] conns=[delta wye] kvs=[69 12.47] kvas=[8000 8000] xhl=7 sub=yes
~ %noloadloss=0.2 %imag=0.5
new regcontrol.sub transformer=sub winding=2 vreg=123 band=2 ptratio=60 r=1 x=2
new line.ab bus1=a bus2=b linecode=seq length=1.5 units=km
new line.bc bus1=b bus2=c geometry=pole length=2 units=kft
new line.cd bus1=d.3.1 bus2=c.3.1 phases=2 linecode=two length=0.4 units=mi
new line.de bus1=d.1 bus2=e.1 phases=1 r1=0.4 x1=0.3 length=0.7
new line.bf bus1=b bus2=f linecode=seq length=0.8 units=mi
new line.fg bus1=f bus2=g switch=yes
new line.tie bus1=g bus2=c linecode=seq length=2 units=mi
new line.spur bus1=f bus2=h linecode=seq length=0.2 units=mi
new line.spare bus1=b bus2=f linecode=seq length=0.9 units=mi enabled=no
new transformer.pad xfmrcode=pad buses=[g lv]
new transformer.split phases=1 windings=3 buses=[e.1 s.1.0 s.0.2] kvs=[7.2 0.12 0.12]
~ kvas=[50 50 50] xhl=2 xht=2 xlt=1.4 %noloadloss=0.3
new reactor.series bus1=c bus2=r r=0.1 x=0.8
new reactor.shunt bus1=r kv=12.47 kvar=150
new reactor.coupled bus1=r bus2=q rmatrix=[1|0.1 1|0.1 0.1 1] xmatrix=[2|0.5 2|0.5 0.5 2]
new capacitor.steps bus1=c kv=12.47 numsteps=3 kvar=[200 200 200] states=[1 1 0]
new capacitor.delta bus1=f kv=12.47 kvar=300 conn=delta
new capcontrol.delta capacitor=delta element=line.bf type=voltage ptratio=60 on=110 off=135
new load.big bus1=c kv=12.47 kw=1800 kvar=700 daily=day numcust=40
new load.delta bus1=q kv=12.47 conn=delta kw=500 pf=0.92 model=2 daily=timed numcust=7
new load.off bus1=b kv=12.47 kw=100 enabled=no
new load.lv bus1=lv kv=0.48 kva=300 pf=-0.95 model=5 status=fixed
new load.house bus1=s.1.2 phases=1 kv=0.24 kw=20 model=8 zipv=[0.3 0.3 0.4 0.5 0.2 0.3 0.6]
new load.far bus1=h kv=12.47 kw=60 numcust=0
new generator.hydro bus1=f kv=12.47 kw=400 pf=0.95 daily=day
new pvsystem.roof bus1=lv kv=0.48 pmpp=100 kva=120 irradiance=0.8 effcurve=eff daily=day
new storage.bank bus1=g kv=12.47 kwrated=200 kwhrated=4000 %stored=60 state=discharging
new isource.inject bus1=r amps=2 angle=-20
new fuse.lateral monitoredobj=line.cd monitoredterm=2 ratedcurrent=200
new fuse.main monitoredobj=line.ab ratedcurrent=900
new swtcontrol.fg switchedobj=line.fg switchedterm=1 normal=closed
new recloser.series monitoredobj=reactor.series phasetrip=900 groundtrip=900 shots=3
new relay.bf monitoredobj=line.bf phasetrip=800 groundtrip=800
new sensor.series element=reactor.series
~ currents=[20 21 22]
new energymeter.head element=transformer.sub terminal=1
new energymeter.pad element=transformer.pad
new monitor.vi element=line.ab terminal=2
new monitor.power element=load.big mode=1 ppolar=no
new monitor.tap element=transformer.sub terminal=2 mode=2
set voltagebases=[69 12.47 0.48 0.208]
calcvoltagebases
setbusxy a 3 4
"""
CIRCUITS = {
    "everything": EVERYTHING + TIGHT + "\nsolve",
    "radial": EVERYTHING.replace("line.tie", "line.tie enabled=no")
    + f"open line.spur 1\n{TIGHT}\nsolve",
    "daily": EVERYTHING + TIGHT + "\nsolve mode=daily number=9",
    "ieee13": f'redirect "{CASES / "ieee13.dss"}"\n{TIGHT}\nsolve',
    "ieee37": f'redirect "{CASES / "ieee37.dss"}"\n{TIGHT}\nsolve',
}
_OF_A_SECTION = """AvgRepairTime FaultRateXRepairHrs NumSectionBranches NumSectionCustomers
    OCPDeviceType SectSeqidx SectTotalCust SumBranchFltRates""".split()
# The calls that the tests make both engines refuse: words of our message, and OpenDSS's number.
REFUSALS = {
    **{f"Meters.{name}": ("no section is active", 5055) for name in _OF_A_SECTION},
    "CktElement.AllVariableNames": ("has no state variables", 100004),
    "CktElement.AllVariableValues": ("has no state variables", 100004),
    "CktElement.Variable": ("has no variable", 1),
    "CktElement.Variablei": ("has no variable number", 1),
    "Lines.Yprim": ("cannot be set", 1833),
    "Monitors.Channel": ("channels, not", 0),
    "Properties.Value": ("property", 33004),
}


def fresh():
    engine = dssflow.dss.NewContext()
    engine.Basic.AllowChangeDir(False)
    return engine


@cache
def functions(module):
    """OpenDSSDirect.py's functions in one module, each with its parameters."""
    cls = type(getattr(opendssdirect.dss, module))
    return {
        name: list(inspect.signature(getattr(cls, name)).parameters.values())[1:]
        for name in dir(cls)
        if not name.startswith("_")
    }


@cache
def offered(module):
    return [name for name in functions(module) if hasattr(getattr(dssflow.dss, module), name)]


def has_setter(module, name):
    return any(each.kind is each.VAR_POSITIONAL for each in functions(module)[name])


def needs_arguments(module, name):
    return any(
        each.kind is not each.VAR_POSITIONAL and each.default is each.empty
        for each in functions(module)[name]
    )


def is_same(ours, theirs, floor=1e-6):
    """The same type and shape, and numbers within 1e-6 of the largest."""
    if isinstance(theirs, tuple):
        return (
            isinstance(ours, tuple) and len(ours) == len(theirs) and all(map(is_same, ours, theirs))
        )
    if isinstance(theirs, np.ndarray) and getattr(ours, "dtype", None) != theirs.dtype:
        return False
    if isinstance(theirs, list) and not (isinstance(ours, list) and len(ours) == len(theirs)):
        return False
    sample = theirs[0] if isinstance(theirs, list) and theirs else theirs
    if not isinstance(sample, float | np.ndarray):
        return ours == theirs and type(ours).__name__ == type(theirs).__name__
    if type(ours) is not type(theirs) or np.shape(ours) != np.shape(theirs):
        return False
    sizes = np.abs(theirs).astype(float)
    scale = sizes[sizes < 1e40].max(initial=0.0)
    return bool(np.allclose(ours, theirs, rtol=1e-6, atol=1e-6 * scale + floor))


def refusal(path, is_ours, error):
    """Two errors agree only where both are expected, each for the cause that is listed."""
    our_words, their_number = REFUSALS.get(path, (None, None))
    if our_words and (our_words in str(error) if is_ours else error.args[0] == their_number):
        return "refused"
    return f"{'dssflow' if is_ours else 'OpenDSS'} fails: {error}"


def from_polar(values):
    """The angle of a zero, or one near 180 degrees, is rounding noise; the phasor is not."""
    return np.array(values[0::2]) * np.exp(1j * np.radians(values[1::2]))


def comparable(name, result):
    if name == "ByteStream":
        words = np.array(result, np.int8).view("<f4")
        return words[:68].tobytes(), words[68:]
    if name == "strWdgCurrents":
        return [float(entry.strip(" ()")) for entry in result.split(",")[:-1]]
    return from_polar(result) if name.endswith(("MagAng", "agAngle", "Residuals")) else result


@cache
def _loaded(script):
    engine = fresh()
    engine(script)
    return engine


class Pair:
    """Makes each call on both engines, and lists the differences."""

    def __init__(self, script, reference=None):
        self.ours, self.theirs = copy.deepcopy(_loaded(script)), reference or opendss()
        self.theirs(["clear", *filter(None, script.splitlines())])
        self.ours.Basic.DataPath(os.getcwd())
        self.differences = []

    def __call__(self, path, *arguments, floor=1e-6):
        module, name = path.split(".")
        results = []
        for engine in (self.ours, self.theirs):
            try:
                result = getattr(getattr(engine, module), name)(*arguments)
            except engine.DSSException as error:
                result = refusal(path, engine is self.ours, error)
            else:
                result = comparable(name, result)
            results.append(result)
        if not is_same(*results, floor):
            run = self.ours._context.interpreter
            where = run.active_bus if module == "Bus" else run.active
            ours, theirs = results
            self.differences.append(
                f"{path}{arguments} of {where}: {ours!r:.300} != {theirs!r:.300}"
            )
        return results[1]

    def run(self, text):
        self("Text.Commands", text.splitlines())

    def check(self):
        assert not self.differences, "\n".join(self.differences)
