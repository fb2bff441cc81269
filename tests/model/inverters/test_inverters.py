"""The properties of PVSystem, Storage and their shapes read back as OpenDSS's do."""

import numpy as np
import pytest

import dssflow
from dssflow.model.core.properties import Kind
from dssflow.model.shapes.curve_table import CurveTable, y_at
from parity.storage_feeder import FEEDER
from support import both

STORAGE = "New Storage.x bus1=end kv=12.47 "
PV = "New PVSystem.x bus1=end kv=12.47 "
CONTROL = STORAGE + "\nNew StorageController.x element=Line.head "


@pytest.mark.filterwarnings("ignore::dssflow.DSSWarning")
@pytest.mark.parametrize(
    "script",
    [
        PV,
        PV + "pmpp=80 kva=70 pf=-.9 %pmpp=75 kvarmax=20 %pminnovars=-5",
        PV + "kvarmaxabs=30 kva=90 kvar=200\n~ kva=600",
        PV + "kvar=50 kva=700 wattpriority=yes %pmpp=50\nNew PVSystem.y like=x",
        STORAGE,
        STORAGE + "kwrated=80 kw=30 pf=.9 %stored=60 kwhrated=200",
        STORAGE + "kva=40 kwrated=80 kwhstored=20 kw=-70 kvar=10 %kwrated=90",
        STORAGE + "%reserve=50 %stored=40 state=discharging",
        STORAGE + "kwrated=90 kw=40 kvar=5 dispmode=ext\nNew Storage.y like=x kwrated=100",
        CONTROL,
        CONTROL + "kwtarget=900 %kwband=4 kwtargetlow=300 dispfactor=3 inhibittime=0",
        CONTROL + "kwband=50 kwbandlow=20 modedischarge=follow",
        CONTROL + "modedischarge=i-peakshave modecharge=i kwtarget=.2 kwtargetlow=.1",
        "New TShape.x npts=3 minterval=20 temp=[10 20 45]",
        "New PriceShape.x npts=3 interval=2 price=[10 20 45]",
        "New PriceShape.x npts=3 hour=[0 1 5] price=[10 20 45]",
    ],
)
def test_numbers_read_back(script):
    circuit, engine = both(FEEDER, script)
    element = circuit._interpreter.active
    assert [each.name for each in element.properties] == engine.Element.AllPropertyNames()
    compared = 0
    for declared in element.properties:
        if declared.kind in (Kind.NUMBER, Kind.INTEGER):
            engine.Text.Command(f"? {element.full_name}.{declared.name}")
            if engine.Text.Result():
                expected = pytest.approx(float(engine.Text.Result()), abs=1e-9)
                assert declared.get(element) == expected, declared.name
                compared += 1
    assert compared


@pytest.mark.parametrize("unit", [PV, STORAGE])
@pytest.mark.parametrize(
    ("setting", "named"),
    [
        ("model=3", "model 3"),
        ("usermodel=mine.dll", "UserModel"),
    ],
)
def test_refused_by_name(unit, setting, named):
    with pytest.raises(dssflow.UnsupportedError, match=named):
        dssflow.loads(FEEDER + unit + setting)


@pytest.mark.parametrize(
    "script",
    [
        PV + "kva=-1",
        PV + "pf=0",
        PV + "pf=1.2",
        STORAGE + "kwrated=-1",
        STORAGE + "kwhrated=-1",
        STORAGE + "%effdischarge=0",
        "New XYCurve.empty\n" + STORAGE + "effcurve=empty",
        "New XYCurve.empty\n" + PV + "p-tcurve=empty",
        "New TShape.empty npts=4\n" + PV + "tdaily=empty",
    ],
)
def test_bad_input(script):
    with pytest.raises(dssflow.DSSError) as caught:
        dssflow.loads(f"{FEEDER}{script}\nSolve mode=daily")
    assert caught.value.line > FEEDER.count("\n")


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (PV + "pmpp=10", "kVA is not given"),
        (PV + "kvarmaxabs=-20", "read as 20"),
        (PV + "%cutin=1", "switches at every step"),
        (PV + "phases=1 bus1=end.1.2 conn=delta model=2", "a third"),
        (STORAGE + "phases=1", "kV after Phases"),
        (STORAGE + "%kwrated=0", "lifts the ceiling"),
        (STORAGE + "%stored=30 kwhrated=200", "fills the unit"),
        (STORAGE + "kw=10 kwrated=200", "kWRated first"),
    ],
)
def test_traps(script, message):
    with pytest.warns(dssflow.DSSWarning, match=message):
        dssflow.loads(f"{FEEDER}{script}\nSolve")


def test_curve_table_matches_each_curve():
    model = dssflow.loads(FEEDER + "New XYCurve.flat npts=1 points=[3 7]")._interpreter.model
    curves = [model.element(f"XYCurve.{name}") for name in ("derate", "eff", "flat", "eff")]
    x = np.random.default_rng(0).uniform(-0.5, 1.5, (50, 5)) * [100, 1, 1, 1, 1]
    expected = [*(curve.y_at(x[:, i]) for i, curve in enumerate(curves)), np.ones(50)]
    table = CurveTable()
    numbers = np.array(table.enter([*curves, None]))
    assert y_at(table.segments, numbers, x) == pytest.approx(np.transpose(expected))
