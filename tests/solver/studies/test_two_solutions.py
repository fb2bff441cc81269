"""Where there are two solutions, windows and both kernels follow that of plain stepping."""

import numpy as np
import pytest

import dssflow
from dssflow.solver.studies.windows import Windows

STEPS = 90


def weak_feeder(seed):
    """Loads of every model that a noisy swing drives past both ends of their band, and back."""
    rng = np.random.default_rng(seed)
    lines = [f"new circuit.c bus1=b0 basekv=12.47 pu={rng.uniform(1.03, 1.07):.3f}"]
    for number, model in enumerate(rng.permutation([*range(1, 9), 4, 4, 3]), 1):
        swing = (
            0.55 + 0.45 * np.sin(np.arange(STEPS) / rng.uniform(5, 9)) + rng.normal(0, 0.03, STEPS)
        )
        place = rng.choice(["phases=3 kv=12.47", "phases=3 kv=12.47 conn=delta", "phases=1 kv=7.2"])
        lines += [
            f"new line.l{number} bus1=b{number - 1} bus2=b{number} r1=0.7 x1=1.1 r0=1 x0=2",
            "~ c1=0 c0=0",
            f"new loadshape.s{number} npts={STEPS} mult={swing.round(4).tolist()}",
            f"new load.a{number} bus1=b{number} {place} kw={rng.uniform(200, 400):.0f} pf=0.88 "
            f"model={model} cvrwatts=0.8 cvrvars=3 zipv=[.2 .3 .5 .1 .6 .3 .86] daily=s{number} "
            f"vminpu={rng.uniform(0.93, 0.97):.3f} vmaxpu={rng.uniform(1.01, 1.03):.3f}",
        ]
    lines += [
        "set voltagebases=[12.47]",
        "calcv",
        "set mode=daily controlmode=off maxiterations=200",
    ]
    return "\n".join(lines)


def one_by_one(script, tolerance, monkeypatch):
    with monkeypatch.context() as plain:
        plain.setenv("DSSFLOW_NUMBA", "0")
        plain.setattr(Windows, "solve", lambda *_, **__: None)
        return dssflow.loads(script).solve_series(steps=STEPS, tolerance=tolerance)


@pytest.mark.parametrize(("tolerance", "limit"), [(1e-9, 1e-7), (1e-4, 1e-6)])
@pytest.mark.parametrize("seed", range(8))
def test_a_run_is_its_steps_one_by_one(seed, tolerance, limit, monkeypatch):
    script = weak_feeder(seed)
    wanted = one_by_one(script, tolerance, monkeypatch)
    found = dssflow.loads(script).solve_series(steps=STEPS, tolerance=tolerance)
    assert wanted.pu.min() < 0.92 and wanted.pu[:, -3:].max() > 0.98
    # A load on a jump of its law may never settle; the steps before the first such one count.
    sound = int(np.argmin([*wanted.converged, False]))
    assert found.converged[:sound].all()
    assert np.abs(found.voltages - wanted.voltages)[:sound].max(initial=0) / 7200 < limit


def test_the_feeders_do_have_two_solutions(monkeypatch):
    """Otherwise the test above would pass for windows that forget where each step began."""
    gaps = []
    for seed in range(8):
        wanted = one_by_one(weak_feeder(seed), 1e-9, monkeypatch)
        with monkeypatch.context() as forgetful:
            forgetful.setenv("DSSFLOW_NUMBA", "0")
            forgetful.setattr(
                "dssflow.solver.studies.windows._chained", lambda *each: (each[3], STEPS)
            )
            found = dssflow.loads(weak_feeder(seed)).solve_series(steps=STEPS, tolerance=1e-9)
        sound = int(np.argmin([*wanted.converged, False]))
        gaps.append(np.abs(found.pu - wanted.pu)[:sound].max(initial=0))
    assert sum(gap > 1e-5 for gap in gaps) >= 4, gaps


def test_ckt5(corpus, kernel, monkeypatch):
    master = corpus / "Version8/Distrib/EPRITestCircuits/ckt5/Master_ckt5.dss"
    circuit = dssflow.load(master, out=".")
    circuit.run("set mode=yearly controlmode=off tolerance=1e-8 maxiterations=100")
    circuit.run("disable energymeter.*")
    found = circuit.copy().solve_series(steps=120)
    monkeypatch.setenv("DSSFLOW_NUMBA", "0")
    monkeypatch.setattr(Windows, "solve", lambda *_, **__: None)
    assert np.abs(found.pu - circuit.solve_series(steps=120).pu).max() < 1e-7
