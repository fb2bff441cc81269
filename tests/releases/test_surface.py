"""A program written against any release keeps working: the surface may grow, and nothing else."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from releases.surface import describe

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/surface.json"))
PROJECT = tomllib.loads((HERE.parents[1] / "pyproject.toml").read_text())["project"]


def sorted_out(words):
    """The names that can be given by place, those that can by keyword, and the defaults."""
    by_place, by_keyword, defaults, is_past_star = [], [], {}, False
    for word in words:
        name, has_default, default = word.partition("=")
        if word == "/":
            by_keyword.clear()
        elif word.startswith("*"):
            is_past_star = True
        else:
            by_place += [name] * (not is_past_star)
            by_keyword.append(name)
            defaults[name] = default if has_default else None
    return by_place, by_keyword, defaults


def takes_every_call_of(old, new):
    places, keywords, defaults = sorted_out(old)
    new_places, new_keywords, new_defaults = sorted_out(new)
    stars = [
        {word.count("*") for word in each if word.strip("*") != word != "*"} for each in (old, new)
    ]
    renamed = dict(zip(places, new_places, strict=False))
    kept = {renamed.get(name, name): default for name, default in defaults.items()}
    return (
        stars[0] <= stars[1]
        and len(places) <= len(new_places)
        and all(name in new_keywords and renamed.get(name, name) == name for name in keywords)
        and all(default in (None, new_defaults[name]) for name, default in kept.items())
        and all(default is not None for name, default in new_defaults.items() if name not in kept)
    )


def breaks(old, new):
    for key, words in old.items():
        if key not in new:
            yield f"{key} is gone"
        elif key.startswith("call "):
            if not takes_every_call_of(words, new[key]):
                yield f"{key} took ({', '.join(words)}), and takes ({', '.join(new[key])})"
        elif lost := [word for word in words if word not in new[key]]:
            yield f"{key} lacks {' '.join(lost)}"


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_all_that_a_release_offered_is_there(release):
    recorded = json.loads((release / "surface.json").read_text())
    present = describe(sorted(release.glob("*.dss")), PROJECT["optional-dependencies"])
    assert list(breaks(recorded, present)) == []


def test_the_first_release_is_on_record():
    assert RELEASES[0].name == "1.0.0"


@pytest.mark.parametrize(
    ("old", "new", "is_kept"),
    [
        ("a b=1", "a b=1 c=2 * d=3 **more", True),
        ("a * b=1", "a=0 b=1", True),
        ("a /", "other", True),
        ("a b=1", "a", False),
        ("a b=1", "a b", False),
        ("a b=1", "a b=2", False),
        ("a b=1", "a * b=1", False),
        ("a b=1", "a c=0 b=1", False),
        ("a", "other", False),
        ("a", "a /", False),
        ("a", "a * b", False),
        ("a *values", "a * b=1", False),
        ("a **named", "a *values", False),
    ],
)
def test_which_changes_of_a_signature_count_as_breaks(old, new, is_kept):
    assert takes_every_call_of(old.split(), new.split()) == is_kept


def test_a_loss_counts_as_a_break_and_an_addition_does_not():
    old = {"members a": ["x", "y"], "members b": ["x"], "members c": ["x"]}
    new = {"members a": ["x"], "members b": ["x", "z"], "members d": ["x"]}
    assert list(breaks(old, new)) == ["members a lacks y", "members c is gone"]


def test_the_program_has_both_its_names():
    assert "dssflow" in PROJECT["scripts"]
    command = [sys.executable, "-m", "dssflow", "run", "missing.dss"]
    assert subprocess.run(command, capture_output=True).returncode == 2
