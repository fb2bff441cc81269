"""A warning marks an answer that is not the one meant, and nothing else."""

import pytest

import dssflow

FEEDER = "New Circuit.c bus1=s basekv=12.47\nNew Line.l bus1=s bus2=b\nNew Load.a bus1=b\n"


def warnings_of(text):
    return [(each.location.line, each.message) for each in dssflow.loads(FEEDER + text).warnings]


@pytest.mark.parametrize(
    "text",
    [
        "New Storage.s bus1=b kwhstored=80 kwhrated=80 %idlingkvar=0",
        "New Storage.s bus1=b %stored=50 state=charge",
        "New Line.x bus1=b bus2=c\nOpen Line.x\nClose Line.x",
        "Solve\nOpen Line.l 1\nSolve\nDisable Line.l\nSolve",
        "New Fault.f bus1=b phases=3\nSolve",
    ],
)
def test_what_changes_nothing_is_not_warned_of(text):
    assert warnings_of(text) == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("New Storage.s bus1=b kwhstored=40 kwhrated=80", "fills the unit"),
        ("New Storage.s bus1=b %idlingkvar=2", "does nothing"),
        ("Close Line.l 3", "none of its terminals"),
        ("New Load.x bus1=lost\nSolve\nSolve", "no source feeds"),
        ("New Load.x bus1=z.3.1 phases=1 conn=delta\nSolve mode=daily", "no source feeds"),
        ("New Load.x bus1=b.1.4 phases=2\nSolve", "no source feeds"),
        ("New Load.x bus1=c\nNew Line.x bus1=b.1 bus2=c.1 phases=1\nSolve", "every phase"),
    ],
)
def test_what_changes_the_answer_is_warned_of_once(text, words):
    ((line, message),) = warnings_of(text)
    assert line == 4
    assert words in message


def test_a_load_that_is_added_later_is_looked_at_too():
    assert [line for line, _ in warnings_of("Solve\nNew Load.x bus1=lost\nSolve")] == [5]
