import ast
import re
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dssflow
from dssflow.dssparse import syntax
from dssflow.dssparse.syntax import columns, parse


def items(text):
    return [[(name, value) for name, _, value in line] for _, line in parse(text)]


@pytest.mark.parametrize(
    "text",
    [
        "New Load.a kw=1 bus1=x",
        "  New\tLoad.a   kw = 1, bus1 =x,",
        "New Load.a kw=1 bus1=x ! kv=3",
        "New Load.a kw=1 bus1=x// kv=3",
        "New Load.a kw=1 bus1=x//kv=3",
        "New Load.a kw=1, bus1=x//kv=3",
        "New \"Load.a\" kw=(1) bus1='x'",
        "New Load.a kw=[1], bus1={x}",
        "New Load.a kw=1 bus1='x",
        "/* New Load.b\nkw=2\n*/ kw=3\nNew Load.a kw=1 bus1=x",
        "/**/\nNew Load.a kw=1 bus1=x\n  /* never closed\nNew Load.b",
    ],
)
def test_spellings_of_one_statement(text):
    assert items(text) == [[("", "New"), ("", "Load.a"), ("kw", "1"), ("bus1", "x")]]


def test_a_block_comment_between_plain_lines():
    assert parse("a\n/* b\nc\n*/\nd") == ((1, (("", "", "a"),)), (5, (("", "", "d"),)))


def test_quotes_keep_comment_marks_and_a_single_slash_is_part_of_a_word():
    assert items('x="a!b//c" code=4/0cu') == [[("x", "a!b//c"), ("code", "4/0cu")]]


def test_a_quote_is_never_cut_short_at_an_equals_sign():
    assert items("x 'a=b' (c = d") == [[("", "x"), ("", "a=b"), ("", "c = d")]]


def test_a_long_run_of_plain_lines_keeps_its_numbers():
    assert parse("a=b/c\n" * 250) == tuple((n, (("a", "=", "b/c"),)) for n in range(1, 251))


def test_no_pattern_is_possessive_or_atomic(capsys):
    """Python 3.11.2, which Debian 12 has, matches such groups wrongly."""
    texts = [terminal.pattern.to_regexp() for terminal in syntax._parser().terminals]
    for package in (dssflow, dssflow.dssparse, dssflow.model, dssflow.solver):
        for path in Path(package.__file__).parent.rglob("*.py"):
            if "import re\n" in (source := path.read_text(encoding="utf-8")):
                constants = (n for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Constant))
                texts += [each.value for each in constants if isinstance(each.value, str)]
    for text in filter(re.compile(r"[*+?}]\+|\(\?>").search, texts):
        with suppress(re.error):
            re.compile(text, re.DEBUG)
        assert not re.search("POSSESSIVE|ATOMIC", capsys.readouterr().out), text


def test_a_comma_of_its_own_is_an_empty_value():
    assert items("a=[1] , b=2") == [[("a", "1"), ("", ""), ("b", "2")]]


def test_line_numbers_count_blank_lines_and_comments():
    assert [line for line, _ in parse("\n! c\na b\nc\n\nd=[1]\n//\ne")] == [3, 4, 6, 8]


def test_columns_of_names_and_values():
    assert columns("New Load.a kw=1  x = [2]") == [(1, 1), (5, 5), (12, 15), (18, 22)]


@given(st.text(alphabet="ab1 \t=,!/*\"'([{}])~\n\u00a0\x0b", max_size=30))
def test_any_text_parses_and_a_trailing_comment_changes_no_plain_line(text):
    statements = parse(text)
    assert all(line for _, line in statements)
    if not set(text) & set("\"'([{/"):
        assert parse(text.replace("\n", "!\n") + "!") == statements
