"""Lines described by their conductors."""

import copy

import numpy as np
import pytest

import dssflow
from support import assert_same_voltages, both, phasors

# Configuration 601 of the IEEE 13-node feeder, and the cables of 606 and 607.
DATA = """
new circuit.c basekv=4.16 bus1=s
new wiredata.phase gmrac=0.0313 gmrunits=ft diam=0.927 radunits=in rac=0.1859 runits=mi normamps=730
new wiredata.neutral gmrac=0.00814 gmrunits=ft diam=0.563 radunits=in rac=0.592 runits=mi
new cndata.cn runits=mi radunits=in gmrunits=ft rac=0.41 gmrac=0.0171 diam=0.567 inslayer=0.22
~ diains=1.06 diacable=1.29 k=13 diastrand=0.0641 gmrstrand=0.00208 rstrand=14.8722
new tsdata.ts runits=mi radunits=in gmrunits=ft rac=0.97 gmrac=0.0111 diam=0.368 inslayer=0.22
~ diains=0.82 diacable=1.06 diashield=0.88 tapelayer=0.005
new linespacing.pole nconds=4 nphases=3 x=[2.5 0 7 4] h=[28 28 28 24]
new linespacing.trench nconds=3 nphases=3 x=[0 0.5 1] h=[-4 -4 -4]
new linegeometry.g nconds=4 nphases=3 spacing=pole wires=[phase phase phase neutral] reduce=yes
"""
LINE = "new line.a s a geometry=g length=2000 units=ft\n"
COPY = "set earthmodel=carson\nnew linegeometry.h like=g\n"
LOAD = "new load.a bus1=a.1 phases=1 kv=2.4 kw=600\nset voltagebases=[4.16]\ncalcv"


def ohms_per_mile(script):
    circuit = dssflow.loads(DATA + "set earthmodel=carson\n" + script)
    return circuit._interpreter.model.element("line.a").phase_matrices().z * 1609.344


def test_configuration_601_has_its_published_impedance():
    z = ohms_per_mile(LINE)
    assert z[0] == pytest.approx([0.3465 + 1.0179j, 0.1560 + 0.5017j, 0.1580 + 0.4236j], abs=2e-4)


@pytest.mark.parametrize("model", ["carson", "fullcarson", "deri"])
@pytest.mark.parametrize("frequency", [25, 60, 3000])
@pytest.mark.parametrize(
    "wires",
    [
        "nconds=4 nphases=3 spacing=pole wires=[phase phase phase neutral]",
        "nconds=3 nphases=3 spacing=trench cncables=[cn cn cn]",
        "nconds=2 nphases=1 cond=1 tscable=ts x=0 h=-4 cond=2 wire=neutral x=0.25 h=-4 reduce=y",
    ],
)
def test_primitive_admittance_matches(model, frequency, wires):
    line = f"new linegeometry.x {wires}\nnew line.a s a geometry=x earthmodel={model} rho=30"
    circuit, engine = both(DATA, line, f"~ length=1 units=km\nset frequency={frequency}\ncalcv")
    engine.Circuit.SetActiveElement("line.a")
    model = circuit._interpreter.model
    ours = model.element("line.a")
    y = type(ours).primitives([ours], model.options).total[0]
    theirs = phasors(engine.CktElement.YPrim()).reshape(y.shape)
    np.testing.assert_allclose(y, theirs, rtol=1e-8, atol=1e-12)
    order = len(y) // 2
    shunts = [each[:order, :order] + each[:order, order:] for each in (y, theirs)]
    np.testing.assert_allclose(*shunts, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize(
    ("script", "warning"),
    [
        (LINE + "new line.b a b geometry=g length=1 units=mi rho=900", "differ in rho"),
        ("new line.b s b geometry=g earthmodel=carson\n" + LINE, "differ in rho"),
        (
            "set earthmodel=carson\nnew line.a s a spacing=pole wires=[phase phase phase neutral]"
            " length=600",
            "in use before it",
        ),
        (LINE.replace("line.a s a", "line.b s b") + "new line.a like=b s a length=1", "like="),
        (LINE + "solve\nedit linegeometry.g cond=1 h=50", "keep their impedance"),
        (LINE + "edit linegeometry.g cond=1 h=50", None),
        (LINE + "solve\nedit linegeometry.g cond=1 h=50\nedit line.a geometry=g", None),
        (LINE + "~ r1=0.1 x1=0.2 length=1", None),
        (LINE + "new linecode.k units=kft\nedit line.a linecode=k", None),
        (LINE + "~ switch=yes", None),
        (COPY + LINE + "~ geometry=h", "at once by deri"),
        (COPY + "edit linegeometry.h cond=1 h=28\n" + LINE + "~ geometry=h", None),
        (COPY + LINE + "~ geometry=h rho=200", None),
        (COPY + LINE + "solve\nnew linegeometry.i like=g\nedit line.a geometry=i", None),
        ("new linegeometry.h like=g cond=4 wire=phase\n" + LINE + "~ geometry=h", None),
    ],
)
def test_order_dependent_behaviour_matches(script, warning):
    circuit, _ = assert_same_voltages(
        DATA, script.replace("like=b s a", "like=b bus1=s bus2=a"), LOAD
    )
    assert not warning or any(warning in each.message for each in circuit.warnings)


def test_a_new_length_counts_after_a_solve():
    edited = dssflow.loads(DATA + LINE + LOAD + "\nsolve\nedit line.a length=500")
    fresh = dssflow.loads(DATA + LINE.replace("2000", "500") + LOAD)
    solved = [copy.deepcopy(each).solve(tolerance=1e-10).voltages for each in (edited, fresh)]
    np.testing.assert_allclose(*solved, rtol=1e-8)


def test_a_line_takes_the_rating_of_its_first_conductor():
    line = dssflow.loads(DATA + LINE).lines["a"]
    assert (line.normamps, line.emergamps) == (730, 1095)


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("edit linegeometry.g cond=2 x=2.5\n" + LINE, "conductors 1 and 2 overlap"),
        ("edit linegeometry.g cond=3 h=0\n" + LINE, "conductor 3 is not above"),
        ("edit linegeometry.g nconds=4\n" + LINE, "conductor 1 has no wire"),
        ("edit linegeometry.g cond=5", "has 4 conductors"),
        ("edit linegeometry.g nphases=5\n" + LINE, "5 phases on 4"),
        (LINE + "edit linegeometry.g reduce=no", "now has 4"),
        ("new wiredata.w diam=1\nedit linegeometry.g wire=w\n" + LINE, "RAC is not given"),
        ("new linegeometry.e\nnew line.a s a geometry=e", "no phases"),
        ("new line.a s a wires=[phase]", "Spacing before"),
        ("new line.a s a spacing=pole wires=[phase]", "needs 4 wires"),
        ("new line.a s a spacing=pole", "has no wire"),
        ("cndata.cn.inslayer=2\nnew line.a s a spacing=trench cncables=[cn cn cn]", "thicker"),
    ],
)
def test_impossible_constructions_are_refused(script, cause):
    with pytest.raises(dssflow.DSSError, match=cause):
        dssflow.loads(DATA + script + "\nsolve")
