"""Show and Dump: OpenDSS's file names, our layout, the solution's numbers."""

import re
from pathlib import Path

import numpy as np
import pytest

import dssflow
from dssflow.dssparse.reports.registry import reports
from reporting import MIXED, SMALL, case, notes, written
from support import SETTLE, assert_same_voltages, both, last_solution, phasors

GEOMETRY = """
new circuit.poles
new wiredata.acsr gmrac=0.0244 diam=0.721 rac=0.306 runits=mi radunits=in gmrunits=ft
new linegeometry.arm nconds=4 nphases=3 reduce=yes
~ cond=1 wire=acsr x=-4 h=28 units=ft
~ cond=2 wire=acsr x=-1.5 h=28 units=ft
~ cond=3 wire=acsr x=3 h=28 units=ft
~ cond=4 wire=acsr x=0 h=24 units=ft
"""


@pytest.fixture(scope="module")
def mixed():
    return both(MIXED, SETTLE)


def shown(circuit, statement):
    circuit.run(f'set datapath="{Path.cwd()}"')
    return written(circuit, statement).read_text()


def row(text, *start):
    """The rest of the first row that begins with these words."""
    rows = (line.split() for line in text.splitlines())
    return next(words[len(start) :] for words in rows if tuple(words[: len(start)]) == start)


@pytest.mark.parametrize(
    "arguments",
    """v, voltages ln nodes, voltage ll node, v ln elements, v ll seq, currents, curr elem resid,
    currents y e, powers, powers kva elem, powers mva, powers e, losses, taps, overloads, buses,
    elements, elements load, isolated, ratings, y, mismatch, convergence, busflow Mid kva e,
    lineconstants""".split(","),
)
def test_files_have_the_names_that_opendss_gives(mixed, arguments, tmp_path):
    circuit, engine = mixed
    statement = f"show {arguments.strip()}"
    engine(f'set datapath="{tmp_path}"')
    engine(statement)
    theirs = {path.name for path in tmp_path.iterdir()}
    for name in theirs:
        (tmp_path / name).unlink()
    assert shown(circuit, statement).startswith("mixed: ")
    assert {path.name for path in tmp_path.iterdir()} == theirs


def test_voltages(mixed):
    circuit, engine = mixed
    engine.Circuit.SetActiveBus("mid")
    pu, degrees = engine.Bus.puVmagAngle()[2:4]
    assert row(shown(circuit, "show v ln nodes"), "mid", "2")[2:] == [f"{degrees:.2f}", f"{pu:.5f}"]
    between = abs(phasors(engine.Bus.VLL())[2])
    assert row(shown(circuit, "show v ll nodes"), "mid", "3-1")[1] == f"{between:.2f}"
    zero, positive, negative = (f"{volts:.2f}" for volts in engine.Bus.SeqVoltages())
    sequences = row(shown(circuit, "show v"), "mid")
    assert [sequences[0], sequences[2], sequences[4]] == [positive, negative, zero]


def test_currents_and_powers(mixed):
    circuit, engine = mixed
    engine.Circuit.SetActiveElement("line.back")
    element, start = engine.CktElement, ("Line.back", "2", "mid")
    amps, power = abs(phasors(element.Currents())[3]), phasors(element.Powers())[3:]
    assert row(shown(circuit, "show currents elements"), *start, "3")[0] == f"{amps:.3f}"
    assert row(shown(circuit, "show currents"), *start)[1] == f"{element.SeqCurrents()[4]:.3f}"
    assert row(shown(circuit, "show powers kva e"), *start, "3")[2] == f"{power[0].real:.3f}"
    assert row(shown(circuit, "show powers mva"), *start)[0] == f"{power.sum().real / 1000:.4f}"
    assert "Line.spur" not in shown(circuit, "show busflow mid")


def test_losses_taps_and_overloads(mixed):
    circuit, engine = mixed
    losses = shown(circuit, "show losses")
    assert f"The losses are {engine.Circuit.Losses()[0] / 1000:.3f} kW" in losses
    assert row(losses, "Line")[0] == f"{engine.Circuit.LineLosses()[0]:.3f}"
    engine.RegControls.First()
    assert (
        int(row(shown(circuit, "show taps"), "rc", "reg", "2")[0]) == engine.RegControls.TapNumber()
    )
    percent = dict(zip(engine.PDElements.AllNames(), engine.PDElements.AllPctNorm(), strict=True))
    worst_first = [name for name in sorted(percent, key=percent.get)[::-1] if percent[name] > 100]
    assert re.findall(r"^\w+\.\w+", shown(circuit, "show overloads"), re.M) == worst_first


def test_isolated_lists_what_an_open_switch_cuts_off(mixed):
    names = re.findall(r"^\w+\.\w+", shown(mixed[0], "show isolated"), re.M)
    assert names == ["island.1", "island.2", "island.3", "Load.cut"]


def test_line_codes_are_those_that_opendss_writes(tmp_path):
    circuit, engine = both(GEOMETRY)
    engine(f'set datapath="{tmp_path}"')
    matrices = []
    for side in (engine, circuit.run):
        side("show lineconstants 60 mi 100")
        code = dssflow.loads("new circuit.a\nredirect LineConstantsCode.dss").linecodes["arm"]
        assert code.units == "mi"
        matrices.append(
            [
                x
                for matrix in (code.rmatrix, code.xmatrix, code.cmatrix)
                for row in matrix
                for x in row
            ]
        )
    np.testing.assert_allclose(*matrices, rtol=1e-5)


@pytest.mark.parametrize("before", ["", "solve"])
def test_line_constants_leave_their_rho_as_in_opendss(before, tmp_path):
    feeder = """
    new line.a sourcebus.1.2.3.0 b.1.2.3.0 geometry=arm length=9 units=mi
    new load.a phases=1 bus1=b.1 kv=66 kw=9000"""
    show = f'set datapath="{tmp_path}"\nshow lineconstants 60 mi 5000'
    circuit, _ = assert_same_voltages(GEOMETRY.replace("reduce=yes", ""), feeder, before, show)
    assert any("leaves its rho" in warning.message for warning in circuit.warnings)


def test_dump_lists_properties():
    circuit = dssflow.loads(SMALL)
    assert "    kW = 2000\n" in shown(circuit, "dump load.* debug")
    everything = shown(circuit, "dump")
    assert "Line.a\n" in everything
    assert "    Tolerance = 0.0001\n" in everything


@pytest.mark.parametrize(
    ("statement", "note"),
    [
        ("export zll", "Export ZLL is not offered"),
        ("plot daisy", "Plot Daisy is not offered"),
        ("show voltagez", "did you mean 'Voltages'?"),
        ("show busflow nowhere", "there is no bus 'nowhere'"),
        ("new line.z b c.x\nshow buses", "Show Buses wrote nothing: Line.z"),
        ("dump line.none", "Line.none is not defined"),
    ],
)
def test_the_script_goes_on_after_a_report_that_cannot_be_made(statement, note):
    circuit = dssflow.loads(f"{SMALL}solve\n{statement}\nnew load.later bus1=b")
    assert note in circuit.warnings[-1].message
    assert "later" in circuit.loads
    assert not circuit.files_written


def every_report():
    chosen = [(verb, name) for verb, name in reports() if verb != "Plot"]
    return "".join(f"{verb} {name}\n" for verb, name in chosen if not name.startswith("Monitor"))


@pytest.mark.parametrize("script", ["new circuit.a", "new circuit.a\nsolve", MIXED])
def test_every_report_copes_with_a_bare_or_unsolved_circuit(script):
    assert not any("not offered" in note for note in notes(f"{script}\n{every_report()}"))


def test_reports_leave_later_results_alone():
    script = case("ieee13") + "\n{0}solve\n{0}load.671.kw=300\n{0}solve"
    plain, reported = (dssflow.loads(script.format(text)) for text in ("", every_report()))
    assert len(reported.files_written) > 30
    assert np.array_equal(last_solution(plain).voltages, last_solution(reported).voltages)
