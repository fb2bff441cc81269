"""ToJSON against OpenDSS's, and FromJSON against the circuit that OpenDSS builds."""

import json
from pathlib import Path

import numpy as np
import pytest

import dssflow
from app.direct.calls import TIGHT, fresh
from app.direct.property_texts import (
    SOLVED,
    activate,
    differing_texts,
    each_object,
    engines,
    is_alike,
    is_alike_property,
)
from support import opendss

Flags = dssflow.dss.enums.DSSJSONFlags
SOURCE = {"Name": "source", "Bus1": "a", "BasekV": 12.47}
LOAD = {"Name": "x", "Bus1": "a", "kV": 12.47, "kW": 100}


@pytest.fixture(scope="module")
def pair():
    return engines(SOLVED)


def document(**classes):
    return {"Name": "c", "Vsource": [SOURCE], **classes}


def volts(engine):
    engine(f"set controlmode=off\n{TIGHT}\nsolve")
    return dict(zip(engine.Circuit.AllNodeNames(), engine.Circuit.AllBusMagPu(), strict=True))


@pytest.mark.parametrize(
    "flags",
    [
        0,
        Flags.Full,
        Flags.Full | Flags.SkipRedundant | Flags.EnumAsInt | Flags.FullNames,
        Flags.LowercaseKeys | Flags.IncludeDSSClass | Flags.EnumAsInt,
    ],
)
def test_each_object_has_the_same_record(pair, flags):
    ours, theirs = pair
    differences = []
    for kind, name in each_object(theirs):
        activate(ours, kind, name)
        # Among the memory that OpenDSS prints for a matrix there may be what JSON cannot hold.
        text = theirs.Element.ToJSON(flags).replace("Nan", "0").replace("+Inf", "0")
        mine, wanted = json.loads(ours.Element.ToJSON(flags)), json.loads(text.replace("-Inf", "0"))
        if list(mine) != list(wanted):
            differences.append((kind, name, list(mine), list(wanted)))
            continue
        labels = {label.lower(): label for label in theirs.Element.AllPropertyNames()}
        differences += [
            (kind, name, key, mine[key], value)
            for key, value in wanted.items()
            if not is_alike_property(kind, labels.get(key.lower()), mine[key], value)
        ]
    assert differences == []


@pytest.mark.parametrize("flags", [0, Flags.Pretty, Flags.ExcludeDisabled])
def test_a_class_is_the_same_text(pair, flags):
    for engine in pair:
        engine.Basic.SetActiveClass("Load")
    assert pair[0].ActiveClass.ToJSON(flags) == pair[1].ActiveClass.ToJSON(flags)


@pytest.mark.parametrize("flags", [0, Flags.SkipBuses | Flags.IncludeDefaultObjs])
def test_the_circuit_has_the_same_parts(pair, flags):
    mine, wanted = (json.loads(each.Circuit.ToJSON(flags | Flags.SkipTimestamp)) for each in pair)
    assert list(mine) == list(wanted)
    for key in wanted.keys() - {"Reactor"}:  # OpenDSS garbles its matrices
        assert is_alike(mine[key], wanted[key]), key
    assert json.loads(pair[0].Circuit.ToJSON())["PreCommands"][0].startswith("!")


def test_both_engines_build_the_same_circuit(pair):
    text, ours, theirs = pair[0].Circuit.ToJSON(), fresh(), opendss()
    theirs.Circuit.FromJSON(text)
    with pytest.warns(dssflow.DSSWarning) as caught:
        ours.Circuit.FromJSON(text)
    losses = [str(each.message) for each in caught if "loses it" in str(each.message)]
    assert [loss.partition(" counts")[0] for loss in losses] == [
        "LoadShape.timed: its Hour",
        "Capacitor.steps: its States",
    ]
    theirs("capacitor.steps.states=[1 1 0]\nloadshape.timed.interval=0")
    assert is_alike(volts(ours), volts(theirs))
    # These follow Set %mean and %stddev, the conductor left active, and a new sensor's reset.
    elsewhere = ("LoadShape.default.", "LineGeometry.", "Sensor.series.Currents")
    differences = differing_texts(ours, theirs)[0]
    assert [each for each in differences if not each[0].startswith(elsewhere)] == []


def test_what_calls_have_set_survives_the_round_trip():
    engine = fresh()
    engine("""new circuit.c basekv=12.47 bus1=a
        new line.l bus1=a bus2=b
        new load.x bus1=b kv=12.47 kva=900
        new xycurve.c npts=2 points=[1 2 3 4]
        new autotrans.t buses=[b c] kvs=[12.47 4.16]
        new regcontrol.t transformer=t winding=2
        open line.l 1 2""")
    engine.Loads.First()
    engine.Loads.kW(400)
    engine.Loads.Vminpu(0.7)
    engine.Lines.First()
    engine.Lines.Length(7)
    again = fresh()
    again.Circuit.FromJSON(engine.Circuit.ToJSON(Flags.EnumAsInt | Flags.FullNames))
    assert again.run_command("? xycurve.c.points") == "[ 1 2 3 4]"
    wanted = volts(engine)
    assert is_alike(volts(again), {node: wanted[node] for node in again.Circuit.AllNodeNames()})
    assert (again.Loads.First(), again.Loads.kW(), again.Loads.Vminpu()) == (1, 400, 0.7)


def test_records_and_lists_come_from_files():
    Path("loads.jsonl").write_text(f"{json.dumps(LOAD)}\n{json.dumps({**LOAD, 'Name': 'y'})}\n")
    Path("lines.json").write_text('[{"Name": "l", "Bus1": "a", "Bus2": "b"}]')
    Path("day.csv").write_text("t,p\n1,0.5\n2,0.7\n")
    np.array([0.25, 2.0]).tofile("day.dbl")
    Path("plain.csv").write_text("3\n4\n5\n")
    day = {"CSVFile": "day.csv", "Column": 2, "Header": True}
    engine = fresh()
    engine.Circuit.FromJSON(
        document(
            Load={"JSONLinesFile": "loads.jsonl"},
            Line={"JSONFile": "lines.json"},
            LoadShape=[
                {"Name": "day", "PMult": day, "QMult": {"DblFile": "day.dbl"}},
                {"Name": "plain", "CSVFile": "plain.csv"},
            ],
            Bus=[{"Name": "b", "kVLL": 12.47, "X": 1, "Y": 2}],
        )
    )
    assert (engine.Loads.AllNames(), engine.Lines.AllNames()) == (["x", "y"], ["l"])
    assert engine.run_command("? loadshape.day.pmult") == "[ 0.5 0.69999999999999996]"
    assert engine.run_command("? loadshape.day.qmult") == "[ 0.25 2]"
    assert engine.run_command("? loadshape.plain.pmult") == "[ 3 4 5]"
    engine.Circuit.SetActiveBus("b")
    assert (engine.Bus.kVBase(), engine.Bus.Y()) == (pytest.approx(7.19956), 2)


def test_a_normalized_file_keeps_its_scale():
    Path("day.csv").write_text("2.0,1.0\n4.0,8.0\n")
    engine = fresh()
    engine("""new circuit.c
        new loadshape.p npts=2 csvfile=day.csv action=normalize
        new loadshape.pq npts=2 pqcsvfile=day.csv action=normalize""")
    engine.Circuit.FromJSON(engine.Circuit.ToJSON())
    assert engine.run_command("? loadshape.p.mult") == "[ 0.5 1]"
    assert engine.run_command("? loadshape.pq.qmult") == "[ 0.125 1]"


def test_a_string_is_never_script():
    name, engine = 'x" kw=5 \n clear @y', fresh()
    engine.Circuit.FromJSON(document(Load=[{**LOAD, "Name": name}]))
    (load,) = json.loads(engine.Circuit.ToJSON())["Load"]
    assert (load["Name"], load["kW"]) == (name, 100)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ('{"Name": "c",\n "Load": [}', r"<JSON>:2:11: this is not JSON"),
        ("[]", "expected an object"),
        ("[" * 100_000, "nests too deeply"),
        (document(Load=[{**LOAD, "kW": "9 1 +"}]), r"Load\.x: kW: expected a number"),
        (document(Load=[{**LOAD, "kW": float("nan")}]), "kW: expected a number below"),
        (document(Load=[{**LOAD, "Phases": 1.5}]), "Phases: expected a whole number"),
        (document(Load=[{**LOAD, "kV": -1}]), "kV must be above zero"),
        (document(Load=[{**LOAD, "Daily": "no"}]), r"Daily: LoadShape\.no is not defined"),
        (document(Load=[{**LOAD, "Like": ""}]), "written with Full"),
        (document(Load=[{"Name": "x", "kV": 1}]), "it has no Bus1"),
        (document(Load=[{"kV": 1}]), r"Load\[0\]: it has no Name"),
        (document(Load=[LOAD, LOAD]), "already defined"),
        (document(Load=LOAD), "Load: expected an array"),
        (document(XYcurve=[{"Name": "c", "YArray": [1], "XArray": [1, 2]}]), "expected 1 values"),
        (document(Transformer=[{"Name": "t", "Bus": ["a"]}]), "Bus: expected 2 to"),
        (document(LineCode=[{"Name": "c", "RMatrix": [[1]]}]), "RMatrix: expected 3 rows"),
        (document(Bus=[{"Name": "a", "kVLN": 1, "kVLL": 2}]), "not both"),
        (document(PostCommands=["set mode=snap", "nonsense"]), "<PostCommands>:2"),
        (document(FMonitor=[{"Name": "u"}]), "FMonitor is not supported"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_bad_json_is_named_and_leaves_the_circuit(data, words):
    engine = fresh()
    engine("new circuit.kept\nnew load.old bus1=sourcebus\nsolve")
    with pytest.raises(dssflow.DSSError, match=words):
        engine.Circuit.FromJSON(data)
    assert (engine.Circuit.Name(), engine.Loads.AllNames()) == ("kept", ["old"])
    assert engine.Circuit.TotalPower()[0] < 0


@pytest.mark.parametrize(
    ("classes", "words"),
    [
        ({"Load": [{**LOAD, "kw": 5}]}, "'kw' is ignored.*'kW'"),
        ({"LoadShape": [{"Name": "s", "Mult": [1]}]}, "'Mult' is ignored; write PMult"),
        ({"Loads": []}, "'Loads' is ignored.*'Load'"),
    ],
)
def test_a_key_that_opendss_passes_over_is_warned_of(classes, words):
    with pytest.warns(dssflow.DSSWarning, match=words):
        fresh().Circuit.FromJSON(document(**classes))
