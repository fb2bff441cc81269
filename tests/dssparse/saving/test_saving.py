"""A saved circuit reads back, in both engines, to the state in which it was saved."""

import os
import warnings
from pathlib import Path

import numpy as np
import pytest

import dssflow
from app.direct.calls import EVERYTHING
from dssflow.model.core.registry import element_classes
from other_devices import GIC_SOURCE, OTHER_DEVICES
from parity.agreement import REFINE, SETTLE
from parity.random_circuits import RandomCircuit
from parity.random_networks import RandomNetwork
from parity.saved import assert_reads_back, saved_and_loaded
from parity.test_random_generators import add_generator
from parity.test_random_inverters import CURVES, add_pv, add_storage
from parity.test_random_protection import scenario
from support import CASES, opendss

COUNT = int(os.environ.get("DSSFLOW_RANDOM_CIRCUITS", "24"))
# With EVERYTHING, one or more of every class that OpenDSS has too.
OTHER_CLASSES = f"""{OTHER_DEVICES}{GIC_SOURCE}
new priceshape.tariff npts=2 interval=12 price=[20 45]
new growthshape.slow npts=2 year=[1 5] mult=[1.01 1.02]
new spectrum.own numharm=2 harmonic=[1 5] %mag=[100 4] angle=[0 30]
new tcc_curve.own npts=2 c_array=[2 10] t_array=[5 0.1]
new cndata.cn runits=mi radunits=in gmrunits=ft rac=0.41 gmrac=0.0171 diam=0.567 k=13
~ diastrand=0.0641 rstrand=14.87 inslayer=0.22 diains=1.06 diacable=1.29
new tsdata.ts runits=mi radunits=in gmrunits=ft rac=0.97 gmrac=0.0111 diam=0.368
~ diashield=0.88 tapelayer=0.005 inslayer=0.22 diains=0.82 diacable=1.06
new linegeometry.trench nconds=2 nphases=1 reduce=yes cond=1 tscable=ts x=0 h=-4 units=ft
~ cond=2 wire=acsr x=0.25 h=-4
new linespacing.duct nconds=3 nphases=3 x=[-0.5 0 0.5] h=[-4 -4 -4]
new line.buried bus1=f.2 bus2=u.2 geometry=trench length=300 units=ft
new line.cable bus1=b bus2=v spacing=duct cncables=[cn cn cn] length=0.5 units=km
new line.open bus1=b bus2=w spacing=arm wires=[acsr acsr acsr] length=0.5 units=km
new autotrans.auto buses=[v x] kvs=[12.47 4.16] kvas=[900 900] xhx=5
new load.x bus1=x kv=4.16 xfkva=400 pf=0.9 growth=slow spectrum=own
new load.u bus1=u.2 phases=1 kv=7.2 kwh=9000 cfactor=3
new dynamicexp.swing nvariables=2 varnames=[speed mass] expression=[speed dt = 1 mass /]
new indmach012.pump bus1=x kv=4.16 kw=100 kva=150
new fault.leak bus1=w.1 r=900
new relay.w monitoredobj=line.open phasecurve=own phasetrip=800 recloseintervals=[1 3]
new gendispatcher.all element=line.ab kwlimit=2000 kwband=5000 genlist=[hydro]
new storagecontroller.all element=line.ab kwtarget=2500 %kwband=10 elementlist=[bank]
new pvsystem.field bus1=w kv=12.47 pmpp=300 kva=350 tdaily=heat
new xycurve.vv npts=4 xarray=[0.5 0.95 1.05 1.5] yarray=[1 1 -1 -1]
new invcontrol.roof derlist=[pvsystem.roof] mode=voltvar vvc_curve1=vv
new expcontrol.field pvsystemlist=[field] slope=5 vregtau=0
set pricecurve=tariff year=3 loadmult=0.9 voltagebases=[69 12.47 4.16 0.48 0.208]
calcvoltagebases
"""


def settled(script):
    return dssflow.loads(f"{script}\n{SETTLE}\n{REFINE}")


def test_every_class():
    circuit = settled(EVERYTHING + OTHER_CLASSES)
    unused = [kind for kind in element_classes() if not circuit.elements(kind)]
    assert sorted(unused) == ["regulator", "windgen"]
    assert_reads_back(circuit)


def test_saving_what_was_loaded_gives_the_same_script():
    first = dssflow.loads(EVERYTHING + OTHER_CLASSES).save("first.dss")
    assert dssflow.load(first).save("second.dss").read_text() == first.read_text()


@pytest.mark.parametrize("seed", range(COUNT))
def test_a_random_circuit(seed):
    made = (RandomNetwork if seed % 3 == 0 else RandomCircuit)(seed)
    made.lines.append(CURVES)
    for add in (add_generator, add_pv, add_storage)[: seed % 4]:
        add(made, made.rng.choice(made.buses))
    try:
        circuit = settled(made.script())
    except dssflow.ConvergenceError:
        circuit = dssflow.loads(f"{made.script()}\n{REFINE}")
    assert_reads_back(circuit)


@pytest.mark.parametrize("seed", range(COUNT // 3))
def test_what_protection_has_opened(seed):
    circuit = dssflow.loads("\n".join(scenario(seed)))
    circuit.run(f"batchedit fault..* enabled=no\nset number=1\n{REFINE} maxiterations=100")
    assert_reads_back(circuit)


@pytest.mark.parametrize("name", ["ieee13", "ieee37", "ieee123"])
def test_a_case_with_its_taps(name):
    assert_reads_back(settled(f'redirect "{CASES / name}.dss"'))


@pytest.mark.parametrize(
    "edit",
    [
        "open line.bf 2 3\nopen line.spur 1\nopen capacitor.steps 1",
        "swtcontrol.fg.state=open\nswtcontrol.fg.lock=yes",
        "fuse.main.state=[closed open closed]",
        "edit linecode.seq r1=5 x1=9",
        "solve\nedit linegeometry.pole cond=1 h=60",
        "new line.copy like=ab bus1=c bus2=z",
        "edit load.big kw=900\nedit load.lv pf=0.8\nedit load.far kvar=-20",
        "new generator.late bus1=b.1 kv=7.2 phases=1 kw=50",
        "new loadshape.kw npts=2 mult=[100 300] useactual=yes\nload.far.daily=kw\nload.far.kw=9",
        "edit loadshape.default npts=2 mult=[1 2]\nload.far.yearly=default",
        "setkvbase bus=c kvll=13.2\nnew line.unbased bus1=c bus2=y",
        'new "load.odd name" bus1=c kw=40',
        "set allowduplicates=yes\nnew load.big bus1=b kw=77",
        "new line.later bus1=c bus2=y\nmonitor.vi.element=line.later",
        "edit vsource.source z1=[1 4] z0=[2 7] z2=[1.1 4.2]",
        "edit transformer.pad wdg=2 rneut=2 tap=1.03 maxtap=1.2 bus=lv.1.2.3.4",
        "set cktmodel=positive",
    ],
)
def test_state_that_came_about_by_edits(edit):
    assert_reads_back(dssflow.loads(f"{EVERYTHING}\n{edit}\n{REFINE} maxiterations=100"))


def test_a_time_series_goes_on_from_where_it_was_saved():
    circuit = settled(EVERYTHING)
    circuit.run("set mode=daily number=5 stepsize=30m\nsolve")
    loaded, engine = saved_and_loaded(circuit)
    for each in (circuit, loaded):
        each.run("solve")
    engine("solve")
    engine.Storages.First()
    stored = circuit.storages["bank"].kwhstored
    assert stored < 2000
    assert loaded.storages["bank"].kwhstored == pytest.approx(stored)
    assert 4000 * engine.Storages.puSOC() == pytest.approx(stored)
    assert engine.Solution.DblHour() == 5


def test_saving_changes_nothing():
    circuit = settled(EVERYTHING)
    before = circuit.solve().voltages
    circuit.save("copy")
    np.testing.assert_allclose(circuit.solve().voltages, before, rtol=1e-9)


def test_where_the_files_go():
    circuit = settled(EVERYTHING)
    circuit.run("save circuit dir=a/b\nsave voltages\nsave load file=loads.dss\nsave circuit")
    assert circuit.save("folder") == Path("folder/Master.dss").absolute()
    assert Path("a/b/Master.dss").read_text() == Path("Master.dss").read_text()
    assert Path("loads.dss").read_text().count("New Load.") == len(circuit.loads)
    ours = Path("all_SavedVoltages.txt").read_text().splitlines()
    opendss(EVERYTHING, SETTLE, REFINE, f'set datapath="{Path("a").absolute()}"', "save voltages")
    theirs = Path("a/all_SavedVoltages.txt").read_text().splitlines()
    for mine, other in zip(ours, theirs, strict=True):
        assert mine.split(", ")[:2] == other.split(", ")[:2]
        np.testing.assert_allclose(
            *(np.array(t.split(",")[2:], float) for t in (mine, other)), 1e-5
        )


def test_the_script_that_was_run_is_never_overwritten():
    Path("Master.dss").write_text(text := "new circuit.mine\nsave circuit")
    with pytest.warns(dssflow.DSSWarning, match="not overwritten"):
        circuit = dssflow.load("Master.dss")
    with pytest.raises(dssflow.DSSError, match="not overwritten"):
        circuit.save(".")
    assert Path("Master.dss").read_text() == text
    assert dssflow.load("mine/Master.dss").name == "mine"


def test_confinement_and_an_empty_circuit(tmp_path):
    (tmp_path / "inside").mkdir()
    circuit = dssflow.loads("new circuit.a", confine="inside")
    for attempt in (lambda: circuit.save("outside"), lambda: circuit.run("save circuit dir=..")):
        with pytest.raises(dssflow.DSSError, match="confined"):
            attempt()
    with pytest.raises(dssflow.DSSError, match="no circuit"):
        dssflow.Circuit().save("nothing")


def test_what_a_script_cannot_hold_is_warned_of():
    circuit = dssflow.loads("new circuit.a\nnew regulator.r bus1=sourcebus bus2=b x=1")
    with pytest.warns(dssflow.DSSWarning, match="only dssflow"):
        circuit.save("one")
    circuit = dssflow.loads("new circuit.a\nnew fault.f bus1=sourcebus r=50 ontime=1")
    with warnings.catch_warnings(action="error"):
        circuit.save("two")
    circuit.run("set mode=time controlmode=time stepsize=1 number=3\nsolve")
    with pytest.warns(dssflow.DSSWarning, match=r"present state of Fault\.f"):
        circuit.save("three")
