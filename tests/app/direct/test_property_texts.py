"""The text of every property, and its name in each style, against OpenDSS."""

import pytest

import dssflow
from app.direct.calls import TIGHT
from app.direct.property_texts import (
    EVERY_CLASS,
    NOT_COMPARED,
    SOLVED,
    activate,
    differing_texts,
    each_object,
    engines,
    is_alike,
)
from dssflow.model.core.registry import element_classes
from other_devices import GIC_SOURCE

GEOMETRY = """
new circuit.c bus1=a
new wiredata.w gmrac=0.025 diam=0.74 rac=0.3 runits=mi radunits=in gmrunits=ft
new linegeometry.g nconds=2 nphases=2
~ cond=1 wire=w x=-1 h=10 units=m
~ cond=2 wire=w x=3 h=33 units=ft
new line.l bus1=a.1.2 bus2=b.1.2 geometry=g length=2 units=km
"""


def test_every_property_of_every_class_is_worded_alike():
    ours, theirs = engines(f"{SOLVED}\n{GIC_SOURCE}solve")
    kinds = {kind.lower() for kind, _ in each_object(theirs)}
    assert set(element_classes()) - kinds == {"regulator", "windgen"}
    differences, count = differing_texts(ours, theirs)
    assert differences == []
    assert count > 2000


@pytest.mark.parametrize(
    "script",
    """13Bus/IEEE13Nodeckt.dss 34Bus/ieee34Mod2.dss 123Bus/IEEE123Master.dss
    4Bus-OYOD-Bal/4Bus-OYOD-Bal.DSS NEVTestCase/NEVMASTER.DSS""".split(),
)
def test_the_properties_of_a_stock_feeder_are_worded_alike(ieee_feeders, script):
    ours, theirs = engines(f'redirect "{ieee_feeders / script}"\n{TIGHT}\nsolve')
    differences, count = differing_texts(ours, theirs, most=6)
    assert differences == []
    assert count > 300


@pytest.mark.parametrize(
    "value", "0.1 -0.000083332 1e-6 123456789012345678 1e15 0.333333333333333333 30250".split()
)
def test_a_number_has_the_same_digits_alone_and_in_a_list(value):
    script = f"new circuit.c\nnew xycurve.c npts=1 xarray=[1] yarray=[{value}] xshift={value}"
    ours, theirs = engines(script)
    for name in ("XShift", "YArray"):
        assert ours.Properties.Value(name) == theirs.Properties.Value(name)


def test_a_script_gets_the_same_answer_as_a_call():
    circuit = dssflow.loads(SOLVED)
    assert circuit.run("? line.cd.r1") == "----"
    assert circuit.run("? transformer.pad.kvas") == "[500, 500, ]"
    assert float(circuit.run("? line.ab.r1")) == pytest.approx(0.3 / 1.609344)
    assert float(circuit.run("? transformer.pad.wdgcurrents").partition(",")[0]) > 1.0


def test_a_one_phase_delta_coil_carries_the_current_of_its_terminal():
    ours, _ = engines("""new circuit.c basekv=7.2 bus1=a
        new transformer.t phases=1 buses=[a.1.2 b.1] conns=[delta wye] kvs=[7.2 0.24]
        new load.x phases=1 bus1=b.1 kv=0.24 kw=20
        solve""")
    ours.Circuit.SetActiveElement("Transformer.t")
    amps = float(ours.Properties.Value("WdgCurrents").partition(",")[0])
    assert amps == pytest.approx(ours.CktElement.CurrentsMagAng()[0], rel=1e-6)


def test_winding_currents_are_zero_before_a_solve():
    ours, theirs = engines("new circuit.c\nnew transformer.t phases=1")
    assert ours.Properties.Value("WdgCurrents") == theirs.Properties.Value("WdgCurrents")


def test_reading_a_line_before_it_is_solved_gives_its_constants_and_fixes_nothing():
    read, unread = dssflow.loads(GEOMETRY), dssflow.loads(GEOMETRY)
    before = read.run("? line.l.xmatrix")
    assert before == dssflow.loads(f"{GEOMETRY}solve").run("? line.l.xmatrix")
    after = [each.run("linegeometry.g.x=9\nsolve\n? line.l.xmatrix") for each in (read, unread)]
    assert after[0] == after[1] != before


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("kind", ["LineGeometry", "Line", "Capacitor", "EnergyMeter", "XfmrCode"])
def test_a_class_as_a_table(kind):
    import opendssdirect

    ours, theirs = engines(SOLVED)[0], opendssdirect.dss  # its tables read the first engine only
    theirs(["clear", *filter(None, SOLVED.splitlines())])
    unset = [name.partition(".")[2] for name in NOT_COMPARED if name.startswith(f"{kind}.")]
    tables = [
        engine.utils.class_to_dataframe(kind, engine).drop(columns=unset)
        for engine in (ours, theirs)
    ]
    theirs("clear")
    assert is_alike(*(table.to_dict() for table in tables))
    if kind == "LineGeometry":
        assert tables[0].loc["LineGeometry.trench", "H"] == [-4.0, -48.0]


@pytest.mark.parametrize("style", dssflow.dss.enums.DSSPropertyNameStyle)
def test_names_follow_the_style(style, request):
    ours, theirs = engines(EVERY_CLASS)
    # In OpenDSS the style is that of the whole process.
    request.addfinalizer(lambda: theirs.Settings.SetPropertyNameStyle(0))
    for engine in (ours, theirs):
        engine.Settings.SetPropertyNameStyle(style)
    for kind, name in each_object(theirs, most=1):
        activate(ours, kind, name)
        names = theirs.Element.AllPropertyNames()
        assert ours.Element.AllPropertyNames() == names
        ours.Properties.Value("2")
        assert ours.Properties.Name() == names[1]
    assert ours.CktElement.AllPropertyNames() == theirs.CktElement.AllPropertyNames()
    with pytest.raises(dssflow.DSSError, match="Legacy"):
        ours.Settings.SetPropertyNameStyle(3)
