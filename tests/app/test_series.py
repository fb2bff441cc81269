import io
import json
import pickle
import signal
import sys
from pathlib import Path

import numpy as np
import pytest

import dssflow
from dssflow.cli import main
from dssflow.solver.studies import backlog, progress
from recordings import BATTERY, FEEDER

METERS = "new monitor.m line.ab\nnew energymeter.m line.ab\n"
# At hour 3 the load is far more than the line can carry.
COLLAPSE = """
new circuit.c basekv=12.47
new line.a bus1=sourcebus bus2=b r1=3 x1=6
new loadshape.s npts=6 mult=(1 1.2 40 0.9 1 1.1)
new load.b bus1=b kw=1000 daily=s vminpu=0 vlowpu=0
new monitor.m line.a 2
new energymeter.m line.a
set voltagebases=[12.47]
calcvoltagebases
"""


@pytest.fixture
def circuit():
    return dssflow.loads(FEEDER + BATTERY + METERS)


@pytest.fixture
def interrupt_after_five_steps(monkeypatch, heeds_ctrl_c):
    record = backlog.record

    def interrupting(simulation, frame):
        if simulation.records.steps == 5:
            signal.raise_signal(signal.SIGINT)
        record(simulation, frame)

    monkeypatch.setattr(backlog, "record", interrupting)


def test_a_series_equals_its_steps_one_at_a_time(circuit):
    solutions = list(circuit.copy().steps("daily", stepsize="30m", steps=48))
    series = circuit.solve_series("daily", stepsize=1800, steps=48)
    assert series.nodes == circuit.nodes
    assert series.converged.all()
    np.testing.assert_array_equal(series.hours, np.arange(1, 49) / 2)
    np.testing.assert_allclose(series.pu, [each.pu for each in solutions], atol=1e-8)
    assert series.taps["sub"].tolist() == [each.taps["sub"] for each in solutions]
    assert len(set(series.capacitors["c"])) > 1
    with pytest.raises(ValueError, match="read-only"):
        series.voltages[0, 0] = 0


def test_chosen_nodes_and_buses(circuit):
    everything = circuit.copy().solve_series("daily")
    some = circuit.solve_series("daily", nodes=["D.2", "f"])
    assert some.nodes == ["d.2", "f.3", "f.1"]
    columns = [everything.nodes.index(node) for node in some.nodes]
    np.testing.assert_array_equal(some.pu, everything.pu[:, columns])
    assert circuit.solve_series(nodes=[], steps=2).voltages.shape == (2, 0)
    assert len(circuit.solve_series(nodes="a", steps=0)) == 0


def test_without_a_mode_the_run_goes_on(circuit):
    whole = circuit.copy().solve_series("daily")
    circuit.solve_series("daily", steps=10)
    circuit = pickle.loads(pickle.dumps(circuit))
    rest = circuit.solve_series(steps=14)
    np.testing.assert_allclose(rest.pu, whole.pu[10:], atol=1e-8)
    assert len(circuit.readings("m")) == circuit.hour == 24


def test_a_failed_step_is_reported_and_the_rest_are_kept():
    circuit = dssflow.loads(COLLAPSE)
    with pytest.warns(dssflow.DSSWarning, match="did not converge .* 1 of 6 steps, at hour 3;"):
        series = circuit.solve_series("daily", steps=6, tolerance=1e-9)
    assert series.converged.tolist() == [True, True, False, True, True, True]
    np.testing.assert_allclose(series.voltages[4], series.voltages[0], rtol=1e-8)
    assert len(circuit.readings("m")) == 6
    assert np.isfinite(circuit.registers("m")["kWh"])


def test_controls_that_do_not_settle_are_reported_and_the_run_goes_on(circuit):
    circuit.run("regcontrol.sub.vreg=128 maxtapchange=1\nset maxcontroliter=3")
    with pytest.warns(dssflow.DSSWarning, match="controls did not settle .* at hour 1"):
        series = circuit.solve_series("daily")
    assert len(series) == 24
    assert not series.converged[0]
    assert series.converged.sum() > 12


def test_the_command_line_fails_for_a_failed_step(capsys):
    Path("a.dss").write_text(COLLAPSE + "solve mode=daily number=6")
    assert main(["run", "a.dss", "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["failed_hours"] == [3.0]


@pytest.mark.parametrize("mode", ["daily", "time"])
def test_ctrl_c_leaves_the_finished_steps(circuit, mode, request):
    whole = circuit.copy().solve_series(mode, steps=12)
    request.getfixturevalue("interrupt_after_five_steps")
    with pytest.raises(KeyboardInterrupt):
        circuit.solve_series(mode, steps=12)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert len(circuit.last_series) == len(circuit.readings("m")) == circuit.hour == 5
    np.testing.assert_allclose(circuit.last_series.pu, whole.pu[:5], atol=1e-8)
    np.testing.assert_allclose(circuit.solve_series(steps=7).pu, whole.pu[5:], atol=1e-8)


def test_ctrl_c_on_the_command_line_exports_what_was_recorded(interrupt_after_five_steps, capsys):
    Path("a.dss").write_text(FEEDER + BATTERY + METERS + "solve mode=yearly demandinterval=yes")
    assert main(["run", "a.dss"]) == 130
    assert "stopped at hour 5" in capsys.readouterr().err
    for name in ("small_Mon_m_1.csv", "small/DI_yr_0/DI_Totals_1.csv"):
        assert len(Path(name).read_text().splitlines()) == 6


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_only_on_a_terminal(circuit, monkeypatch, is_terminal):
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "SECONDS_BEFORE_BAR", 0.0)
    monkeypatch.setenv("TERM", "xterm")
    circuit.solve_series("daily")
    assert "/24" in screen.getvalue() if is_terminal else not screen.getvalue()


def test_the_event_log(circuit):
    series = circuit.solve_series("daily")
    hours = {event.hour for event in circuit.events if event.element.lower() == "regulator.sub"}
    assert hours >= set(series.hours[1:][np.diff(series.taps["sub"]) != 0]) != set()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: c.solve_series(), "no time steps"),
        (lambda c: c.steps("snap"), "no time steps"),
        (lambda c: c.steps("peakday"), "starts at hour 0"),
        (lambda c: c.solve_series("harmonic"), "no time steps"),
        (lambda c: c.solve_series("daily", steps=-1), "at least 0"),
        (lambda c: c.solve_series("daily", stepsize="soon"), "soon"),
        (lambda c: c.solve_series("daily", nodes=["a.4"]), "no node"),
        (lambda c: c.solve_series("daily", nodes=["a.0"]), "ground"),
        (lambda c: c.solve_series("yearly", steps=40_000_000), "past the limit"),
        (lambda c: c.readings("n"), "not defined"),
        (lambda c: c.readings("m")["V9"], "no channel"),
        (lambda c: c.registers("line.ab"), "no registers"),
    ],
)
def test_refusals_change_nothing(circuit, call, message):
    circuit.run("solve\nsample")
    with pytest.raises(dssflow.DSSError, match=message):
        call(circuit)
    assert circuit.run("get mode") == "snap"
    assert len(circuit.readings("m")) == 1
