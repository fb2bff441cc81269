"""ExpControl follows OpenDSS round by round on a weak feeder."""

import pytest

import dssflow
from parity.weak_feeder import BASES, FEEDER, PV, SECONDS, SNAPSHOT, assert_controls_alike


@pytest.mark.parametrize(
    "settings",
    [
        "",
        "vreg=1.02 vregtau=0",
        "vregtau=4 tresponse=3 qbias=-0.1",
        "vreg=0 qbias=-0.1 vregmin=0.97 vregmax=1.2",
        "vregtau=2 vregmin=1.01 vregmax=1.02 qmaxlead=0.2 qmaxlag=0.1",
        "preferq=yes",
        "pvsystemlist=[big roof]",
        "derlist=[pvsystem.big]\nnew expcontrol.other pvsystemlist=[roof] slope=9 vreg=1.03",
        "\n~ vreg=1.04 qmaxlead=0",
    ],
)
def test_settings(settings):
    control = f"new expcontrol.c slope=15 deltaq_factor=0.3 {settings}"
    assert_controls_alike(PV, control, SNAPSHOT + SECONDS[:8])


def test_an_oscillation_is_named_with_a_remedy():
    control = "new expcontrol.c pvsystemlist=[big] vreg=1.03 slope=200 deltaq_factor=1"
    with pytest.raises(dssflow.ConvergenceError, match=r"swings PVSystem\.big.*DeltaQ_Factor"):
        dssflow.loads(f"{FEEDER}{PV}{control}\n{BASES}solve maxcontroliter=20")


def test_it_needs_voltage_bases():
    with pytest.raises(dssflow.DSSError, match="no voltage base"):
        dssflow.loads(f"{FEEDER}{PV}new expcontrol.c\nsolve")


@pytest.mark.parametrize(
    ("settings", "trap"), [("\n~ vreg=1.04", "first line"), ("qmaxlag=0", "stays 0.44")]
)
def test_traps_are_warned_of(settings, trap):
    circuit = dssflow.loads(f"{FEEDER}{PV}new expcontrol.c {settings}")
    assert any(trap in str(warning) for warning in circuit.warnings)
