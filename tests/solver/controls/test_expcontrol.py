"""ExpControl follows OpenDSS round by round on a weak feeder."""

import numpy as np
import pytest

import dssflow
from parity.inverter_feeder import BASES, DAY, FEEDER, PV, SECONDS, SNAPSHOT, assert_controls_alike
from support import both, last_solution, voltage_error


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


def test_beside_a_volt_watt_control():
    controls = """
    new expcontrol.vars slope=10 deltaq_factor=0.3
    new invcontrol.watts derlist=[pvsystem.big] mode=voltwatt voltwatt_curve=watts
    """
    assert_controls_alike(PV, controls, DAY[:7])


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


def flickering_day(control):
    """Six hundred seconds: dark, then clouds, then dark again."""
    sun = np.clip(np.sin(np.linspace(-0.4, 3.6, 600)), 0, 1)
    sun *= 1 - 0.5 * (np.random.default_rng(3).random(30) < 0.4).repeat(20)
    return f"""
    {FEEDER}{PV}
    new loadshape.clouds npts=600 sinterval=1 mult={sun.round(4).tolist()}
    batchedit pvsystem..* daily=clouds varfollowinverter=yes
    new expcontrol.c slope=15 deltaq_factor=0.4 vregtau=60 vregmin=1.0 vregmax=1.012 {control}
    new monitor.state element=pvsystem.roof mode=3
    new monitor.power element=pvsystem.big mode=1 ppolar=no
    {BASES}
    set mode=daily stepsize=1 number=600
    """


@pytest.mark.parametrize(
    "control",
    [
        "",
        "tresponse=2 pvsystemlist=[big roof]\nset controlmode=time",
        """
        new capacitor.bank bus1=a kv=12.47 kvar=300 states=[0]
        new capcontrol.bank element=line.tail capacitor=bank type=voltage on=120 off=122.6
        """,
    ],
    ids=["static", "timed", "with a capacitor"],
)
def test_a_flickering_day_gives_what_opendss_gives(control):
    circuit, engine = both(flickering_day(control), "solve")
    assert voltage_error(last_solution(circuit), engine) < 1e-7
    for name, channels in ("state", [4]), ("power", range(6)):
        engine.Monitors.Name(name)
        theirs = [engine.Monitors.Channel(channel + 1) for channel in channels]
        ours = circuit._interpreter.model.element(f"monitor.{name}").readings().T[list(channels)]
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-4 * (name == "power"))
