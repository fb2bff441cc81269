"""Random sessions on both engines: they agree, or dssflow has warned of that very step.

A warning excuses nothing else. Where a script can have OpenDSS do what was asked, both engines are
given it and must agree from there on. A warning that the step does not foresee fails the test.
"""

import os
import warnings
from functools import cache

import numpy as np
import opendssdirect
import pytest

import dssflow
from parity.random_edits import RandomSession
from support import opendss, phasors

# A longer run: DSSFLOW_RANDOM_EDITS=3000 pytest tests/parity/test_random_edits.py
COUNT = int(os.environ.get("DSSFLOW_RANDOM_EDITS", "40"))
LIMIT = 1e-6
LIVE_ISLAND = "its island has lost the source"
NO_BASE = "a dead bus with no voltage base"
# It tells of the circuit and not of a difference, so it excuses none.
UNFED = "no source feeds it"
OF_SOLVES = [LIVE_ISLAND, NO_BASE, "queued before it was disabled"]


def perform(engine, actions):
    for action in actions:
        if isinstance(action, str):
            engine.Text.Command(action)
        else:
            interface, name = action[0].split(".")
            getattr(getattr(engine, interface), name)(*action[1:])


def warnings_of(engine, actions):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        perform(engine, actions)
    return [str(each.message) for each in caught if UNFED not in str(each.message)]


def assert_same_solution(ours, theirs):
    # OpenDSS never settles on a dead bus that has no voltage base.
    assert ours.Solution.Converged() >= theirs.Solution.Converged(), "convergence"
    assert ours.Circuit.AllNodeNames() == theirs.Circuit.AllNodeNames(), "nodes"
    got, wanted = (phasors(engine.Circuit.AllBusVolts()) for engine in (ours, theirs))
    error = np.max(np.abs(got - wanted) / np.maximum(np.abs(wanted), 277.0))
    assert error < LIMIT, f"{error:.1e} pu"
    assert ours.Solution.DblHour() == pytest.approx(theirs.Solution.DblHour())


def assert_same_samples(ours, theirs):
    got, wanted = [], []
    for engine, samples in (ours, got), (theirs, wanted):
        engine.Monitors.SaveAll()
        engine.Monitors.First()
        if engine.Monitors.SampleCount():
            samples += [engine.Monitors.Channel(channel) for channel in (1, 2)]
    if got or wanted:
        np.testing.assert_allclose(got, wanted, rtol=1e-5, atol=1e-2)


def take(step, ours, theirs, given):
    """Take one step on both engines. False when no later step can be compared."""
    try:
        perform(theirs, step.actions)
    except opendssdirect.DSSException as error:
        assert "Max Control Iterations" in str(error), error
        return False
    fresh = warnings_of(ours, step.actions)
    foreseen = OF_SOLVES if step.solves else [step.warning] if step.warning else []
    assert all(any(words in each for words in foreseen) for each in fresh), fresh
    given += fresh

    def has_warned(words):
        return bool(words) and any(words in each for each in given)

    if step.adds_nodes:
        # OpenDSS would start the new nodes from whatever its memory holds.
        theirs.Text.Command("init")
    if has_warned(step.warning):
        if step.remedy is None:
            return False
        perform(theirs, step.remedy)
        assert not warnings_of(ours, step.remedy)
    if step.solves:
        is_dead = np.array(ours.Circuit.AllBusVMag()) == 0.0
        if not (np.array(theirs.Circuit.AllBusVMag())[is_dead] < 1e-4).all():
            assert has_warned(LIVE_ISLAND), "a live island"
            return False
        if is_dead.any() and has_warned(NO_BASE):
            return False
        assert_same_solution(ours, theirs)
        assert_same_samples(ours, theirs)
    return True


def play(steps):
    """The warnings that dssflow gave. A failure lists the session so far."""
    ours, theirs, given = dssflow.dss.NewContext(), opendss(), []
    for number, step in enumerate(steps, 1):
        try:
            if not take(step, ours, theirs, given):
                break
        except Exception as error:
            error.add_note("\n".join(str(a) for each in steps[:number] for a in each.actions))
            raise
    return given


@cache
def warnings_in_session(seed, kernel):
    return play(list(RandomSession(seed).steps()))


@pytest.mark.parametrize("seed", range(COUNT))
def test_a_random_session_agrees_with_opendss(seed, kernel):
    warnings_in_session(seed, kernel)


def test_most_sessions_give_no_warning(kernel):
    assert sum(not warnings_in_session(seed, kernel) for seed in range(20)) > 12
