"""Shadow mode. A difference is made by editing OpenDSS's circuit behind the program's back."""

import contextlib
import os
import subprocess
import sys

import opendssdirect
import pytest

from dssflow.compare.agreement import difference
from dssflow.testing import ShadowMismatch, shadow, shadow_fixture
from support import CASES

FEEDER = f'Redirect "{CASES / "ieee13.dss"}"'
ENGINE = opendssdirect.NewContext()
shadowed = shadow_fixture(ENGINE)


def test_the_fixture_passes_calls_of_every_interface_to_both(shadowed):
    import py_dss_interface

    engine = py_dss_interface.DSS()
    engine.text(FEEDER)
    engine.loads.name = "671"
    engine.loads.kw = 1300
    engine.solution.solve()
    assert engine.circuit.total_power == pytest.approx(ENGINE.Circuit.TotalPower(), rel=1e-6)
    assert ENGINE.Loads.kW() == 1300


def test_no_false_alarm_on_any_result_of_any_bus_or_element(shadowed):
    shadowed([FEEDER, "Solve"])
    results = "Voltages VoltagesMagAng CurrentsMagAng Powers Losses PhaseLosses Residuals SeqPowers"
    for name in shadowed.Circuit.AllElementNames():
        shadowed.Circuit.SetActiveElement(name)
        assert all(getattr(shadowed.CktElement, call)() for call in results.split())
    for name in shadowed.Circuit.AllBusNames():
        shadowed.Circuit.SetActiveBus(name)
        assert shadowed.Bus.puVmagAngle() and shadowed.Bus.SeqVoltages()
    with pytest.raises(shadowed.DSSException):
        shadowed("nonsense")


def test_the_first_difference_has_the_line_both_values_and_the_element():
    with pytest.raises(ShadowMismatch) as caught, shadow(ENGINE) as dss:
        dss(FEEDER)
        ENGINE("Edit Load.675b kW=400")
        dss.Solution.Solve()
        dss.Circuit.TotalPower()
    mismatch = caught.value
    assert (mismatch.call, mismatch.file) == ("Circuit.TotalPower", __file__)
    assert mismatch.ours[0] - mismatch.theirs[0] == pytest.approx(330, rel=0.1)
    heading, source, cause = str(mismatch).splitlines()
    assert f":{mismatch.line}: " in heading and f"{mismatch.theirs[0]} in OpenDSS" in heading
    assert source.strip() == "dss.Circuit.TotalPower()"
    assert cause.startswith("The first element that differs is Load.675b")
    assert sys.modules["opendssdirect"] is opendssdirect


def test_a_difference_that_the_program_swallows_is_raised_at_the_end():
    with (
        pytest.raises(ShadowMismatch, match=r"(?s)1155\.0 in dssflow and 9\.0.*about Load\.671"),
        shadow(ENGINE, ignore=["Loads.kvar"]) as dss,
    ):
        dss(FEEDER)
        ENGINE("Edit Load.671 kW=9 kvar=3")
        dss.Loads.Name("671")
        dss.Loads.kvar()
        with contextlib.suppress(Exception):
            dss.Loads.kW()


def test_a_failure_on_one_side_is_a_difference():
    with pytest.raises(ShadowMismatch, match="fails in dssflow alone"), shadow(ENGINE) as dss:
        dss(FEEDER)
        ENGINE("New Load.theirs bus1=671")
        dss.Loads.Name("theirs")


def test_both_engines_compile_a_relative_path(shadowed, tmp_path):
    (tmp_path / "feeder").mkdir()
    (tmp_path / "feeder/master.dss").write_text("New Circuit.here")
    shadowed("Compile feeder/master.dss")
    assert shadowed.Circuit.Name() == "here" and os.path.samefile(".", tmp_path / "feeder")


def test_a_stand_in_is_no_reference(shadowed):
    with pytest.raises(TypeError, match="imported before"), shadow(shadowed):
        pass


@pytest.mark.parametrize(
    ("call", "ours", "theirs", "agree"),
    [
        ("Bus.VMagAngle", [100.0, 180.0], [100.0, -180.0], True),
        ("Bus.VMagAngle", [7200.0, 0.0], [7200.0, 0.1], False),
        ("Circuit.AllBusVMag", [66000.0, 120.0], [66000.0, 121.0], False),
        ("Circuit.AllBusNames", ["100001"], ["100002"], False),
        ("Circuit.Losses", [float("nan"), 1.0], [1.0, 1.0], False),
        ("Text.Result", "[1.5, 2]", "[ 1.50000, 2.0]", True),
        ("Text.Result", "1.5", "1.6", False),
        ("Bus.Nodes", [1, 2], [1, 2, 3], False),
    ],
)
def test_what_counts_as_the_same(call, ours, theirs, agree):
    assert (difference(call, ours, theirs, 1e-4) == "") == agree


def test_from_the_command_line(tmp_path):
    (tmp_path / "study.py").write_text(
        "import opendssdirect as dss\ndss.Command('New Circuit.c')\nprint(dss.Circuit.Name())\n"
        "dss.Command('New IndMach012.m phases=1')\n"
    )
    command = [sys.executable, "-m", "dssflow", "python", "--shadow", "opendssdirect", "study.py"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, "c\n")
    assert "study.py:4: Text.Command('New IndMach012.m phases=1') differs" in done.stderr
