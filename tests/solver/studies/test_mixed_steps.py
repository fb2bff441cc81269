"""Compiled steps mix their iterations at a tight tolerance, which must show in nothing but time."""

import numpy as np
import pytest

import dssflow
from dssflow.solver.studies.windows import Windows

STEPS = 48


def regulated_feeder(peak_kw, seed=0):
    """Constant power down to any voltage, so that a heavy load has a second, lower solution."""
    rng = np.random.default_rng(seed)
    lines = [
        "new circuit.c bus1=head basekv=12.47",
        "new transformer.t buses=[head b0] kvs=[12.47 12.47] kvas=[9e4 9e4] xhl=0.1",
        "new regcontrol.r transformer=t winding=2 vreg=122 band=1 ptratio=60 ctprim=300 r=2",
    ]
    for number in range(1, 9):
        swing = 0.65 + 0.3 * np.sin(np.arange(STEPS) / 2.5) + rng.uniform(-0.05, 0.05, STEPS)
        lines += [
            f"new line.l{number} bus1=b{number - 1} bus2=b{number} r1=0.7 x1=1.1 r0=1 x0=2",
            f"new loadshape.s{number} npts={STEPS} mult={swing.round(4).tolist()}",
            f"new load.a{number} bus1=b{number} kv=12.47 kw={peak_kw / 8} pf=0.9 daily=s{number}",
            "~ vminpu=0.1 vlowpu=0.05 vmaxpu=2",
        ]
    lines += [
        "new load.odd bus1=b5.2 phases=1 kv=7.2 kw=40",
        "set voltagebases=[12.47]",
        "calcv",
        "set mode=daily maxcontroliter=50",
    ]
    return "\n".join([*lines, "set maxiterations=500 tolerance=1e-10"])


def both(script, monkeypatch, **settings):
    """The circuit after a run, and the series: by plain stepping, then on the test's kernel."""

    def run():
        circuit = dssflow.loads(script)
        return circuit, circuit.solve_series(steps=STEPS, **settings)

    with monkeypatch.context() as plain:
        plain.setenv("DSSFLOW_NUMBA", "0")
        plain.setattr(Windows, "solve", lambda *_, **__: None)
        wanted = run()
    return wanted, run()


@pytest.mark.parametrize(("peak_kw", "lowest"), [(3000, 0.95), (6000, 0.85), (8000, 0.7)])
def test_up_to_the_nose_it_is_the_plain_solution(peak_kw, lowest, monkeypatch):
    (_, wanted), (_, found) = both(regulated_feeder(peak_kw), monkeypatch)
    assert wanted.converged.all() and found.converged.all() and wanted.pu.min() < lowest
    assert np.abs(found.pu - wanted.pu).max() < 1e-8


def test_a_monitor_counts_the_plain_iterations(monkeypatch):
    script = regulated_feeder(6000) + "\nnew monitor.m line.l1 mode=5"
    (wanted, _), (found, _) = both(script, monkeypatch)
    ours, theirs = (each.readings("m")["TotalIterations"] for each in (found, wanted))
    assert theirs.mean() > 10 and np.array_equal(ours, theirs)


def test_the_last_step_counts_the_plain_iterations():
    counts = []
    for numbers in ([STEPS], [1] * STEPS):
        engine = dssflow.dss.NewContext()
        engine.Text.Commands(regulated_feeder(6000))
        engine.Text.Commands([f"solve number={number}" for number in numbers])
        counts.append(engine.Solution.Iterations())
    assert counts[0] == counts[1] > 10


def test_steps_that_need_more_than_the_limit_still_fail(monkeypatch):
    script = regulated_feeder(6000)
    with pytest.warns(dssflow.DSSWarning, match="did not converge"):
        (_, wanted), (_, found) = both(script, monkeypatch, max_iterations=20)
    assert not wanted.converged.all()
    assert np.array_equal(found.converged, wanted.converged)
