"""The files of monitors and meters, cell by cell against OpenDSS's."""

import csv
from pathlib import Path

import pytest

import dssflow
from recordings import BATTERY, FEEDER
from support import opendss

METERS = """
new monitor.vi line.bc 2
new monitor.pq line.ab mode=1 ppolar=no
new energymeter.head transformer.sub 1 phasevoltagereport=yes
new energymeter.far line.ce 1 mask=(0 0 0.5)
"""
INTERVALS = "set demandinterval=yes diverbose=yes overloadreport=yes voltexceptionreport=yes"


def cells(path):
    def value(text):
        try:
            return float(text)
        except ValueError:
            return text.strip().lower()

    rows = csv.reader(path.read_text().splitlines(), skipinitialspace=True)
    return [[value(text) for text in row] for row in rows]


def written_by_both(script):
    """Each file's rows, ours and theirs."""
    ours, theirs = Path("ours").absolute(), Path("theirs").absolute()
    theirs.mkdir()
    dssflow.loads(FEEDER + METERS + script, out=ours)
    opendss(FEEDER, f'set datapath="{theirs}"', METERS, script)
    # Only an engine's first context has its number in the names.
    for path in list(theirs.rglob("*_.csv")):
        path.rename(path.with_stem(f"{path.stem}1"))
    names = [{each.relative_to(root) for each in root.rglob("*.csv")} for root in (ours, theirs)]
    assert names[0] == names[1]
    return {name.name: (cells(ours / name), cells(theirs / name)) for name in names[0]}


def assert_same_tables(tables, **tolerance):
    assert tables
    for name, (ours, theirs) in tables.items():
        assert len(ours) == len(theirs), name
        for mine, reference in zip(ours, theirs, strict=True):
            near = [x if isinstance(x, str) else pytest.approx(x, **tolerance) for x in reference]
            assert mine == near, name


def test_monitor_exports():
    tables = written_by_both("solve mode=daily stepsize=50m\nexport monitors all\nshow monitor pq")
    assert sorted(tables) == ["small_Mon_pq_1.csv", "small_Mon_vi_1.csv"]
    assert_same_tables(tables, rel=1e-5)


def test_register_exports():
    exports = "export meters\nexport generators\nexport pvsystem_meters\nexport storage_meters\n"
    actions = "export meters /m\nedit energymeter.head action=save\n"
    tables = written_by_both(
        f"{BATTERY}solve mode=daily\n{exports}solve year=2\n{exports}{actions}"
    )
    assert len(tables["small_EXP_METERS.csv"][0]) == 5
    assert_same_tables(tables, abs=0.501)  # OpenDSS rounds to whole numbers


def test_zone_dump_and_unserved_loads():
    script = "solve mode=daily number=18\nenergymeter.head.action=zonedump\nexport unserved"
    tables = written_by_both(script)
    assert len(tables["small_EXP_UNSERVED.csv"][0]) > 3
    assert_same_tables(tables, abs=1e-3)


@pytest.mark.parametrize(
    "script",
    [
        f"set mode=daily\n{INTERVALS}\nsolve",
        f"set mode=yearly number=9 casename=study\n{INTERVALS} year=1\nsolve\nsolve\nclosedi",
    ],
)
def test_demand_interval_files(script):
    tables = written_by_both("solve normvminpu=0.99 normvmaxpu=1.021\n" + script)
    assert len(tables) == 10
    assert len(tables["DI_Overloads_1.csv"][0]) > 20
    # OpenDSS heads two columns that it never fills.
    del tables["head_PhaseVoltageReport_1.csv"][1][0][-2:]
    assert_same_tables(tables, rel=1e-6, abs=1e-5)


def test_each_year_has_its_folder_and_clear_closes_the_last():
    years = "set mode=yearly number=3 demandinterval=yes\nsolve year=1\nsolve year=2\nclear"
    dssflow.loads(FEEDER + METERS + years)
    for year in (1, 2):
        assert len(cells(Path(f"small/DI_yr_{year}/DI_Totals_1.csv"))) == 4
        assert cells(Path(f"small/DI_yr_{year}/Totals_1.csv"))[1][0] == year


def test_shown_reports():
    shows = "show meters\nshow zone far\nshow eventlog\nshow generators\nshow unserved"
    circuit = dssflow.loads(f"{FEEDER}{METERS}solve mode=daily number=18\n{shows}")
    meters, zone, events, generators, unserved = (p.read_text() for p in circuit.files_written)
    assert f"{circuit.registers('far')['Zone kWh']:.3f}" in meters
    assert "Line.ce\n\tGenerator.g\n\tTransformer.shop\n\t\tLoad.low\n" in zone
    assert len(events.splitlines()) == len(circuit.events) > 0
    assert f"{circuit.registers('generator.g')['kWh']:.3f}" in generators
    assert "LOW" in unserved


@pytest.mark.parametrize("report", ["export monitors nope", "show monitor", "show zone nope"])
def test_a_report_of_nothing_only_warns(report):
    with pytest.warns(dssflow.DSSWarning, match="wrote nothing"):
        assert not dssflow.loads(FEEDER + METERS + report).files_written


def test_names_stay_text_and_files_stay_in_their_folder():
    script = f"""{FEEDER}
        new "energymeter.=cmd/../../x" line.ab
        new "monitor.../../m" line.ab
        set mode=daily casename=../up
        {INTERVALS}
        solve
        export meters
        export monitors all
        """
    circuit = dssflow.loads(script, out="out")
    assert all(path.is_relative_to(Path("out").absolute()) for path in circuit.files_written)
    texts = [cell for path in circuit.files_written for row in cells(path) for cell in row]
    assert "'=cmd/../../x" in texts
    assert not any(str(cell).startswith("=") for cell in texts)
