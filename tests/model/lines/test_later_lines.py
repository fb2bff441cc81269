"""What OpenDSS 10 adds to lines and their constructions, against that engine."""

import numpy as np
import pytest

import dssflow
from dssflow.model.core.registry import element_class
from later_engine import later_engine
from support import phasors

# Engine 10.1 works every concentric neutral out as if SemiconLayer were no.
DATA = """New Circuit.a basekv=12.47 bus1=s
New WireData.w rdc=0.3 runits=mi gmrac=0.29 diam=0.72 radunits=in normamps=500
New WireData.v rdc=0.6 runits=mi gmrac=0.2 diam=0.5 radunits=in normamps=200
New CNData.cn rac=0.41 runits=mi gmrac=0.2 diam=0.567 radunits=in k=13 diastrand=0.0641 rstrand=14.8
~ inslayer=0.22 diains=1.06 diacable=1.29 semiconlayer=no
New CNData.bare rac=0.41 runits=mi gmrac=0.2 diam=0.567 radunits=in k=6 diastrand=0.07 rstrand=14.8
~ inslayer=0.22 diains=1.06 diacable=1.29 semiconlayer=no
New TSData.ts rac=0.97 runits=mi gmrac=0.13 diam=0.368 radunits=in diashield=0.88 tapelayer=0.005
~ inslayer=0.22 diains=0.82 diacable=1.06
New LineSpacing.arm nconds=4 nphases=3 x=[0 2.5 7 4] h=[30 30 31 25] units=ft
New LineSpacing.duct nconds=4 nphases=3 x=[0 0.5 1 2] h=[-4 -4 -4 -4] units=ft
New LineSpacing.mean nconds=5 nphases=3 detailed=no eqdistphph=1.2 eqdistphn=1.7 avgphaseheight=10
~ avgneutralheight=8 units=m
New LineGeometry.g nconds=4 nphases=3 spacing=arm wires=[w w w v] reduce=y
New LineGeometry.high nconds=4 nphases=3 spacing=arm wires=[w w w v] reduce=y
New LineGeometry.low nconds=4 nphases=3 spacing=arm wires=[w w w v] reduce=y
New LineGeometry.gap nconds=4 nphases=3 reduce=y spacing=arm
~ conductors=[wiredata.w none wiredata.w wiredata.v]
New LineGeometry.mixed nconds=4 nphases=3 spacing=duct
~ conductors=[cndata.cn tsdata.ts cndata.bare wiredata.v] reduce=y
New LineGeometry.mean nconds=5 nphases=3 spacing=mean wires=[w w w v v] reduce=y
"""
LINES = [
    "geometry=g",
    "geometry=g epsrmedium=2.5",
    "heightoffset=3 geometry=high",
    "geometry=low heightoffset=-9 heightunit=ft",
    "geometry=gap",
    "geometry=mixed",
    "geometry=mean heightoffset=2 epsrmedium=1.2",
    "spacing=arm wires=[w v w v] heightoffset=4 epsrmedium=3",
    "spacing=arm wires=[w w w none]",
    "spacing=arm conductors=[wiredata.w wiredata.v wiredata.w] earthmodel=fullcarson",
    "spacing=arm conductors=[wiredata.w wiredata.w wiredata.w wiredata.v]",
    "phases=2 spacing=arm conductors=[wiredata.w none wiredata.w wiredata.v]",
    "spacing=duct conductors=[tsdata.ts cndata.cn cndata.cn none]",
    "spacing=duct cncables=[bare bare bare] wires=[v]",
    "spacing=duct cncables=[cn cn cn]",
    "spacing=mean wires=[w w w v v]",
    "spacing=mean wires=[w w w v none] earthmodel=fullcarson rho=300",
    "spacing=mean cncables=[cn cn cn] wires=[v v]",
]
SCRIPT = DATA + "\n".join(
    f"New Line.l{n} bus1=s bus2=b{n} length=2 units=km {line}" for n, line in enumerate(LINES)
)


def admittances(circuit):
    return [circuit.primitive_y(f"Line.l{n}").matrix for n in range(len(LINES))]


def test_every_construction_has_the_admittance_of_opendss_10():
    with later_engine(SCRIPT, "Solve") as engine:
        for n, ours in enumerate(admittances(dssflow.loads(SCRIPT))):
            theirs = phasors(engine.of_element(f"Line.l{n}", "dss.cktelement.y_prim"))
            theirs, half = theirs.reshape(ours.shape), len(ours) // 2
            np.testing.assert_allclose(ours, theirs, 1e-6, err_msg=LINES[n])
            shunts = (y[:half, :half] + y[:half, half:] for y in (ours, theirs))
            np.testing.assert_allclose(*shunts, 1e-6, 1e-13, err_msg=LINES[n])


def test_they_are_saved_and_read_back_as_constructions():
    circuit = dssflow.loads(SCRIPT)
    text = circuit.save("saved.dss").read_text()
    assert "RMatrix" not in text
    for before, after in zip(*map(admittances, (circuit, dssflow.load("saved.dss"))), strict=True):
        np.testing.assert_allclose(after, before, 1e-12)
    with later_engine("Redirect saved.dss", "Solve") as engine:
        assert engine.ask("dss.circuit.nodes_names") == circuit.nodes


def test_they_pass_through_json():
    first, second = dssflow.dss.NewContext(), dssflow.dss.NewContext()
    first(f"{SCRIPT}\nSolve")
    second.Circuit.FromJSON(first.Circuit.ToJSON())
    second("Solve")
    np.testing.assert_allclose(second.Circuit.SystemY(), first.Circuit.SystemY(), 1e-9, 1e-12)


@pytest.mark.parametrize("kind", "Line LineGeometry LineSpacing CNData Transformer".split())
def test_the_lists_of_properties_are_those_of_opendss_10(kind):
    with later_engine("New Circuit.a", f"New {kind}.x") as engine:
        theirs = engine.ask("dss.dsselement.property_names")
    ours = element_class(kind).listed(later=True)
    assert list(map(str.lower, ours)) == list(map(str.lower, theirs))


def test_conductors_are_named_with_their_classes():
    answer = dssflow.loads(SCRIPT).run("? Line.l12.conductors")
    assert answer == "[TSData.ts, CNData.cn, CNData.cn, none]"


def test_a_new_height_counts_on_a_solved_line():
    circuit = dssflow.loads(f"{SCRIPT}\nSolve")
    with pytest.warns(dssflow.DSSWarning, match="new height or medium counts"):
        circuit.run("Edit Line.l0 heightoffset=3")
    with pytest.warns(dssflow.DSSWarning, match="differ in HeightOffset"):
        circuit.run("Solve")
    np.testing.assert_allclose(admittances(circuit)[0], admittances(circuit)[2])


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("Line.x conductors=[wiredata.w]", "give its Spacing"),
        ("Line.x spacing=arm conductors=[w w w w w]", "4 positions, not 5"),
        ("Line.x spacing=arm conductors=[none none none wiredata.v]", "phases have no wire"),
        ("Line.x spacing=arm conductors=[wiredata.missing]", "is not defined"),
        ("Line.x geometry=g heightoffset=-20", "not above the ground"),
        ("Line.x geometry=g epsrmedium=0", "EpsRMedium"),
        (
            "LineSpacing.z detailed=no avgphaseheight=9\nNew Line.x spacing=z wires=[w w w]",
            "overlap",
        ),
        ("AutoTrans.x xfmrcode=c", "not supported"),
    ],
)
def test_bad_data_are_refused(statement, words):
    with pytest.raises(dssflow.DSSError, match=words):
        dssflow.loads(f"{DATA}\nNew {statement}\nSolve")
