"""Each Export file against OpenDSS's, value by value."""

from decimal import Decimal, InvalidOperation
from functools import cache
from pathlib import Path

import pytest

import dssflow
from reporting import MIXED, POSITIVE, SMALL, case, cells, notes, written
from support import SETTLE, both

CIRCUITS = {
    "mixed": MIXED,
    "positive": POSITIVE,
    "ieee13": case("ieee13"),
    "ieee37": case("ieee37"),
    "seasons": SMALL
    + """edit line.a seasons=3 ratings=[100 80 60]
    new xycurve.season npts=2 xarray=[0 24] yarray=[1 1]
    set seasonrating=yes seasonsignal=season""",
}
# For each report, the size below which a value is rounding noise.
REPORTS = {
    "Voltages": 1e-4,
    "SeqVoltages": 1e-4,
    "Currents": 1e-4,
    "SeqCurrents": 1e-4,
    "Powers": 0,
    "Powers MVA": 0,
    "SeqPowers": 0,
    "P_ByPhase": 0,
    "P_ByPhase MVA": 0,
    "ElemPowers": 1e-4,
    "ElemCurrents": 1e-4,
    "ElemVoltages": 1e-4,
    "NodeOrder": 0,
    "NodeNames": 0,
    "Losses": 1e-2,
    "Taps": 0,
    "Overloads": 0,
    "Capacity": 1e-4,
    "Loads": 0,
    "Y": 1e-9,
    "Y triplet": 1e-9,
    "YNodeList": 0,
    "YVoltages": 1e-4,
    "YPrims": 1e-9,
    "BusCoords": 0,
    **{f"Profile {phases}": 1e-9 for phases in ("", "all", "primary", "2", "ll3ph", "llall")},
}


@cache
def solved(name):
    return both(CIRCUITS[name], SETTLE)


def export(circuit, engine, statement, folder):
    for side in ("ours", "theirs"):
        (folder / side).mkdir(exist_ok=True)
    engine(f'set datapath="{folder / "theirs"}"')
    engine(statement)
    circuit.run(f'set datapath="{folder / "ours"}"')
    return written(circuit, statement), Path(engine.Text.Result())


def same_value(ours, theirs, noise):
    """Equal text, or numbers within one unit of the last digit that either shows."""
    try:
        a, b = (Decimal(cell.removeprefix("+j")) for cell in (ours, theirs))
    except InvalidOperation:
        return ours == theirs
    if "." not in ours + theirs and "e" not in ours:
        return abs(a - b) <= (max(abs(b) * Decimal("1e-5"), noise) if noise else 0)
    digit = Decimal(10) ** min(a.as_tuple().exponent, b.as_tuple().exponent)
    return abs(a - b) <= max(digit, abs(b) * Decimal("1e-7"), noise)


def is_meaningless(report, row, column, noise):
    """The angle of a zero, or a ratio of two."""
    if report in ("SeqVoltages", "SeqCurrents"):
        positive, ratios = (1, (5, 7, 9)) if report == "SeqVoltages" else (2, (6, 8, 10))
        return column in ratios and float(row[positive]) < noise
    return is_angle(report, column) and float(row[column - 1]) < noise


def is_angle(report, column):
    if report == "Voltages":
        return column > 0 and column % 4 == 0
    first = {"Currents": 2, "ElemCurrents": 4, "ElemVoltages": 4}.get(report)
    return first is not None and column >= first and column % 2 == 0


@pytest.mark.parametrize("report", REPORTS)
@pytest.mark.parametrize("name", CIRCUITS)
def test_export_matches_opendss(name, report, tmp_path):
    ours, theirs = export(*solved(name), f"export {report}", tmp_path)
    assert ours.name == theirs.name
    our_rows, their_rows = cells(ours), cells(theirs)
    if report not in ("Y", "YPrims", "YVoltages", "YNodeList", "BusCoords"):
        assert ours.read_text().partition("\n")[0] == theirs.read_text().partition("\n")[0]
    assert [len(row) for row in our_rows] == [len(row) for row in their_rows]
    assert our_rows or report == "BusCoords"
    noise = REPORTS[report]
    for mine, other in zip(our_rows, their_rows, strict=True):
        for column, (a, b) in enumerate(zip(mine, other, strict=True)):
            if a == b or is_meaningless(report, other, column, noise):
                continue
            if is_angle(report, column):
                assert abs((float(a) - float(b) + 180) % 360 - 180) < 0.11, (mine, other)
            else:
                assert same_value(a, b, noise), (column, mine, other)


@pytest.mark.parametrize("mode", ["snap", "daily number=3", "duty number=2", "direct", "peakday"])
def test_summary_matches_opendss_and_grows(mode, tmp_path):
    circuit, engine = both(case("ieee13"), f"set loadmult=0.9\nsolve mode={mode}")
    export(circuit, engine, "export summary", tmp_path)
    ours, theirs = map(cells, export(circuit, engine, "export summary", tmp_path))
    assert len(ours) == len(theirs) == 3
    assert ours[0] == theirs[0]
    for heading, a, b in list(zip(ours[0], ours[2], theirs[2], strict=True))[1:]:
        assert same_value(a, b, 0), heading


@pytest.mark.parametrize(
    "statement",
    ["voltages mine.csv", "powers kva mine.csv", "y t mine.csv", "summary file=mine.csv"],
)
def test_a_file_name_follows_the_arguments(statement, tmp_path):
    assert written(dssflow.loads(SMALL + "solve"), f"export {statement}") == tmp_path / "mine.csv"


def test_the_case_name_leads_the_file_name():
    circuit = dssflow.loads(SMALL + "solve\nset casename=../peak")
    assert written(circuit, "export v") == Path.cwd() / ".._peak_EXP_VOLTAGES.csv"


def test_an_autotransformer_reports_the_power_that_passes_through_it():
    more = "new autotrans.t buses=[b c] kvs=[12.47 4.16] kvas=[9000 9000]\nnew load.c 3 c 4.16 500"
    rows = cells(written(dssflow.loads(f"{SMALL}{more}\nsolve"), "export powers"))
    high, low = (float(row[2]) for row in rows if row[0] == "AutoTrans.T")
    assert (high, low) == pytest.approx((500, -500), abs=0.5)


def test_an_unrated_overload_keeps_its_columns():
    circuit = dssflow.loads(SMALL + "edit line.a normamps=0 emergamps=50\nsolve")
    header, row = cells(written(circuit, "export overloads"))
    amps = abs(circuit.solve().currents("line.a")[0])
    assert float(dict(zip(header, row, strict=True))["%Emergency"]) == pytest.approx(2 * amps, 1e-3)


@pytest.mark.parametrize("report", ["voltages", "seqvoltages", "loads", "ynodelist", "nodenames"])
def test_names_stay_text(report):
    circuit = dssflow.loads(SMALL + """new load.+x bus1='@sum(1,"2")'\nnew line.b b "@sum(1,2)" """)
    circuit.run("disable load.+x\nnew load.-y bus1=b\nsolve")
    names = [row[0] for row in cells(written(circuit, f"export {report}")) if row]
    assert any(name.upper().startswith(("'@SUM(1,2)", "'-Y")) for name in names)
    assert not any(name.startswith(("@", "-", "+")) for name in names)


def test_a_report_never_replaces_a_script():
    Path("feeder.dss").write_text(SMALL + "solve\nexport summary feeder.dss")
    with pytest.raises(dssflow.ScriptError, match="not overwritten"):
        dssflow.load("feeder.dss")


def test_a_report_before_any_solve_is_not_written():
    assert notes("new circuit.a\nexport voltages") == [
        "Export Voltages wrote nothing: the circuit has not been solved"
    ]
    assert not list(Path.cwd().iterdir())


def test_no_load_voltages_are_those_of_opendss_and_are_called_so(tmp_path):
    circuit, engine = both(SMALL)
    ours, theirs = map(cells, export(circuit, engine, "export voltages", tmp_path))
    assert [row[3] for row in ours] == [row[3] for row in theirs]
    assert "no-load voltages" in circuit.warnings[-1].message


@pytest.mark.parametrize(
    ("steps", "note"),
    [
        ("solve\nload.b.kw=1", "before the last edits"),
        ("solve\nnew line.c b c", "before the last edits"),
        ("solve\nline.a.length=1\nexport y", "before the last edits"),
        ("solve\nline.a.phases=1", "Line.a was rewired"),
        ("solve maxiterations=2 tolerance=1e-14", "did not converge"),
    ],
)
def test_a_doubtful_solution_is_warned_of(steps, note):
    assert note in notes(f"{SMALL}{steps}\nexport currents")[-1]


def test_options_and_meters_set_after_a_solve_leave_it_current():
    assert notes(SMALL + "solve\nset showexport=yes\nnew monitor.m line.a\nexport currents") == []
