"""What the interface does apart from giving OpenDSS's numbers."""

import os
import re
import runpy
import warnings
from pathlib import Path

import numpy as np
import opendssdirect
import pandas as pd
import pytest

import dssflow
from app.direct.calls import (
    CIRCUITS,
    MODULES,
    Pair,
    fresh,
    functions,
    is_same,
    needs_arguments,
    offered,
)
from dssflow.solver.flow.network import Network
from dssflow.solver.ybus.factor import Factor
from support import CASES, opendss

COVERAGE = runpy.run_path(str(Path(__file__).parents[3] / "docs/generate_coverage.py"))
TABLES = [name for name in dir(opendssdirect.utils) if re.fullmatch(r"\w+_to_dataframe", name)]


@pytest.fixture
def dss():
    engine = fresh()
    engine(CIRCUITS["everything"])
    return engine


def test_the_table_of_calls_is_current_and_shows_nine_in_ten():
    assert COVERAGE["PAGE"].read_text("utf-8") == COVERAGE["page"]()
    whole, total = COVERAGE["totals"]()
    assert whole >= 0.9 * total


def test_nothing_is_offered_that_opendssdirect_lacks():
    for module in MODULES:
        public = {name for name in dir(getattr(dssflow.dss, module)) if not name.startswith("_")}
        assert public <= functions(module).keys()


def test_every_call_that_takes_arguments_is_in_some_test():
    tests = "".join(file.read_text() for file in Path(__file__).parent.glob("*.py"))
    for module in MODULES:
        for name in offered(module):
            if needs_arguments(module, name) and "ByPhase" not in name:
                assert name in tests, f"{module}.{name}"


def test_the_engine_describes_itself_as_opendss_does():
    pair = Pair(CIRCUITS["ieee13"])
    for name in """Classes NumClasses UserClasses NumUserClasses NumCircuits Reset AllowDOScmd
            AdvancedTypes COMErrorResults CompatFlags LegacyModels AllowForms""".split():
        pair(f"Basic.{name}")
    pair("Basic.Start", 0)
    pair("Basic.AllowEditor", False)
    pair("Basic.AllowEditor")
    pair("Basic.DataPath", os.getcwd())
    pair("Basic.DataPath")
    pair("Settings.AllocationFactors", 0.7)
    pair("Loads.AllocationFactor")
    pair.check()
    assert pair.ours.Basic.Version() == pair.ours.Version() == f"dssflow {dssflow.__version__}"


def test_a_call_that_is_not_offered_is_named(dss):
    for call, name in [
        (lambda: dss.Loads.kw(), r"dss\.Loads\.kw(.|\n)*'kW'"),
        (lambda: dss.Basic.LegacyModels(True), "LegacyModels"),
        (lambda: setattr(dss.Loads, "kW", 5), "cannot be assigned"),
    ]:
        with pytest.raises(dssflow.UnsupportedError, match=name):
            call()
    assert hasattr(dss.Loads, "kW")
    assert not hasattr(dss.Loads, "Nothing")


@pytest.mark.parametrize("module", MODULES)
def test_a_call_fails_with_a_dss_error_unless_an_argument_is_of_the_wrong_type(module):
    """With no circuit, with one that is not solved, and with arguments that make no sense."""
    for script in ("", "new circuit.a\nnew load.a\nnew line.a\nnew xycurve.a\nnew fuse.a"):
        engine = fresh()
        engine(script)
        for name in offered(module):
            call, count = getattr(getattr(engine, module), name), len(functions(module)[name])
            for value in (None, -1, 0, 99, float("nan")):
                if value is None and needs_arguments(module, name):
                    continue
                try:
                    call(*[value] * count * (value is not None))
                except engine.DSSException:
                    engine.Error.UseExceptions(True)
                except TypeError:
                    assert value is not None


def test_a_refused_value_changes_nothing(dss):
    dss.Loads.Name("big")
    before = dss.Loads.kvar()
    for call, value in [(dss.Loads.PF, 0), (dss.Loads.kV, -1), (dss.Loads.Daily, "nothing")]:
        with pytest.raises(dss.DSSException):
            call(value)
    assert (dss.Loads.kvar(), dss.Loads.kV(), dss.Loads.Daily()) == (before, 12.47, "day")


def test_errors_can_be_polled(dss):
    dss.Error.UseExceptions(False)
    with pytest.warns(dssflow.DSSWarning, match="Lod"):
        dss.Command("new Lod.a")
    assert (dss.Error.Number(), dss.Error.Number()) == (1, 0)
    assert "unknown class" in dss.Error.Description()


def test_warnings_reach_python(dss):
    with pytest.warns(dssflow.DSSWarning, match="not defined"):
        dss("edit load.nobody kw=1")
    with pytest.warns(dssflow.DSSWarning, match="stays active"):
        assert dss.Circuit.SetActiveElement("Load.nobody") == -1


def test_the_usual_loop_neither_compiles_nor_factors(dss, monkeypatch):
    dss("set controlmode=off\nsolve")
    before = dss.Circuit.AllBusMagPu()
    for cls in (Network, Factor):
        monkeypatch.setattr(cls, "__init__", None)
    for load in dss.Loads:
        load.kW(1.5 * load.kW())
        load.kvar(1.1 * load.kvar())
    dss.Solution.Solve()
    assert dss.Solution.Converged()
    assert np.mean(dss.Circuit.AllBusMagPu()) < np.mean(before) - 1e-3
    assert 0 < dss.Solution.ProcessTime() <= dss.Solution.TotalTime()


def test_results_follow_the_nodes_when_the_wiring_changes(dss):
    before = dict(zip(dss.Circuit.AllNodeNames(), dss.Circuit.AllBusVMag(), strict=True))
    dss("new line.more bus1=b bus2=z\ndisable line.spur\ndisable load.far")
    after = dict(zip(dss.Circuit.AllNodeNames(), dss.Circuit.AllBusVMag(), strict=True))
    assert "h.1" not in after
    assert (after["z.1"], after["lv.2"]) == (0.0, before["lv.2"])


def test_contexts_share_nothing(dss):
    other = dss.NewContext()
    other("new circuit.other")
    assert (dss.Circuit.Name(), other.Circuit.Name()) == ("all", "other")
    assert len(dss.Loads) == 6
    assert not other.Loads.AllNames()


def test_habits_of_older_programs(dss):
    assert dss.dss is dss
    assert dss.run_command("? load.big.kw\nget mode") == "1800\nsnap"
    dss([b"edit load.big kw=5", "? load.big.kw"])
    assert dss.Text.Result() == "5"
    names = [name() for name in dss.utils.Iterator(dss.Loads, "Name")]
    assert names == [each.Name() for each in dss.Loads] == ["big", "delta", "lv", "house", "far"]
    dss.Settings.IterateDisabled(1)
    assert [each.Name() for each in dss.Loads] == dss.Loads.AllNames()
    assert dss.Solution.Mode() is dss.enums.SolveModes.SnapShot
    assert dss.CktElement.GUID() == dss.CktElement.GUID()
    dss.Properties.Value("kW")
    assert "Active power" in dss.Properties.Description()


def test_compile_moves_the_process_as_opendss_does(tmp_path):
    (tmp_path / "feeder").mkdir()
    (tmp_path / "feeder/a.dss").write_text((CASES / "ieee13.dss").read_text())
    for is_allowed, folder in ((False, tmp_path), (True, tmp_path / "feeder")):
        engine = fresh()
        engine.Basic.AllowChangeDir(is_allowed)
        engine("compile feeder/a.dss")
        assert Path.cwd() == folder
    os.chdir(tmp_path)
    engine("clear\nredirect feeder/a.dss")
    assert engine.Circuit.NumNodes() == 41


def test_files_that_calls_write(dss):
    dss.Monitors.Sample()
    dss.Monitors.Show()
    assert len(Path(dss.Monitors.FileName()).read_text().splitlines()) == 2
    flags = dss.enums.DSSSaveFlags
    text = dss.Circuit.Save("", flags.SingleFile | flags.ToString)
    dss.Circuit.Save("one.dss", flags.SingleFile)
    dss.Circuit.Save("folder", 0)
    assert text == Path("one.dss").read_text() == Path("folder/Master.dss").read_text()
    assert dssflow.loads(text).nodes == dss.Circuit.AllNodeNames()


def test_tables():
    pair = Pair(CIRCUITS["daily"])
    for name in set(TABLES) - {"class_to_dataframe"}:
        for engine in (pair.ours, pair.theirs):
            engine.Monitors.Name("power")
        ours = getattr(pair.ours.utils, name)(pair.ours)
        theirs = getattr(opendssdirect.utils, name)(pair.theirs)
        assert list(ours.columns) == list(theirs.columns)
        assert list(ours.index) == list(theirs.index)
        for column in set(ours.columns) - {"FileName"}:
            for mine, other in zip(ours[column], theirs[column], strict=True):
                assert is_same(mine, other, 1e-4), (name, column)


def test_a_table_of_any_class(monkeypatch):
    pair = Pair(CIRCUITS["ieee13"])
    monkeypatch.setattr(opendssdirect, "dss", pair.theirs)
    with warnings.catch_warnings(action="ignore"):
        theirs = opendssdirect.utils.class_to_dataframe("Load", pair.theirs)
    ours = pair.ours.utils.class_to_dataframe("Load", pair.ours)
    assert (list(ours.index), list(ours.columns)) == (list(theirs.index), list(theirs.columns))
    exact = ["Bus1", "Phases", "Conn", "Status", "Daily", "Spectrum", "Enabled", "ZIPV"]
    pd.testing.assert_frame_equal(ours[exact], theirs[exact])
    np.testing.assert_allclose(ours["kvar"].astype(float), theirs["kvar"].astype(float))


@pytest.mark.parametrize(
    ("kind", "group"),
    [("vsource", "Vsources"), ("isource", "Isource"), ("line", "Lines"), ("load", "Loads")],
)
def test_choosing_an_element_moves_the_groups_that_it_moves_in_opendss(kind, group):
    def names(engine):
        engine("New Circuit.c\n" + "\n".join(f"New {kind}.{name} bus1=x" for name in "abcd"))
        members = getattr(engine, group)
        members.Name("a")
        engine.Circuit.SetActiveElement(f"{kind}.c")
        return members.Name(), members.Next(), members.Name()

    assert names(dssflow.dss.NewContext()) == names(opendss())
