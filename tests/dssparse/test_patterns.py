import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dssflow import ScriptError
from dssflow.dssparse.patterns import Pattern

atoms = st.sampled_from(["a", "B", "1", ".", r"\d", "[ab]", "[^a]", r"\."])
repeats = st.sampled_from(["", "", "*", "+", "?", "{2}", "{1,2}", "{2,}", "*?"])
expressions = st.recursive(
    st.tuples(atoms, repeats).map("".join),
    lambda inner: st.one_of(
        st.lists(inner, min_size=2, max_size=3).map("".join),
        st.tuples(inner, inner, repeats).map(lambda parts: "({}|{}){}".format(*parts)),
    ),
    max_leaves=5,
)


@settings(max_examples=300)
@given(
    st.sampled_from(["", "^"]), expressions, st.sampled_from(["", "$"]), st.text("ab1.", max_size=6)
)
def test_it_matches_what_a_backtracking_engine_matches(start, body, end, name):
    expression = start + body + end
    pattern, is_match = Pattern(expression), bool(re.search(expression, name, re.IGNORECASE))
    assert pattern.finds(name) == is_match
    assert not is_match or any(text in name for text in pattern.texts)


@pytest.mark.parametrize("expression", ["(a+)+$", "(a|aa)*c$", "^(.*)*(.*)*x", "a*" * 30 + "c"])
def test_a_pattern_that_backtracks_without_end_elsewhere_finishes(expression):
    assert not Pattern(expression).finds("a" * 200 + "b")


@pytest.mark.parametrize("expression", ["*", "a**", "(a", "a)", r"(a)\1", "(?=a)", "[z-a]", "["])
def test_a_pattern_that_cannot_be_read_is_refused(expression):
    with pytest.raises(ScriptError, match="the pattern"):
        Pattern(expression)
