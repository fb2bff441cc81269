"""Every InvControl function follows OpenDSS round by round on a weak feeder."""

import copy
import pickle

import numpy as np
import pytest

import dssflow
from parity.inverter_feeder import (
    BASES,
    DAY,
    FEEDER,
    PV,
    SECONDS,
    SNAPSHOT,
    STORAGE,
    assert_controls_alike,
    assert_same_run,
)
from support import last_solution, opendss, voltage_error

VOLT_VAR = "mode=voltvar vvc_curve1=vars"
VOLT_WATT = "mode=voltwatt voltwatt_curve=watts voltwattch_curve=charge"
BOTH = "combimode=vv_vw vvc_curve1=vars voltwatt_curve=watts voltwattch_curve=charge"
DYNAMIC = "dbvmin=1 dbvmax=1 argralowv=6 argrahiv=6 dynreacavgwindowlen=3s"
FUNCTIONS = {
    "volt-var": VOLT_VAR,
    "volt-watt": VOLT_WATT,
    "volt-var and volt-watt": BOTH,
    "dynamic": f"mode=dynamicreaccurr {DYNAMIC}",
    "volt-var and dynamic": f"combimode=vv_drc vvc_curve1=gentle {DYNAMIC}",
    "watt-pf": "mode=wattpf wattpf_curve=pf",
    "watt-var": "mode=wattvar wattvar_curve=wattvar",
    "avr": "mode=avr vsetpoint=1.02 voltagechangetolerance=0.01",
}


@pytest.mark.parametrize("function", FUNCTIONS)
def test_each_function(function):
    assert_controls_alike(PV + STORAGE, f"new invcontrol.all {FUNCTIONS[function]}", SNAPSHOT + DAY)


@pytest.mark.parametrize(
    "settings",
    [
        f"{VOLT_VAR} refreactivepower=varmax deltaq_factor=0.25 varchangetolerance=0.001",
        f"{VOLT_VAR} deltaq_factor=0.2 controlmodel=1",
        f"{VOLT_VAR} hysteresis_offset=-0.02",
        f"{VOLT_VAR} voltage_curvex_ref=avg avgwindowlen=4s",
        f"{VOLT_VAR} voltage_curvex_ref=ravg avgwindowlen=1m",
        f"{VOLT_VAR} monvoltagecalc=max",
        f"{VOLT_VAR} monvoltagecalc=min",
        f"{VOLT_VAR} monvoltagecalc=1",
        f"{VOLT_VAR} monbus=[a.1 b.2.3] monbusesvbase=[7200 12470] monvoltagecalc=max",
        f"{VOLT_VAR} monbus=[a.1 a.2 b.3] monbusesvbase=[7200 7200 7100] monvoltagecalc=1",
        f"{VOLT_VAR} rateofchangemode=lpf lpftau=2",
        f"{VOLT_VAR} rateofchangemode=risefall risefalllimit=0.1",
        f"{VOLT_WATT} voltwattyaxis=pavailablepu pvsystemlist=[big delta roof]",
        f"{VOLT_WATT} voltwattyaxis=pctpmpppu deltap_factor=0.3",
        f"{VOLT_WATT} voltwattyaxis=kvaratingpu activepchangetolerance=0.0001",
        f"{VOLT_WATT} rateofchangemode=lpf lpftau=2",
        f"{BOTH} rateofchangemode=risefall risefalllimit=0.15",
        f"{BOTH} voltwattyaxis=kvaratingpu hysteresis_offset=-0.01",
        f"{FUNCTIONS['dynamic']} rateofchangemode=lpf lpftau=1 controlmodel=1 deltaq_factor=0.3",
        f"{FUNCTIONS['volt-var and dynamic']} hysteresis_offset=-0.02 voltage_curvex_ref=avg",
    ],
)
def test_settings(settings):
    assert_controls_alike(PV + STORAGE, f"new invcontrol.all {settings}", SECONDS)


@pytest.mark.parametrize(
    "controls",
    [
        f"""new invcontrol.one derlist=[pvsystem.big] {VOLT_VAR} hysteresis_offset=-0.01
        new invcontrol.two pvsystemlist=[roof] mode=voltvar vvc_curve1=gentle deltaq_factor=0.3
        ~ hysteresis_offset=-0.01
        new invcontrol.three derlist=[storage.bank pvsystem.delta] {VOLT_WATT}""",
        f"new invcontrol.watts {VOLT_WATT}\nnew invcontrol.vars {VOLT_VAR}",
        f"new invcontrol.early {VOLT_VAR}\nnew pvsystem.late bus1=a kv=12.47 daily=sun",
        f"edit pvsystem.big pf=0.85 pfpriority=yes\nnew invcontrol.all {VOLT_WATT}",
        f"edit pvsystem.big pf=0.85 pfpriority=yes\nnew invcontrol.all\n~ {VOLT_WATT}",
    ],
)
def test_lists_and_several_controls(controls):
    assert_controls_alike(PV + STORAGE, controls, SNAPSHOT + DAY)


@pytest.mark.parametrize("order", [1, -1])
def test_beside_a_storage_controller(order):
    controls = [
        "new storagecontroller.s element=line.head kwtarget=500 modedischarge=peakshave",
        f"new invcontrol.all {VOLT_VAR}",
    ]
    assert_same_run(PV + STORAGE + "\n".join(controls[::order]), DAY[:4])


def test_monbus_counts_nodes_in_the_order_of_their_first_use():
    line = "new line.turned bus1=b.3.1.2 bus2=d.3.1.2 length=0.1\n"
    control = f"new invcontrol.far {VOLT_VAR} monbus=[d.1] monbusesvbase=[7200]"
    assert_controls_alike(PV + line, control, SNAPSHOT)


def test_a_control_defined_before_any_inverter_takes_them_all():
    """OpenDSS cannot solve it in that order, so it is given the control last."""
    control = f"new invcontrol.all {VOLT_VAR}\n"
    circuit = dssflow.loads(FEEDER + control + PV + BASES + "solve")
    engine = opendss(FEEDER, PV, control, BASES, "solve")
    assert voltage_error(last_solution(circuit), engine) < 1e-7


@pytest.mark.parametrize(
    "edit",
    [
        "edit invcontrol.all vvc_curve1=gentle",
        "edit xycurve.vars yarray=(0.5 0.5 0 0 -0.5 -0.5)",
        "edit pvsystem.big kva=1500",
        "new load.late bus1=b kv=12.47 kw=200",
        "disable invcontrol.all",
        f"edit invcontrol.all {FUNCTIONS['dynamic']}",
    ],
)
def test_memory_outlasts_an_edit(edit):
    control = f"new invcontrol.all {VOLT_VAR} voltage_curvex_ref=ravg avgwindowlen=5 {DYNAMIC}"
    assert_same_run(PV + control, [*SECONDS[:9], edit, *SECONDS[9:]])


@pytest.mark.parametrize("function", [name for name in FUNCTIONS if name != "avr"])
def test_monitors_record_what_the_control_did(function):
    script = f"{PV}new invcontrol.all {FUNCTIONS[function]} refreactivepower=varmax\n" + "".join(
        f"new monitor.{name} element=pvsystem.{name} mode=3\n" for name in ("big", "delta", "roof")
    )
    _, circuit, engine = assert_same_run(script, SECONDS)
    for name in engine.Monitors.AllNames():
        engine.Monitors.Name(name)
        theirs = np.array([engine.Monitors.Channel(channel) for channel in range(5, 13)])
        np.testing.assert_allclose(
            circuit._interpreter.model.element(f"monitor.{name}").readings().T[4:12],
            theirs,
            atol=1e-5,
        )


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_a_copy_goes_on_alike(duplicate):
    control = f"new invcontrol.all {FUNCTIONS['volt-var and dynamic']}"
    circuit = dssflow.loads("\n".join([FEEDER, PV, control, BASES, *SECONDS[:7]]))
    twin = duplicate(circuit)
    for each in (circuit, twin):
        each.run("solve number=4")
    np.testing.assert_allclose(last_solution(twin).pu, last_solution(circuit).pu, rtol=1e-12)


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ("mode=voltvar vvc_curve1=steep deltaq_factor=1", r"swings.*lower DeltaQ_Factor \(now 1\)"),
        ("mode=voltwatt voltwatt_curve=cliff deltap_factor=1", r"lower DeltaP_Factor \(now 1\)"),
        (f"{VOLT_VAR} deltaq_factor=0.01", r"still moving.*raise MaxControlIter \(now 10\)"),
        (f"{VOLT_VAR}\nedit pvsystem.big kva=1000 wattpriority=yes", "RefReactivePower=VARMAX"),
    ],
)
def test_controls_that_do_not_settle_are_named_with_a_remedy(settings, advice):
    script = f"""
    new xycurve.steep npts=4 xarray=(0.5 1.03 1.035 1.5) yarray=(1 1 -1 -1)
    new xycurve.cliff npts=4 xarray=(0.5 1.01 1.012 1.5) yarray=(1 1 0 0)
    new invcontrol.restless derlist=[pvsystem.big] {settings}
    """
    with pytest.raises(dssflow.ConvergenceError, match=advice) as caught:
        dssflow.loads(FEEDER + PV + script + BASES + "solve maxcontroliter=10")
    assert "InvControl.restless" in str(caught.value)
    assert "PVSystem.big" in str(caught.value)
    assert "PVSystem.roof" not in str(caught.value)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("mode=voltvar", "needs VVC_Curve1"),
        ("combimode=vv_vw vvc_curve1=vars", "needs VoltWatt_Curve"),
        ("mode=voltwatt voltwatt_curve=vars", "between 0 and 1"),
        ("derlist=[big]", "PVSystem.name or Storage.name"),
        ("derlist=[pvsystem.absent]", "not defined"),
        ("dbvmin=1.1", "above DbVMax"),
        (f"{VOLT_VAR} monbus=[a.1]", "needs a base"),
        (f"{VOLT_VAR} monbus=[a] monbusesvbase=[7200]", "needs a node"),
        (f"{VOLT_VAR} monbus=[a.7] monbusesvbase=[7200]", "no node a.7"),
        (f"{VOLT_VAR} monbus=[nowhere.1] monbusesvbase=[7200]", "no bus 'nowhere'"),
        (f"{VOLT_VAR} monvoltagecalc=2", "PVSystem.roof has no such phase"),
        ("mode=voltvar\nnew xycurve.empty\nedit invcontrol.bad vvc_curve1=empty", "no points"),
    ],
)
def test_bad_input(settings, cause):
    with pytest.raises(dssflow.DSSError, match=cause):
        dssflow.loads(f"{FEEDER}{PV}new invcontrol.bad {settings}\n{BASES}solve")


@pytest.mark.parametrize(
    ("script", "trap"),
    [
        ("new invcontrol.c", "does nothing"),
        (f"new invcontrol.w {VOLT_WATT}\nnew invcontrol.v {VOLT_VAR}", "CombiMode=VV_VW"),
        (f"new invcontrol.c {VOLT_VAR}\nnew pvsystem.late bus1=a", "not control PVSystem.late"),
        (f"edit pvsystem.big pfpriority=yes\nnew invcontrol.c {VOLT_VAR}", "PFPriority off"),
        (f"new invcontrol.c {VOLT_VAR} monbus=[c.2] monbusesvbase=[7200]", "OpenDSS reads 0 V"),
        (f"new pvsystem.across bus1=a.1.2 phases=1\nnew invcontrol.c {VOLT_VAR}", "to ground"),
    ],
)
def test_traps_are_warned_of(script, trap):
    circuit = dssflow.loads(f"{FEEDER}{PV}{script}\n{BASES}solve")
    assert any(trap in str(warning) for warning in circuit.warnings)
