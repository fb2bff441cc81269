"""dssflow compare and assert_parity."""

import re
from pathlib import Path

import pandas
import pytest

import dssflow
from dssflow.cli import main
from dssflow.dssparse.reports.plots.canvas import Canvas
from dssflow.testing import assert_parity
from reporting import MIXED, SMALL, case
from support import opendss


def export(script, more=""):
    """Write the script, and OpenDSS's voltages for it after some more statements."""
    Path("feeder.dss").write_text(script, encoding="utf-8")
    opendss(script, more, f'solve\nexport voltages "{Path("v.csv").absolute()}"')
    return Path("v.csv").read_text(encoding="utf-8")


def compare(capsys, *options):
    status = main(["compare", "feeder.dss", "v.csv", *options])
    captured = capsys.readouterr()
    return status, captured.out + captured.err


@pytest.mark.parametrize("script", [MIXED, case("ieee13"), SMALL.partition("set volt")[0]])
def test_rounding_alone_is_no_error(script, capsys):
    export(script)
    status, text = compare(capsys, "--tolerance", "1e-7")
    assert status == 0
    assert text.startswith("Match: all")


def test_the_default_allows_for_the_tolerance_of_opendss(capsys):
    export(case("ieee13"), "solve\nset tolerance=1e-10 maxiterations=100")
    assert compare(capsys)[0] == 0


@pytest.mark.parametrize(
    ("column", "change", "error"), [(7, 7.2, 1e-3), (8, 0.3, 4.4e-3), (9, 0.002, 2e-3)]
)
def test_one_wrong_value_is_found(column, change, error, capsys):
    *rows, last = export(SMALL).splitlines()
    fields = last.split(",")
    fields[column] = str(float(fields[column]) + change)
    Path("v.csv").write_text("\n".join([*rows, ",".join(fields)]))
    status, text = compare(capsys)
    assert status == 1
    assert float(re.search(r"Phase 2 +(\S+) +b\.2", text)[1]) == pytest.approx(error, rel=0.2)
    assert re.search(r"Worst nodes.*\n.*\nb\.2", text)
    assert compare(capsys, "--tolerance", "0.01")[0] == 0


def test_missing_nodes_are_named_on_both_sides(capsys):
    export(SMALL, "new line.extra phases=1 bus1=b.1 bus2=theirs.1")
    Path("feeder.dss").write_text(SMALL + "new line.extra phases=1 bus1=b.1 bus2=ours.1")
    status, text = compare(capsys, "--plot", "errors.svg")
    assert status == 1
    assert "Missing from OpenDSS's voltages (1): ours.1" in text
    assert "Missing from dssflow's circuit (1): theirs.1" in text
    assert "Tolerance" in Path("errors.svg").read_text()


@pytest.mark.parametrize(("change", "tolerance"), [("", "0"), ("load.b.kw=2500", "1e-5")])
def test_an_error_of_zero_is_drawn_at_zero(change, tolerance, capsys, monkeypatch):
    canvases = []
    monkeypatch.setattr(Canvas, "save", lambda canvas, *_: canvases.append(canvas))
    export(SMALL.replace("basekv", "mvasc3=1e9 mvasc1=1e9 basekv"), change)
    compare(capsys, "--plot", "errors.png", "--tolerance", tolerance)
    axes = canvases[0].axes
    *phases, limit = (line.get_ydata() for line in axes.lines)
    assert [source for source, _ in phases] == [0, 0, 0]
    assert all((load > 1e-5) == bool(change) for _, load in phases)
    assert limit[0] == float(tolerance)
    assert axes.get_ylim()[0] < 0 < axes.get_ylim()[1] > max(map(max, phases))
    assert 0 in axes.get_yticks()


def test_another_voltage_base_is_a_mismatch(capsys):
    export(SMALL, "setkvbase b 13.2")
    status, text = compare(capsys)
    assert status == 1
    assert "With another voltage base in OpenDSS (3): b.1" in text


def european(text, separator):
    return text.replace(",", separator).replace(".", ",")


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "code page": lambda text: text.replace("\n", "\r").rstrip().encode("cp1252") + b"\x1a",
    "semicolons": lambda text: european(text, ";").encode(),
    "tabs": lambda text: european(re.sub(r'(?<=,) +|"', "", text), "\t").encode(),
    "title": lambda text: ("Peak 2024, run 3,,,\n,,,\n" + text.replace("\n", "\n\n")).encode(),
    "no header": lambda text: text.partition("\n")[2].encode(),
    "all quoted": lambda text: re.sub(r' *"?([^",\n]+)"?', r'"\1"', text).encode(),
    "blank padding": lambda text: text.replace(", 0, 0, 0, 0", ",,,,").encode(),
    "unquoted": lambda text: text.replace('"', "").replace("Node", "Node ").encode(),
    "twice": lambda text: (text + text).encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_the_file_is_read_however_it_was_saved(form, capsys):
    text = export(SMALL + "new line.c b.2 'Café Nord.2' phases=1\nnew line.d b 650")
    clean = compare(capsys)
    Path("v.csv").write_bytes(SAVED[form](text))
    assert compare(capsys) == clean
    assert clean[0] == 0


def test_columns_are_found_by_their_headings(capsys):
    export(MIXED)
    clean, frame = compare(capsys), pandas.read_csv("v.csv")
    frame[frame.columns[::-1]].to_csv("v.csv")
    assert compare(capsys) == clean


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: "", "holds no node voltages"),
        (lambda text: text[:-25], "v.csv:3: this row is not a bus and its nodes"),
        (lambda text: text.replace("12.47", "12.4o"), "v.csv:2: '12.4o' is not a number"),
        (lambda text: text.replace("-120.0", "nan"), "v.csv:2: 'nan' is not a number"),
        (lambda text: text.replace('"B"', '"SOURCEBUS"'), "listed again"),
        (lambda text: text.replace("Angle2", "Other"), "one column angle2"),
        (lambda text: text.replace(".", ","), "v.csv:2"),
        (lambda text: "Bus, V1, p.u., Base kV, V2, V0\nB, 7199.2, 0.99, 12.47, 0, 0", "not a node"),
    ],
)
def test_a_bad_file_is_bad_input(spoil, message, capsys):
    Path("v.csv").write_text(spoil(export(SMALL)))
    status, text = compare(capsys)
    assert status == 2
    assert message in text


@pytest.mark.parametrize("tolerance", ["nan", "-1", "inf"])
def test_a_bad_tolerance_is_bad_input(tolerance, capsys):
    export(SMALL)
    assert compare(capsys, f"--tolerance={tolerance}")[0] == 2


@pytest.mark.parametrize("options", [(), ("--confine", ".")])
def test_a_script_that_exports_the_reference_is_compared_there_and_replaces_nothing(
    options, capsys
):
    text = export(SMALL)
    Path("feeder.dss").write_text(SMALL + "solve\nexport voltages v.csv\nshow v\nsolve loadmult=2")
    assert compare(capsys, *options)[0] == 0
    assert Path("v.csv").read_text() == text
    assert sorted(path.name for path in Path.cwd().iterdir()) == ["feeder.dss", "v.csv"]


def test_parity_with_a_file():
    export(SMALL)
    assert_parity("feeder.dss", Path("v.csv"))
    export(SMALL, "load.b.kw=3000")
    with pytest.raises(AssertionError, match="Mismatch: 6 of 6 nodes"):
        assert_parity("feeder.dss", "v.csv")


@pytest.mark.parametrize(
    "ending", ["", "solve", "solve mode=direct", "set mode=daily number=3", "solve mode=daily"]
)
def test_parity_with_an_engine(ending, tmp_path):
    Path("feeder.dss").write_text(f"{MIXED}batchedit load..* daily=default\n{ending}")
    engine = opendss("set defaultbasefrequency=50\nnew circuit.earlier")
    assert_parity("feeder.dss", engine)
    assert engine.Circuit.Name() == "mixed"
    assert Path.cwd() == tmp_path


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ("line.back.length=2", r"differs is Line.back \(.*feeder.dss:9\): entry .* primitive Y"),
        ("load.delta.kw=4000", "differs is Load.delta .*: its injection"),
        ("load.home.model=2", "differs is Load.home"),
        ("vsource.source.pu=1", "differs is Vsource.source"),
        ("regcontrol.rc.vreg=118", "differs is Transformer.reg"),
        ("load.delta.bus1=far", "Load.delta .*: OpenDSS connects it to far"),
        ("disable capacitor.cap", "Capacitor.cap is missing or disabled there"),
        ("new load.more bus1=mid kw=99", "Load.more is missing or disabled in dssflow"),
    ],
)
def test_the_element_that_differs_is_named(edit, message):
    Path("feeder.dss").write_text(MIXED)
    with pytest.raises(AssertionError, match=message):
        assert_parity("feeder.dss", opendss(MIXED, edit), loaded=True)


def test_a_stiff_source_is_not_blamed_for_rounding():
    Path("feeder.dss").write_text(case("ieee13"))
    with pytest.raises(AssertionError, match=r"differs is Load\.671"):
        assert_parity("feeder.dss", opendss(case("ieee13"), "load.671.kw=1500"), loaded=True)


def test_bad_arguments_are_not_mismatches():
    with pytest.raises(TypeError, match="engine"):
        assert_parity("feeder.dss", 5)
    with pytest.raises(dssflow.ScriptError, match="cannot find"):
        assert_parity("feeder.dss", "v.csv")
