"""Every name in the lists of EPRI's engine is carried out or refused, and none is unknown."""

import re

import pytest

import dssflow
from dssflow.dssparse.command_table import command_name
from dssflow.dssparse.reports.registry import report_name
from dssflow.model.core.errors import UnknownNameError
from dssflow.model.core.options import Options
from dssflow.model.core.properties import Kind
from dssflow.model.core.registry import LATER_CLASSES, element_class, element_classes
from dssflow.standins import py_dss_interface
from later_engine import later_engine

CIRCUIT = "clear\nnew circuit.c\nnew line.x bus1=sourcebus bus2=b\nnew line.y bus1=b bus2=c"
# What the engine needs to make one without an error.
NEEDS = {
    "CapControl": "element=line.x capacitor=k",
    "RegControl": "transformer=k",
    "SwtControl": "switchedobj=line.x",
    "GrowthShape": "npts=1 year=[1] mult=[1]",
    **dict.fromkeys(("Fuse", "Recloser", "Relay"), "monitoredobj=line.x"),
    **dict.fromkeys(
        "Monitor EnergyMeter Sensor GenDispatcher StorageController ESPVLControl".split(),
        "element=line.x",
    ),
}
# In help such as "{wye or LN | Clear (reset)}".
_WORD = re.compile(r"(?<![(\w])(?!or )\w[\w-]*")
NAMED = "new capacitor.k\nnew transformer.k\nnew storage.k\nnew pvsystem.k"


@pytest.fixture(scope="module")
def engine():
    with later_engine(CIRCUIT) as started:
        yield started


def lower(names):
    return [name.lower() for name in names]


def listed(what):
    """An expression for the names of the commands or of the options."""
    return f"[dss.dssexecutive.{what}(str(n + 1)) for n in range(dss.dssexecutive.num_{what}s)]"


@pytest.mark.parametrize("kind", LATER_CLASSES)
def test_a_class_has_the_engines_properties_or_is_refused(engine, kind):
    if kind.lower() not in element_classes():
        with pytest.raises(dssflow.UnsupportedError, match=kind):
            dssflow.loads(f"{CIRCUIT}\nnew {kind}.x")
        return
    engine.run(CIRCUIT, NAMED)
    name = "y" if kind == "GICsource" else "z"
    engine.ask(
        f"dss.text('new {kind}.{name} {NEEDS.get(kind, '')}'), dss.errorinterface.error_code"
    )
    if kind == "GICsource":  # it leaves its line active
        engine.run(f"select {kind}.{name}")
    theirs, cls = engine.ask("dss.dsselement.property_names"), element_class(kind)
    assert lower(cls.listed(later=True)) == lower(theirs)
    assert lower(cls.declaration(each).name for each in theirs) == lower(theirs)

    for number, each in enumerate(theirs, 1):
        declared = cls.declaration(each)
        if declared.kind is Kind.CHOICE:
            help = engine.ask(f"dss.dssproperties.description_active_property('{number}')")
            offered = re.match(r"[^{.]*\{([^}]*)\}", help)
            for word in _WORD.findall(offered[1].lower()) if offered else ():
                assert any(known.startswith(word) for known in declared.choices), (each, word)


def test_the_stand_in_lists_what_the_engine_lists(engine):
    ours = py_dss_interface.DSS()
    for line in [*CIRCUIT.splitlines(), "new recloser.r monitoredobj=line.x phinst=70"]:
        ours.text(line)
    assert ours.dssinterface.classes == engine.ask("dss.dssinterface.classes")
    for what in ("command", "option"):
        assert lower(eval(listed(what), {"dss": ours})) == lower(engine.ask(listed(what)))
    names = ours.dsselement.property_names
    assert len(names) == ours.dsselement.num_properties == ours.cktelement.num_properties
    assert ours.dssproperties.value_read(str(names.index("PhInst") + 1)) == "70"
    ours.reclosers.first()
    ours.reclosers.state = ["closed", "open", "closed"]
    assert ours.reclosers.state == ["closed", "open", "closed"]


def test_no_command_option_or_report_is_unknown(engine):
    for name in engine.ask(listed("command")):
        assert command_name(name).lower() == name.lower()
    for name in engine.ask(listed("option")):
        assert Options.declaration(name).name.lower() == name.lower()
    # The engine has no call that lists its reports. These are the ones that 0.14.5 lacks.
    for verb, names in {"Show": "PV2PQ_Conversions", "Export": "Jacobian deltaF deltaZ"}.items():
        assert [report_name(verb, name) for name in names.split()] == names.split()


@pytest.mark.parametrize(
    ("statement", "name"),
    [
        ("tear_circuit", "Tear_Circuit"),
        ("gis start", "GIS "),
        ("set adiakoptics=yes", "ADiakoptics"),
        ("get iternumber", "IterNumber"),
        ("new windgen.w dynamiceq=e", "DynamicEq"),
    ],
)
def test_what_is_not_carried_out_is_refused_by_name(statement, name):
    with pytest.raises(dssflow.UnsupportedError, match=name):
        dssflow.loads(f"{CIRCUIT}\n{statement}")


def test_walking_through_a_class(engine):
    circuit = dssflow.loads(CIRCUIT)
    engine.run(CIRCUIT)
    walk = "countobj classmembers firstobj activeobj nextobj activeobj nextobj activeobj"
    for statement in ["set class=line", *walk.split()]:
        assert circuit.run(statement) == engine.run(statement)


def test_positions_and_abbreviations_stay_those_of_the_earlier_engine():
    circuit = dssflow.loads(
        f"{CIRCUIT}\nnew recloser.r line.x ph=d reset=7 3\n"
        "new fuse.f line.x state=[closed] 50\nnew fuse.g line.x curvemultiplier=40 9000"
    )
    recloser = circuit["recloser.r"]
    assert (recloser.phasefast.name, recloser.resettime, recloser.shots) == ("d", 7, 3)
    assert (circuit["fuse.f"].basefreq, circuit["fuse.g"].interruptingrating) == (50, 9000)
    with pytest.raises(dssflow.ScriptError, match="no property is left"):
        circuit.run("edit fuse.g like=f 5")
    with pytest.raises(UnknownNameError, match="SinglePhTrip"):
        circuit.run("recloser.r.singlphtrip=yes")
