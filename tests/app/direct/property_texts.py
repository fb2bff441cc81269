"""A circuit with every class, and a comparison of property texts and JSON between the engines."""

import math
import re

from app.direct.calls import EVERYTHING, TIGHT, fresh
from other_devices import OTHER_DEVICES
from support import opendss

EVERY_CLASS = f"""{EVERYTHING.replace("new sensor.series", "new sensor.series kvbase=12.47")}
new growthshape.slow npts=2 year=[1 5] mult=[1.01 1.02]
new priceshape.tariff npts=2 interval=12 price=[20 45]
new tcc_curve.own npts=2 c_array=[2 10] t_array=[5 0.1]
new spectrum.own numharm=2 harmonic=[1 5] %mag=[100 4] angle=[0 30]
new cndata.cn rac=0.41 runits=mi gmrac=0.0171 gmrunits=ft diam=0.567 radunits=in k=13
~ diastrand=0.0641 gmrstrand=0.00208 rstrand=14.87 inslayer=0.22 diains=1.06 diacable=1.29
new tsdata.ts rac=0.97 runits=mi gmrac=0.0111 gmrunits=ft diam=0.368 radunits=in
~ diashield=0.88 tapelayer=0.005 inslayer=0.22 diains=0.82 diacable=1.06
new linegeometry.trench nconds=2 nphases=1 reduce=yes
~ cond=1 tscable=ts x=0 h=-4 units=ft
~ cond=2 wire=acsr x=3 h=-48 units=in
new linespacing.duct nconds=3 nphases=3 x=[-0.5 0 0.5] h=[-4 -4 -4]
new line.buried bus1=f.2 bus2=u.2 geometry=trench length=300 units=ft
new line.cable bus1=b bus2=v spacing=duct cncables=[cn cn cn] length=0.5 units=km
new line.tiny bus1=v bus2=w r1=1e-6 x1=0.000083 r0=1e-6 x0=1e-6 c1=0 c0=0
new autotrans.auto buses=[v x] kvs=[12.47 4.16] kvas=[900 900] xhx=5
new load.x bus1=x kv=4.16 kw=300 pf=0.9 growth=slow spectrum=own
new dynamicexp.swing nvariables=2 varnames=[speed mass] expression=[speed dt = 1 mass /]
new indmach012.pump bus1=x kv=4.16 kw=100 kva=150
new fault.leak bus1=w.1 phases=1 r=900
new gendispatcher.all element=line.ab kwlimit=2000 kwband=5000 genlist=[hydro]
new storagecontroller.all element=line.ab kwtarget=9000 elementlist=[bank] enabled=no
new pvsystem.field bus1=w kv=12.47 kva=350 pmpp=300
new invcontrol.roof derlist=[PVSystem.roof] mode=voltvar vvc_curve1=flat enabled=no
new expcontrol.field pvsystemlist=[field] slope=5 enabled=no
"""
SOLVED = f"{EVERY_CLASS}{OTHER_DEVICES}{TIGHT}\nsolve"

# OpenDSS gives memory that it never set, or nothing, for these.
NOT_COMPARED = set(
    """Capacitor.CMatrix Reactor.RMatrix Reactor.XMatrix Fault.GMatrix Capacitor.FaultRate
    Capacitor.pctPerm Reactor.FaultRate Reactor.pctPerm StorageController.kWhTotal
    StorageController.kWTotal StorageController.kWhActual StorageController.kWActual""".split()
)
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?")


def engines(script):
    ours = fresh()
    ours(script)
    return ours, opendss(script)


def each_object(engine, most=None):
    """Activates objects of every class in turn, and yields their classes and names."""
    for kind in engine.Basic.Classes():
        engine.Basic.SetActiveClass(kind)
        for name in engine.ActiveClass.AllNames()[:most] if engine.ActiveClass.Count() else ():
            activate(engine, kind, name)
            yield kind, name


def activate(engine, kind, name):
    engine.Basic.SetActiveClass(kind)
    engine.ActiveClass.Name(name)


def is_alike(ours, theirs):
    """The same words, marks, keys and types, and numbers within 1e-6 of each other."""
    if type(ours) is not type(theirs):
        return False
    if isinstance(theirs, dict):
        return list(ours) == list(theirs) and is_alike([*ours.values()], [*theirs.values()])
    if isinstance(theirs, list | tuple):
        return len(ours) == len(theirs) and all(map(is_alike, ours, theirs))
    if isinstance(theirs, str):
        figures = ([*map(float, _NUMBER.findall(text))] for text in (ours, theirs))
        return _NUMBER.sub("#", ours) == _NUMBER.sub("#", theirs) and is_alike(*figures)
    if isinstance(theirs, float):
        return math.isclose(ours, theirs, rel_tol=1e-6, abs_tol=1e-9)
    return ours == theirs


def are_alike_currents(ours, theirs):
    """The angle of a current that is nearly zero is rounding noise, so compare the phasors."""
    mine, wanted = (
        [size * 1j ** (angle / 90) for size, angle in zip(row[::2], row[1::2], strict=True)]
        for row in ([*map(float, _NUMBER.findall(text))] for text in (ours, theirs))
    )
    errors = [abs(a - b) for a, b in zip(mine, wanted, strict=True)]
    return max(errors) <= 2e-4 * max(map(abs, wanted)) + 1e-6  # angles have five digits


def is_alike_property(kind, name, ours, theirs):
    if name == "WdgCurrents":
        return are_alike_currents(ours, theirs)
    return f"{kind}.{name}" in NOT_COMPARED or is_alike(ours, theirs)


def differing_texts(ours, theirs, most=None):
    """Lists what differs, and counts what was compared."""
    differences, count = [], 0
    for kind, name in each_object(theirs, most):
        activate(ours, kind, name)
        for number, label in enumerate(theirs.Element.AllPropertyNames(), 1):
            texts = [engine.Properties.Value(str(number)) for engine in (ours, theirs)]
            count += 1
            if not is_alike_property(kind, label, *texts):
                differences.append((f"{kind}.{name}.{label}", *texts))
    return differences, count
