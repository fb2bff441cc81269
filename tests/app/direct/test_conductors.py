"""Wires, cables, spacings and geometries."""

import pytest

from app.direct.calls import Pair, has_setter
from app.direct.plan import getters

SCRIPT = """
new circuit.c basekv=12.47
new wiredata.acsr rac=0.3 runits=mi gmrac=0.024 gmrunits=ft diam=0.72 radunits=in normamps=530
new wiredata.bare rdc=0.5 radius=0.004
new cndata.cn k=13 diastrand=0.064 rstrand=14.9 epsr=2.3 inslayer=0.22 diains=1.06 diacable=1.29
~ rac=0.41 runits=mi gmrac=0.205 gmrunits=in diam=0.567 radunits=in
new tsdata.ts diashield=0.88 tapelayer=0.005 tapelap=20 inslayer=0.22 diains=0.82 diacable=1.06
~ rac=0.97 runits=mi gmrac=0.133 gmrunits=in diam=0.368 radunits=in
new linespacing.arm nconds=4 nphases=3 x=[-4 -1 3 0] h=[28 28 28 24] units=ft
new linegeometry.pole nconds=4 nphases=3 spacing=arm wires=[acsr acsr acsr bare] reduce=yes
new linegeometry.open nconds=2 nphases=1 cond=1 wire=acsr x=0 h=9 units=m cond=2 wire=bare x=1 h=8
new linegeometry.duct nconds=1 nphases=1 cond=1 cncable=cn x=0 h=-4 units=ft
new linegeometry.tape nconds=1 nphases=1 cond=1 tscable=ts x=0 h=-4 units=ft
"""
MODULES = "WireData CNData TSData LineSpacings LineGeometries".split()
MATRICES = "Rmatrix Xmatrix Zmatrix Cmatrix".split()

pytestmark = pytest.mark.filterwarnings("ignore::dssflow.DSSWarning")


def read(pair, module):
    for name in getters(module):
        if name != "AllNames":
            pair(f"{module}.{name}")
    for name in MATRICES if module == "LineGeometries" else ():
        pair(f"{module}.{name}", 60.0, 2.0, 1)


@pytest.mark.parametrize("module", MODULES)
def test_each_member(module):
    pair = Pair(SCRIPT)
    read(pair, module)
    more = pair(f"{module}.First")
    while more:
        read(pair, module)
        more = pair(f"{module}.Next")
    assert pair(f"{module}.AllNames")
    pair.check()


def changed(name, value):
    if name.endswith("Units"):
        return 4 if name == "Units" else 7
    if isinstance(value, list):
        return [1.1 * each for each in value]
    if isinstance(value, int):
        return not value if isinstance(value, bool) else value - 1
    return 1.05 * abs(value)


@pytest.mark.parametrize("module", MODULES)
def test_each_setter_reaches_a_line(module):
    for name in getters(module):
        if not has_setter(module, name) or name in ("Name", "Idx", "Nconds"):
            continue
        if (module, name) == ("LineGeometries", "Units"):
            continue  # OpenDSS writes past the end of its list
        pair = Pair(SCRIPT)
        pair(f"{module}.First")
        pair(f"{module}.{name}", changed(name, pair(f"{module}.{name}")))
        read(pair, module)
        geometry = {"CNData": "duct", "TSData": "tape"}.get(module, "pole")
        pair.run(f"new line.a bus1=sourcebus bus2=a geometry={geometry} length=1 units=km\nsolve")
        pair("Lines.Yprim")
        assert not pair.differences, (name, pair.differences)


def test_units_and_conductors_of_a_geometry_can_be_set():
    dss = Pair(SCRIPT).ours
    geometries = dss.LineGeometries
    geometries.Name("open")
    in_metres = geometries.Xmatrix(50, 1, 3)
    geometries.Units([7, 7])
    geometries.Xcoords([0, 100])
    geometries.Ycoords([900, 800])
    assert geometries.Xmatrix(50, 1, 3) == pytest.approx(in_metres)
    with pytest.raises(dss.DSSException, match="2 numbers are needed"):
        geometries.Xcoords([1])
    geometries.Nconds(3)
    dss.LineSpacings.Nconds(2)
    assert (geometries.Xcoords(), dss.LineSpacings.Xcoords()) == ([0, 0, 0], [-4, -1])


@pytest.mark.parametrize("model", ["carson", "fullcarson", "deri"])
def test_matrices_follow_the_earth_model_of_the_lines(model):
    line = "new line.a bus1=sourcebus bus2=a geometry=pole length=1 units=km"
    pair = Pair(f"{SCRIPT}set earthmodel={model}\n{line}\nsolve")
    for name, frequency in (("pole", 60.0), ("open", 60.0), ("pole", 180.0)):
        pair("LineGeometries.Name", name)
        pair("LineGeometries.Zmatrix", frequency, 1.0, 3)
    pair.check()
