"""Circuits and readers that the tests of reports share."""

import csv
import math
import re
from pathlib import Path

import dssflow
from support import CASES

# Every family of element, with open, disabled, unrated and overloaded ones, and a neutral.
MIXED = """
new circuit.mixed basekv=69 pu=1.02 bus1=hv
new transformer.sub windings=3 buses=[hv head tert] conns=[delta wye delta] kvs=[69 12.47 4.16]
~ kvas=[5000 5000 1000] xhl=7 xht=9 xlt=5 %noloadloss=0.3 %imag=1 ppm=10
new transformer.reg phases=1 buses=[head.1 out.1] kvs=[7.2 7.2] kvas=[900 900] xhl=0.1
new regcontrol.rc transformer=reg winding=2 vreg=124 band=2
new line.jumper phases=2 bus1=head.2.3 bus2=out.2.3 length=0.01 normamps=20 emergamps=30
new line.trunk bus1=out bus2=mid length=2 units=km normamps=40 emergamps=90
new line.back bus1=far.3.1.2 bus2=mid.3.1.2 length=1 units=mi
new line.spur phases=1 bus1=far.2 bus2=end.2 length=500 units=m normamps=2 emergamps=3
new line.spare bus1=far bus2=nowhere phases=5 enabled=no
new line.tie bus1=far bus2=island switch=yes
new transformer.service phases=1 windings=3 buses=[end.2 home.1.0 home.0.2] kvs=[7.2 0.12 0.12]
~ kvas=[50 50 50] %noloadloss=0.2
new capacitor.cap bus1=mid kvar=300
new reactor.shunt bus1=far kvar=100 rp=90000
new reactor.earth phases=1 bus1=far.4 r=5 x=1
new load.wye bus1=far.1.2.3.4 kw=900 kvar=300 numcust=12
new load.one bus1=far.1.4 phases=1 kv=7.2 kw=200 pf=-0.95 model=2
new load.delta bus1=mid conn=delta xfkva=600 allocationfactor=0.7 pf=0.9 numcust=3
new load.home bus1=home.1.2 phases=1 kv=0.24 kw=30
new load.off bus1=mid enabled=no
new load.cut bus1=island kw=5
new generator.gen bus1=mid kw=150 pf=0.9
new isource.inject bus1=mid amps=2 angle=-40
new fault.leak bus1=mid.2 r=2000
new energymeter.m element=line.trunk
open line.tie 1
set voltagebases=[69 12.47 4.16 0.208]
calcvoltagebases
setbusxy hv 0 0
setbusxy head 0 1
setbusxy out 0.5 1
setbusxy mid 2.25 1
setbusxy far 4 2
setbusxy end 4 3
"""
POSITIVE = """
new circuit.positive phases=1 basekv=7.2
set cktmodel=positive
new line.a phases=1 bus1=sourcebus bus2=b normamps=50
new reactor.r phases=1 bus1=b kv=7.2 kvar=50 rp=50000
new load.b phases=1 bus1=b kv=7.2 kw=500
"""
SMALL = """
new circuit.small basekv=12.47
new line.a bus1=sourcebus bus2=b length=3 units=km
new load.b bus1=b kw=2000
set voltagebases=[12.47]
calcvoltagebases
"""


def case(name):
    return (CASES / f"{name}.dss").read_text()


def written(circuit, statement):
    """The file that one statement writes."""
    circuit.run(statement)
    return Path(circuit.run("var @lastfile"))


def cells(path):
    with open(path, newline="", encoding="utf-8") as file:
        return [[cell.strip() for cell in row] for row in csv.reader(file, skipinitialspace=True)]


def notes(script):
    return [warning.message for warning in dssflow.loads(script).warnings]


def assert_same_words(ours, theirs, noise=1e-9):
    """Line by line the same names, and numbers that agree to five digits."""
    rows = [[re.findall(r'[^\s,="]+', row) for row in text.splitlines()] for text in (ours, theirs)]
    assert rows[1]
    for mine, other in zip(*rows, strict=True):
        for a, b in zip(mine, other, strict=True):
            try:
                assert a == b or math.isclose(float(a), float(b), rel_tol=2e-5, abs_tol=noise)
            except (ValueError, AssertionError):
                raise AssertionError((a, b, mine, other)) from None
