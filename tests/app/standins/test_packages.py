"""Each stand-in, imported by its own name, against the package that it replaces."""

import inspect
import operator
import pickle

import dss as real_dss
import numpy as np
import opendssdirect as real_direct
import pytest

import dssflow
from dssflow.standins import opendssdirect, py_dss_interface
from dssflow.standins.dss import DSS, set_case_insensitive_attributes
from dssflow.standins.failures import DSSException
from dssflow.standins.win32com import Dispatch
from later_engine import later_engine
from support import CASES

FEEDER = f'Clear\nRedirect "{CASES / "ieee13.dss"}"\nSet Tolerance=1e-9 MaxIterations=100\nSolve'
SMALL = ["Clear", "New Circuit.c basekv=12.47 bus1=a", "New Line.l bus1=a bus2=b"]
SMALL += ["New Load.x bus1=b kv=12.47 kw=900 pf=0.8", "Set VoltageBases=[12.47]", "CalcV", "Solve"]


def objects(ours, theirs):
    yield ours, theirs
    for name in type(theirs).__slots__:
        part = getattr(theirs, name, None)
        if isinstance(part, real_dss._cffi_api_util.Base) and hasattr(type(ours), name):
            yield from objects(getattr(ours, name), part)


def test_what_is_a_property_in_dss_python_is_one_here():
    odd, compared = [], 0
    for ours, theirs in objects(DSS, real_dss.DSS):
        offered = {name.lower() for name in dir(ours)}
        for name, member in inspect.getmembers(type(theirs)):
            if (
                name[0] != "_"
                and name.lower() in offered
                and not inspect.ismemberdescriptor(member)
            ):
                compared += 1
                here = getattr(type(ours), name, None)
                is_same = here and isinstance(here, property) == isinstance(member, property)
                if not is_same or (getattr(member, "fset", None) and not here.fset):
                    odd.append(f"{type(theirs).__name__}.{name}")
    assert odd == [] and compared > 700


@pytest.mark.parametrize(
    "expression",
    [
        "c.AllBusVmagPu",
        "c.Buses['671'].Nodes",
        "c.Buses(2).puVoltages",
        "[bus.Name for bus in c.Buses]",
        "[(load.Name, load.kva, load.idx) for load in c.Loads]",
        "c.CktElements('Line.650632').Powers",
        "c.CktElements[3].Name",
        "float(c.CktElements('Line.650632').Properties('length').Val)",
        "c.CktElements('Line.650632').Properties[1].Name",
        "c.Fuses.AllNames",
        "c.Solution.Tolerance",
        "c.Solution.Converged",
        "len(c.Lines)",
    ],
)
def test_dss_python_gives_the_same_values_and_types(expression):
    results = []
    for engine in (DSS, real_dss.DSS.NewContext()):
        engine(FEEDER)
        results.append(eval(expression, {"c": engine.ActiveCircuit}))
    ours, theirs = results
    assert type(ours) is type(theirs)
    if isinstance(theirs, np.ndarray):
        assert ours.dtype == theirs.dtype
        np.testing.assert_allclose(ours, theirs, atol=1e-7 * abs(theirs).max())
    elif "kva" in expression:
        assert ours == [(name, pytest.approx(kva), number) for name, kva, number in theirs]
    else:
        assert ours == theirs


@pytest.mark.parametrize(
    "statement",
    [
        "dss('nonsense')",
        "dss('New Load.y kww=1')",
        "dss('New Nothing.y')",
        "dss('Set nothing=1')",
        "dss('Redirect missing.dss')",
        "dss.Generators.kW()",
        "dss.Circuit.SetActiveElement('Line.l'); dss.CktElement.AllVariableNames()",
        "dss('Clear'); dss.Circuit.Name()",
    ],
)
def test_failures_have_the_numbers_of_opendss(statement):
    errors = []
    for engine in (opendssdirect.NewContext(), real_direct.NewContext()):
        engine(SMALL)
        with pytest.raises(engine.DSSException) as caught:
            exec(statement, {"dss": engine})
        errors.append(caught.value)
    ours, theirs = errors
    assert ours.args[0] == theirs.args[0] and str(ours) == f"(#{ours.args[0]}) {ours.args[1]}"
    assert pickle.loads(pickle.dumps(ours)).args == ours.args


def test_run_command_answers_with_a_failure_and_dssflows_own_raises_it():
    with pytest.warns(dssflow.DSSWarning, match="unknown command") as caught:
        assert "unknown command 'nonsense'" in opendssdirect.run_command("nonsense")
    assert caught[0].filename == __file__
    assert [opendssdirect.Error.Number() for _ in range(2)] == [302, 0]
    with pytest.raises(dssflow.UnknownNameError):
        dssflow.dss.run_command("nonsense")


def test_opendssdirect_and_dss_python_share_a_circuit_apart_from_dssflows_own():
    dssflow.dss("Clear")
    opendssdirect.dss(SMALL)
    assert DSS.ActiveCircuit.Loads.AllNames == ["x"] and dssflow.dss.Basic.NumCircuits() == 0
    assert DSS.to_opendssdirect() is opendssdirect.dss and opendssdirect.to_dss_python() is DSS
    assert opendssdirect.utils.loads_to_dataframe().loc["x", "kW"] == 900
    assert DSS.NewContext().NumCircuits == 0
    assert opendssdirect.OpenDSSDirect(prefer_lists=False).Circuit.AllBusMagPu().shape == (6,)


def test_dss_python_minds_case_until_told_otherwise():
    DSS(SMALL)
    loads = DSS.ActiveCircuit.Loads
    with pytest.raises(AttributeError):
        loads.KW = 5
    set_case_insensitive_attributes()
    try:
        loads.KW = 5
        assert DSS.activecircuit.loads.kw == 5
    finally:
        set_case_insensitive_attributes(False)
    assert not hasattr(loads, "kw")


def test_com_ignores_case_gives_tuples_and_keeps_failures():
    engine = Dispatch("opendssengine.DSS")
    assert engine.start(0)
    for line in SMALL:
        engine.text.command = line
    circuit = engine.ACTIVECIRCUIT
    circuit.loads.KW = 450
    circuit.solution.solve()
    assert circuit.totalpower[0] == pytest.approx(-450, rel=1e-3)
    assert circuit.allbusnames == ("a", "b") and circuit.Fuses.AllNames == ("NONE",)
    circuit.SetActiveElement("Line.l")
    circuit.ActiveElement.Properties("length").val = 3
    assert circuit.Lines.Length == 3
    with pytest.warns(dssflow.DSSWarning):
        engine.Text.Command = "nonsense"
    assert engine.Error.Number == 302 and "nonsense" in engine.Text.Result
    with pytest.raises(dssflow.UnsupportedError, match=r"Excel\.Application"):
        Dispatch("Excel.Application")


@pytest.fixture
def dotted():
    engine = py_dss_interface.DSS()
    assert [engine.text(line) for line in SMALL] == [""] * len(SMALL)
    return engine


def test_py_dss_interface_has_its_own_names_and_types(dotted):
    assert dotted.loads.first() == 1 and dotted.loads.names == ["x"]
    dotted.loads.kw = 400
    assert dotted.loads.kva == pytest.approx(500) and dotted.solution.solve() == 0
    assert repr((dotted.solution.converged, dotted.solution.mode, dotted.loads.is_delta)) == (
        "(1, 0, 0)"
    )
    assert dotted.circuit.set_active_bus("b") == "1" and dotted.circuit.set_active_bus("z") == "-1"
    assert dotted.circuit.nodes_names_by_phase() == ["a.1", "b.1"]
    assert dotted.generators.names == ["None"]
    dotted.circuit.set_active_element("Line.l")
    dotted.cktelement.open([2, 3])
    assert [dotted.cktelement.is_open([2, n]) for n in (1, 3)] == [[0], [1]]
    assert dotted.dssproperties.value_read("2") == "b"
    dotted.dssproperties.value_write("c")
    assert py_dss_interface.DSS().cktelement.bus_names == ["a", "c"]


def test_py_dss_interface_reaches_storage_and_switches(dotted):
    dotted.text("New Storage.s bus1=b kv=12.47 kwrated=50 kwhrated=100")
    dotted.text("New SwtControl.w SwitchedObj=Line.l")
    dotted.storages.kwh_rated, dotted.storages.var_follow_inverter = 300, 1
    assert (dotted.storages.kwh_rated, dotted.storages.var_follow_inverter) == (300, 1)
    dotted.swtcontrols.open()
    assert dotted.swtcontrols.state == ["open"] * 3
    with pytest.raises(dssflow.UnsupportedError, match="differs by phase"):
        dotted.swtcontrols.state = ["open", "closed", "open"]


def test_the_flat_names_of_its_first_release(dotted):
    flat = py_dss_interface.DSSDLL()
    assert flat.loads_first() == 1 and flat.loads_write_kw(300) == 0
    assert flat.loads_read_kw() == dotted.loads.kw == 300
    assert flat.circuit_all_bus_vmag_pu() == dotted.circuit.buses_vmag_pu
    assert flat.lines_all_names() == ["l"] and flat.circuit_first_pd_element() == 1
    flat.loadshapes_write_npts(2)
    flat.loadshapes_write_p_mult("[0.5 0.25]")
    assert flat.loadshapes_read_p_mult() == [0.5, 0.25]
    assert not hasattr(flat, "loads_write_count")


def test_py_dss_interface_goes_on_as_epris_engine_does_unless_it_cannot(dotted, tmp_path):
    with pytest.warns(dssflow.DSSWarning):
        assert "unknown command" in dotted.text("nonsense")
        assert dotted.errorinterface.error_code == 302
        assert (dotted.generators.name, dotted.generators.kw) == ("", 0)
    (tmp_path / "bad.dss").write_text("New Load.y bus1=b kww=1 kw=7\nNew Load.y kvar=3\n")
    with pytest.warns(dssflow.DSSWarning, match=r"bad\.dss:[12]"):
        dotted.text(f'Redirect "{tmp_path / "bad.dss"}"')
    dotted.loads.name = "y"
    assert (dotted.loads.kw, dotted.loads.kvar, dotted.errorinterface.error_code) == (7, 3, 0)
    with pytest.raises(DSSException, match="DOScmd"):
        dotted.text("DOScmd dir")


@pytest.mark.parametrize(
    "group", [opendssdirect.Loads, DSS.ActiveCircuit.Loads, py_dss_interface.DSS().loads]
)
def test_a_call_that_is_not_offered_says_so_by_name(group):
    with pytest.raises(AttributeError, match=r"(?i)^loads\.kww is not offered by dssflow$"):
        _ = group.kww


def test_get_spells_its_words_as_opendss_does():
    answers = []
    for engine in (opendssdirect.NewContext(), real_direct.NewContext()):
        engine([*SMALL, "Set Mode=duty ControlMode=off", "Get mode controlmode algorithm number"])
        answers.append(engine.Text.Result())
    assert answers[0] == answers[1]


@pytest.mark.parametrize("name", ["kW", "kva", "kww", "vmin"])
def test_a_query_knows_whole_names_alone_and_does_not_fail(name):
    answers = []
    for engine in (opendssdirect.NewContext(), real_direct.NewContext()):
        engine(SMALL)
        engine(f"? Load.x.{name}")
        answers.append(engine.Text.Result())
    assert answers[0] == answers[1]


def test_epris_stand_ins_go_without_a_shape_that_is_not_defined(dotted):
    with pytest.warns(dssflow.DSSWarning, match="LoadShape.lost is not defined"):
        dotted.text("New Load.y bus1=b daily=lost kw=7")
    assert (dotted.loads.name, dotted.loads.daily, dotted.loads.kw) == ("y", "", 7)
    assert dotted.text("New Storage.s bus1=b effcurve=lost") == "" and dotted.storages.count == 1


def test_tables_are_dicts_for_a_program_that_turns_pandas_off(monkeypatch):
    opendssdirect.Commands(SMALL)
    monkeypatch.setattr(opendssdirect.utils, "is_pandas_installed", False)
    assert opendssdirect.utils.class_to_dataframe("Load").keys() == {"Load.x"}


@pytest.mark.parametrize(
    "call",
    """SystemY Lines.Rmatrix Transformers.AllLossesByType Solution.BusLevels ActiveElement.Yprim
    ActiveElement.Powers ActiveElement.NodeOrder ActiveElement.VoltagesMagAng
    ActiveElement.SeqCurrents ActiveBus.SeqVoltages""".split(),
)
def test_advanced_types_have_rows_and_columns(call):
    results = []
    for engine in (DSS.NewContext(), real_dss.DSS.NewContext()):
        engine(FEEDER)
        engine.ActiveCircuit.SetActiveElement("Line.632645")
        engine.AdvancedTypes = True
        try:
            results.append(operator.attrgetter(call)(engine.ActiveCircuit))
        finally:
            engine.AdvancedTypes = False
    ours, theirs = results
    assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
    assert np.allclose(ours, theirs, rtol=1e-5, atol=1e-3)


def assert_same_in_epris_engine(dotted, script, expression):
    dotted.text("Clear")
    for line in script:
        dotted.text(line)
    with later_engine(*script) as engine:
        assert eval(expression, {"dss": dotted}) == engine.ask(expression)


@pytest.mark.parametrize(
    ("kind", "values", "name", "attribute"),
    [
        ("line", "bus1=a bus2=b length", "length", "length"),
        ("load", "bus1=a kw", "kw", "kw"),
        ("reactor", "bus1=a kvar", "kvar", "kvar"),
        ("fuse", "line.l ratedcurrent", "ratedcurrent", "rated_current"),
        ("recloser", "line.l phasetrip", "phasetrip", "phase_trip"),
        ("relay", "line.l phasetrip", "phasetrip", "name"),
        ("capacitor", "bus1=a kvar", "kvar", "kvar"),
    ],
)
def test_which_object_a_group_of_py_dss_interface_reads(dotted, kind, values, name, attribute):
    script = [*SMALL[1:3], *(f"New {kind}.n{size} {values}={size}" for size in (1, 2, 3, 4))]
    group = f"dss.{kind}s"
    first, value = f"setattr({group}, 'name', 'n1')", f"{group}.{attribute}"
    choices = f"dss.circuit.set_active_element('{kind}.n3')", f"dss.text('? {kind}.n3.{name}')"
    reads = (f"({first}, {each}, {value})[2], ({group}.next(), {value})[1]" for each in choices)
    assert_same_in_epris_engine(dotted, script, f"[{', '.join(reads)}]")


def test_py_dss_interface_numbers_the_circuit_model_and_the_algorithm_as_epri_does(dotted):
    reads = (
        f"(setattr(dss.{group}, '{name}', {n}), dss.{group}.{name}, "
        f"dss.text('get {option}').lower())"
        for group, name, option in (
            ("settings", "ckt_model", "cktmodel"),
            ("solution", "algorithm", "algorithm"),
        )
        for n in (2, 1, 0)
    )
    assert_same_in_epris_engine(dotted, SMALL[1:3], f"[list(each) for each in [{','.join(reads)}]]")
