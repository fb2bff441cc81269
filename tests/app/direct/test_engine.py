"""The parser, the lists of commands and options, archives, and the forms that results take."""

import os
import traceback
import zipfile

import opendssdirect
import pytest

import dssflow
from app.direct.calls import CIRCUITS, MODULES, Pair, fresh, offered
from app.direct.plan import WHOLE, getters
from support import opendss

pytestmark = pytest.mark.filterwarnings("ignore::dssflow.DSSWarning")


@pytest.fixture
def pair():
    found = Pair("")
    yield found
    found.theirs.Error.ExtendedErrors(True)
    found.theirs.Basic.AdvancedTypes(False)
    found.check()


@pytest.mark.parametrize(
    ("marks", "text"),
    [
        ({}, 'a=1 b = (1 2 +), "x y",,c=[1 2|3 4] 2.5 !c d'),
        ({}, "new Line.a\tbus1='b c' x//y"),
        ({"Delimiters": ";="}, "a=1,5;b=2; 'c;d'"),
        ({"Delimiters": ":"}, "a=1:b"),
        ({"WhiteSpace": "-"}, "a b--c=d"),
        ({"BeginQuote": "<", "EndQuote": ">"}, "a=<1, 2> (b c)"),
    ],
)
def test_the_parser_divides_a_text(pair, marks, text):
    for name, value in marks.items():
        pair(f"Parser.{name}", value)
    pair("Parser.CmdString", text)
    pair("Parser.CmdString")
    for _ in range(8):
        pair("Parser.NextParam")
        pair("Parser.StrValue")
    pair("Parser.ResetDelimiters")
    for name in marks:
        pair(f"Parser.{name}")


def test_the_parser_reads_numbers(pair):
    pair("Parser.AutoIncrement", True)
    pair("Parser.CmdString", "2.5 3.5 (1 2 +) [1, 2 3]")
    for name in ("IntValue", "IntValue", "DblValue"):
        pair(f"Parser.{name}")
    pair("Parser.AutoIncrement", False)
    pair("Parser.NextParam")
    pair("Parser.Vector", 5)
    # OpenDSS 0.14.5 writes past the end of a matrix, and ends the process at a bad number.
    parser = pair.ours.Parser
    parser.AutoIncrement(True)
    parser.CmdString("[1 2|3 4] [1|2 3] x")
    assert (parser.Matrix(2), parser.SymMatrix(2)) == ([1, 3, 2, 4], [1, 2, 2, 3])
    with pytest.raises(dssflow.ScriptError, match="not a number"):
        parser.DblValue()


def test_commands_and_options_have_opendss_numbers():
    ours, theirs = fresh(), opendss()
    ours("new circuit.c\nset loadmult=0.5")
    assert ours.Executive.NumCommands() == theirs.Executive.NumCommands()
    for kind in ("Command", "Option"):
        for number in range(getattr(theirs.Executive, f"Num{kind}s")() + 1):
            name = getattr(ours.Executive, kind)(number)
            assert name.lower() == getattr(theirs.Executive, kind)(number).lower()
    assert "present mode" in ours.Executive.CommandHelp(9)
    assert "Scales every load" in ours.Executive.OptionHelp(20)
    assert ours.Executive.OptionValue(20) == "0.5"


def test_advanced_types_are_complex_numbers():
    pair = Pair(CIRCUITS["everything"])
    pair("Circuit.SetActiveBus", "b")
    pair("Bus.ZscRefresh")
    pair("Solution.Solve")
    pair("Basic.AdvancedTypes", True)
    try:
        for module in "Circuit Bus CktElement Lines Transformers Reactors LineGeometries".split():
            pair("Lines.First")
            pair("Circuit.SetActiveElement", "storage.bank")
            for name in [name for name in getters(module) if name not in WHOLE] * 4:
                ours, theirs = (
                    getattr(getattr(each, module), name)() for each in (pair.ours, pair.theirs)
                )
                if "complex" in str(type(theirs[0] if theirs and type(theirs) is list else theirs)):
                    assert type(ours) is type(theirs)
                    assert ours == pytest.approx(theirs, rel=1e-5, abs=1e-3), name
                elif type(theirs) is list:
                    assert [type(each).__name__ for each in ours] == [
                        type(each).__name__ for each in theirs
                    ], name
    finally:
        pair("Basic.AdvancedTypes", False)
    pair("CktElement.Powers")
    pair.check()


@pytest.mark.parametrize("script", ["clear", "new circuit.c"])
def test_without_extended_errors_nothing_to_read_gives_a_blank(pair, script):
    pair.run(script)
    pair("Error.ExtendedErrors", False)
    differences = []
    for module in set(MODULES) - {"Basic", "Text", "Error", "YMatrix", "Parser", "Parallel"}:
        for name in [*getters(module), *{"First", "Next"}.intersection(offered(module))]:
            if (module, name) in (("Monitors", "AsMatrix"), ("Fuses", "TCCCurve")):
                continue
            pair.ours.Error.ExtendedErrors(True)
            try:
                getattr(getattr(pair.ours, module), name)()
                continue
            except dssflow.DSSError:
                pair.ours.Error.ExtendedErrors(False)
            try:
                theirs = getattr(getattr(pair.theirs, module), name)()
            except pair.theirs.DSSException:
                continue
            ours = getattr(getattr(pair.ours, module), name)()
            # OpenDSS has objects without a circuit, and no nodes before a solve.
            is_built_in = module in ("ActiveClass", "Element", "LoadShape") or "Register" in name
            if ours != theirs and not is_built_in and (script == "clear" or module != "Circuit"):
                differences.append((module, name, ours, theirs))
    assert not differences, "\n".join(map(str, sorted(differences)))


def test_without_extended_errors_other_failures_are_raised(pair):
    pair.run("new circuit.c\nnew line.a\nsolve")
    pair("Error.ExtendedErrors", False)
    pair("CktElement.AllVariableNames")
    pair("CktElement.AllVariableValues")
    pair("Loads.kW", 5.0)
    with pytest.raises(dssflow.UnknownNameError):
        pair.ours.Loads.Name("nobody")
    pair.ours("clear")
    with pytest.raises(dssflow.DSSError, match="no circuit"):
        pair.ours("solve")


def test_a_call_that_is_not_offered_suggests_no_other():
    dss = fresh()
    for group, name in [
        (dss, "DSSCore"),
        (dss.Bus, "Voltages2x2"),
    ]:
        with pytest.raises(dssflow.UnsupportedError, match=f"{name} is not offered") as caught:
            getattr(group, name)
        assert "did you mean" not in "".join(traceback.format_exception(caught.value)).lower()


def test_scripts_in_an_archive(pair):
    with zipfile.ZipFile("feeder.zip", "w") as archive:
        archive.writestr("f/master.dss", "new circuit.zipped\nredirect parts/lines.dss\nsolve\n")
        archive.writestr("f/parts/lines.dss", "new line.a bus1=sourcebus bus2=b\n")
    for engine in (pair.ours, pair.theirs):
        engine.Basic.DataPath(os.getcwd())
    pair("ZIP.Open", "feeder.zip")
    pair("ZIP.List")
    pair("ZIP.List", ".*lines")
    pair("ZIP.Extract", "f/master.dss")
    for name in ("f/master.dss", "master.dss"):
        pair("ZIP.Contains", name)
    pair("ZIP.Redirect", "f/master.dss")
    pair("Circuit.AllBusVMag")
    with pytest.raises(dssflow.UnknownNameError, match="holds no"):
        pair.ours.ZIP.Extract("nothing")
    pair("ZIP.Close")
    with pytest.raises(dssflow.DSSError, match="no archive"):
        pair.ours.ZIP.List()


def test_actors_and_windows(pair):
    for name in ("ActiveActor", "ActiveParallel", "ActorCPU", "ConcatenateReports"):
        pair(f"Parallel.{name}")
    # OpenDSS counts actors only in its first context, which has one to begin with.
    assert (pair.ours.Parallel.NumOfActors(), pair.ours.Parallel.ActorStatus()) == (1, [1])
    assert pair.ours.Parallel.NumCPUs() >= pair.ours.Parallel.NumCores() >= 1
    pair("Progress.Caption", "Solving")
    pair("Progress.PctProgress", 50)


def test_the_enumerations_have_opendssdirects_numbers():
    for name, ours in vars(dssflow.dss.enums).items():
        if hasattr(opendssdirect.enums, name) and getattr(ours, "__members__", None):
            assert ours.__members__ == getattr(opendssdirect.enums, name).__members__, name


def test_the_names_in_utils():
    dss = Pair(CIRCUITS["ieee13"]).ours
    ours, theirs = dss.utils, opendssdirect.utils
    members = dict(ours.getmembers(dss.Loads))
    assert list(members) == [name for name, _ in theirs.getmembers(opendssdirect.dss.Loads)]
    assert members["kW"]() == dss.Loads.kW()
    assert ours.is_pandas_installed is theirs.is_pandas_installed
    for text in ("[a, b, ]", "(1, true)", "False", "12.47"):
        assert ours._evaluate_expression(text) == theirs._evaluate_expression(text)
