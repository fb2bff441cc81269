"""Plot and dssflow plot: what is drawn, and where it goes."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.colors import to_hex

import dssflow
from dssflow.cli import main
from dssflow.dssparse.reports.plots.canvas import COLOURS, Canvas
from dssflow.dssparse.reports.plots.feeder_map import plot_layer
from dssflow.dssparse.reports.plots.layer import Layer
from reporting import MIXED, SMALL, notes, written
from support import SETTLE, both, last_solution

DAY = f"""{SMALL}
new loadshape.day npts=3 interval=8 mult=[0.5 1 0.7] qmult=[0.1 0.2 0.3]
load.b.daily=day
new monitor.m line.a 2
solve mode=daily stepsize=8h number=3
"""


@pytest.fixture
def drawn(monkeypatch):
    """Run a statement and give its figure's axes, without the cost of a file."""
    canvases = []
    monkeypatch.setattr(Canvas, "save", lambda canvas, _, name: canvases.append(canvas) or name)

    def draw(circuit, statement):
        circuit.run(statement)
        return canvases.pop().panels

    return draw


def points(axes, colour):
    found = [each for each in axes.collections if to_hex(each.get_color()[0]) == colour]
    return np.concatenate([each.get_segments() for each in found]).reshape(-1, 2)


def has_point(found, *point):
    return np.isclose(found, point, atol=1e-7).all(axis=1).any()


def test_a_profile_shows_each_phase_at_the_distances_of_opendss(drawn):
    circuit, engine = both(MIXED, SETTLE)
    (axes,) = drawn(circuit, "plot profile ph=primary")
    for bus, phase in (("mid", 1), ("far", 3), ("end", 2)):
        engine.Circuit.SetActiveBus(bus)
        pu = engine.Bus.puVmagAngle()[2 * sorted(engine.Bus.Nodes()).index(phase)]
        assert has_point(points(axes, COLOURS[phase - 1]), engine.Bus.Distance(), pu)
    assert axes.get_xlabel() == "Distance from the meter (km)"
    assert {0.95, 1.05} <= {line.get_ydata()[0] for line in axes.lines}


def test_without_a_meter_distances_count_from_the_source(drawn):
    circuit = dssflow.loads(SMALL + "new line.twin sourcebus b length=3 units=km\nsolve")
    (axes,) = drawn(circuit, "plot profile phases=2 profilescale=120kft")
    assert has_point(points(axes, COLOURS[1]), 3 / 0.3048, 120 * last_solution(circuit).pu[4])
    assert len(axes.collections) == 1
    assert axes.get_xlabel() == "Distance from the source (kft)"


def test_a_low_voltage_network_has_a_profile_by_default(drawn):
    script = SMALL.replace("12.47", "0.4").replace("kw=2000", "kv=0.4 kw=10")
    assert len(drawn(dssflow.loads(script + "solve"), "plot profile")[0].collections) == 3


def test_a_map_colours_phases_and_widens_with_power(drawn):
    (axes,) = drawn(dssflow.loads(MIXED + "solve"), "plot circuit power max=2000 n n c1=$00ff0000")
    assert any(
        np.array_equal(segment, [[4, 2], [4, 3]])
        for segment in points(axes, COLOURS[1]).reshape(-1, 2, 2)
    )
    widths = [max(each.get_linewidths()) for each in axes.collections]
    assert widths[0] > 2 * widths[-1]


def test_a_voltage_map_is_coloured_by_the_lowest_phase(drawn):
    circuit = dssflow.loads(SMALL + "setbusxy sourcebus 0 0\nsetbusxy b 1 1\nsolve")
    (axes,) = drawn(circuit, "plot type=circuit quantity=voltage")
    lines = axes.collections[-1]
    assert np.array_equal(lines.get_segments(), [[[0, 0], [0.5, 0.5]], [[1, 1], [0.5, 0.5]]])
    assert np.array_equal(lines.get_array(), last_solution(circuit).pu.reshape(2, 3).min(axis=1))


def test_a_feeder_without_coordinates_is_laid_out_and_says_so(drawn):
    (axes,) = drawn(dssflow.loads(SMALL + "new line.c b c\nsolve"), "plot circuit capacity")
    assert len(np.unique(np.concatenate(axes.collections[-1].get_segments()), axis=0)) == 3
    assert not axes.axison
    assert "not to scale" in axes.figure.texts[0].get_text()


def test_a_layer_outlines_what_is_outside_its_limits_and_greys_what_it_lacks():
    state = dssflow.loads(SMALL + "new line.c b c\nnew line.d c d")._interpreter
    values = {"b": 10.0, "c": 1000.0, "d": np.inf}
    layer = Layer("Hosting", "kW", values, limits=(50.0, np.inf), is_logarithmic=True)
    canvas = plot_layer(state.model, state.simulation.network.numbering, layer)
    unknown, outside, known = canvas.axes.collections
    assert (len(unknown.get_segments()), len(outside.get_segments())) == (1, 2)
    np.testing.assert_allclose(known.norm(known.get_array()), [1, 1, 1, 0, 0], atol=0.01)
    assert known.norm(100.0) == pytest.approx(0.5)


def test_a_load_shape_is_drawn_at_its_hours(drawn):
    (axes,) = drawn(dssflow.loads(DAY), "plot loadshape object=day")
    assert [line.get_xydata().tolist() for line in axes.lines] == [
        [[8, 0.5], [16, 1], [24, 0.7]],
        [[8, 0.1], [16, 0.2], [24, 0.3]],
    ]


def test_a_long_shape_keeps_its_extremes(drawn):
    values = np.ones(100_000)
    values[[777, 55_555]] = 9, -3
    values.tofile("long.dbl")
    circuit = dssflow.loads(SMALL + "new loadshape.long npts=100000 dblfile=long.dbl")
    (line,) = drawn(circuit, "plot loadshape")[0].lines
    assert (line.get_ydata().min(), line.get_ydata().max()) == (-3, 9)


def test_a_monitor_has_a_panel_for_each_unit(drawn):
    circuit, engine = both(DAY)
    engine.Monitors.First()
    volts, amps = drawn(circuit, "plot monitor object=m channels=(1 3 7)")
    assert (volts.get_ylabel(), amps.get_ylabel()) == ("Voltage (V)", "Current (A)")
    np.testing.assert_allclose(amps.lines[0].get_ydata(), engine.Monitors.Channel(7), rtol=1e-4)
    (pu,) = drawn(circuit, "plot type=monitor obj=m channels=[1] base=[7200]")
    np.testing.assert_allclose(
        pu.lines[0].get_ydata() * 7200, engine.Monitors.Channel(1), rtol=1e-5
    )


def test_a_plot_that_is_drawn_again_replaces_none():
    circuit = dssflow.loads(SMALL + "solve\nplot profile\nplot profile")
    assert [path.name for path in circuit.files_written] == [
        "small_Profile.png",
        "small_Profile_2.png",
    ]
    assert circuit.files_written[0].read_bytes().startswith(b"\x89PNG")


def test_names_are_not_read_as_formulas():
    script = SMALL.replace("circuit.small", r"circuit.$\nonsense$") + r"new line.c b $\frac$"
    circuit = dssflow.loads(script + "\nsetbusxy b 0 0\nsetbusxy $\\frac$ 1 1\nsolve")
    path = written(circuit, "plot circuit labels=y file=map.svg")
    assert ElementTree.parse(path).getroot().tag.endswith("svg")
    assert r"$\frac$" in path.read_text()


@pytest.mark.parametrize(
    ("statement", "note"),
    [
        ("disable monitor.m\ndisable line.a\nsolve\nplot circuit", "no branch"),
        ("plot profile phases=7", "Phases is one of"),
        ("plot profile file=a.exe", "must end in .png or .svg"),
        ("plot loadshape object=none", "LoadShape.none is not defined"),
        ("new loadshape.empty\nplot loadshape object=empty", "has no points"),
        ("plot monitor object=m channels=[99]", "none of these channels"),
        ("plot monitor object=m channels=[x]", "in channels"),
        ("new monitor.late line.a\nplot monitor object=late", "has no samples"),
    ],
)
def test_a_plot_that_cannot_be_drawn_only_warns(statement, note):
    assert note in notes(DAY + statement)[-1]
    assert not list(Path.cwd().iterdir())


def test_without_matplotlib_there_is_one_note(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    (note,) = notes(DAY + "plot profile\nplot loadshape object=day\nplot monitor object=m")
    assert "plot extra" in note


def test_pyplot_is_never_imported():
    code = f"import sys, dssflow; dssflow.loads({SMALL!r} + 'solve\\nplot profile')"
    code += "; assert 'matplotlib' in sys.modules and 'matplotlib.pyplot' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_command_solves_and_draws(capsys, tmp_path):
    (tmp_path / "model").mkdir()
    Path("model/small.dss").write_text(SMALL)
    assert main(["plot", "model/small.dss", "-o", "profile.svg"]) == 0
    assert capsys.readouterr().out == f"{tmp_path / 'profile.svg'}\n"
    assert "Phase 3" in Path("profile.svg").read_text()
    assert main(["plot", "model/small.dss", "monitor"]) == 2
    assert "name the Monitor" in capsys.readouterr().err
