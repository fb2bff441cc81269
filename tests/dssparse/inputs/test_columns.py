"""Which column of a table is read, as which numbers, and what is said about it."""

import contextlib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dssflow
from dssflow.dssparse.inputs.tables import Request, Table
from dssflow.model.core.location import Source
from support import opendss

STAMPED = "2024-01-13 01:00,500,50\n2024-01-13 02:00,600,60\n2024-01-13 03:00,700,70\n"
KW = [1250.5, 980, 2100]


def read(text, source, npts=3):
    """The values of a shape, and its warnings."""
    Path("t.csv").write_text(text, encoding="utf-8")
    given = f"mult=(file=t.csv {source})" if source.startswith(("col", "header")) else source
    circuit = dssflow.loads(f"New LoadShape.s npts={npts} {given}")
    return circuit.loadshapes["s"].mult.tolist(), " ".join(w.message for w in circuit.warnings)


@pytest.mark.parametrize(
    "text",
    [
        STAMPED,
        "time,kw,kvar\n" + STAMPED,
        "Meter report,,\ntime stamp,kw,kvar\n" + STAMPED,
        "2024 meter 7 8\n" + STAMPED,
        STAMPED.replace("\n", "\n\n"),
        STAMPED + "Total,1800,180\n",
        STAMPED.replace(",", "\t"),
    ],
)
def test_a_space_counts_as_in_opendss_where_that_column_holds_numbers(text):
    values, said = read(text, "col=3")
    assert (values, "a space or a run of tabs" in said) == ([500, 600, 700], True)
    values, said = read(text, "col=2")
    assert (values, "a space" in said) == ([500, 600, 700], False)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (STAMPED, 3),
        (STAMPED, 4),
        (STAMPED.replace("2024-01-13", "13 Jan 2024"), 3),
        ('"a b",5,6\n"c",7,8\n"d e",9,1', 2),
        ("1,,5,6\n2,,7,8\n3,,9,1", 3),
        ("1\t\t5\t6\n2\t\t7\t8\n3\t\t9\t1", 2),
        ("1,'5'\n2,'6'\n3,'7'", 2),
    ],
)
def test_the_column_is_that_of_opendss(text, column):
    values, _ = read(text, f"col={column}")
    engine = opendss(f"New Circuit.c\nNew LoadShape.s npts=3 mult=(file=t.csv col={column})")
    assert values == engine.LoadShape.PMult()


def test_names_of_one_and_of_two_words_leave_the_column_between_commas():
    assert read("north side,5,1\nsouth,6,1\neast,7,1", "col=2") == ([5, 6, 7], "")


@pytest.mark.parametrize("old", ["500", "700"])
def test_a_bad_cell_in_the_first_or_last_row_is_no_heading(old):
    with pytest.raises(dssflow.ScriptError, match=f"'ca. {old}'"):
        read(STAMPED.replace(old, f"ca. {old}"), "col=2")


def test_between_semicolons_a_space_does_not_count_and_is_warned_of():
    values, said = read(STAMPED.replace(",", ";"), "col=3")
    assert (values, "would be the one with 500" in said) == ([50, 60, 70], True)


def test_a_list_of_names_is_the_first_column():
    Path("t.csv").write_text("sep=;\n\nA;5\nb c;6 ! note\n")
    circuit = dssflow.loads("New Circuit.c\nNew Transformer.t buses=(file=t.csv)")
    assert circuit.transformers["t"].buses == ("a", "b c")


def test_a_gap_is_no_reason_to_read_another_column():
    with pytest.raises(dssflow.ScriptError, match="column 3 holds 'n/a'"):
        read(STAMPED.replace("600", "n/a"), "col=3")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('1,"1,250.5"\n2,980\n3,"2,100"', KW),
        ('1,"1,250",0.95\n2,980,0.95\n3,"2,100",0.95', [1250, 980, 2100]),
        ('1,"1.250,5"\n2,980\n3,"2.100"', KW),
        ('1,"1,25,050.5"\n2,980\n3,"2,100"', [125050.5, 980, 2100]),
        ("1;1.250,5\n2;980\n3;2.100", KW),
        ("1;1.250;0,95\n2;980;0,9\n3;2.100;1", [1250, 980, 2100]),
        ("1;1 250,5\n2;980\n3;2\u202f100", KW),
        ("1;1\u2019250.5\n2;980\n3;2'100", KW),
        ("1\t1.250,5\n2\t980\n3\t2.100", KW),
        ("1\t1,250.5\n2\t980\n3\t2,100", KW),
        ("1;1,250\n2;0,980\n3;2,100", [1.25, 0.98, 2.1]),
        ("1,1.250\n2,1\n3,2.100", [1.25, 1, 2.1]),
        ("1,500,50\n2,600,60,checked\n3,700,70,", [500, 600, 700]),
    ],
)
def test_thousands_separators_are_read_where_the_table_shows_which_they_are(text, expected):
    assert read(text, "col=2")[0] == expected


@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("1,250.5\n980.2\n2,100.5", "csvfile=t.csv"),
        ("1,250.5\n980.2\n2,100.5", "col=1"),
        ("1,250.5\n1,980.2\n2,100.5", "csvfile=t.csv"),
        ("1 250\n1 980\n2 100", "csvfile=t.csv"),
        ("1 250,5\n980\n970", "csvfile=t.csv"),
        ("1.250\n980\n2.100", "csvfile=t.csv"),
        ("1.250,5\n980,2\n2.100,5", "csvfile=t.csv"),
        ('1,"1,250"\n2,980\n3,"2,100"', "col=2"),
        ("1;1.250\n2;1.980\n3;2.100", "col=2"),
        ("1,1,250,0.9\n2,980,0.9\n3,2,100,0.9", "col=2"),
        ("1,1,250,0.9\n2,980,0.9\n3,2,100,0.9", "col=3"),
        ("1,1 250\n2,1 980\n3,2 100", "col=2"),
        ("1 1 250\n2 980\n3 2 100", "col=2"),
        ("hour,kw\n1,1,250\n2,1,980\n3,2,100", "col=2 header=yes"),
        ("hour,kw\n1,0,5\n2,0,6\n3,0,7", "col=2 header=yes"),
    ],
)
def test_otherwise_they_are_refused(text, source):
    with pytest.raises(dssflow.ScriptError, match="thousands") as caught:
        read(text, source)
    assert caught.value.file.endswith("t.csv")


@pytest.mark.parametrize(
    "title",
    [
        "2024 load profile",
        "2024, load profile",
        "15 min data",
        "0.4 kV feeder",
        "15-minute",
        "2024-01-13",
        "2024\nkW",
    ],
)
@pytest.mark.parametrize("rows", ["0.5\n0.6\n0.7", "0.5,9\n0.6,9\n0.7,9", "0.5;9\n0.6;9\n0.7;9"])
def test_a_title_that_starts_with_a_number_is_a_title(title, rows):
    values, said = read(f"{title}\n{rows}", "csvfile=t.csv")
    assert (values, "passed over" in said) == ([0.5, 0.6, 0.7], True)


def test_a_header_of_numbers_is_skipped_when_the_script_says_so():
    assert read("1;2\n1;5\n2;6\n3;7", "col=2 header=yes") == ([5, 6, 7], "")


def test_a_first_row_with_a_remark_is_data():
    values, said = read("0.5,midnight\n0.6\n0.7", "csvfile=t.csv")
    assert (values, "may be a title" in said) == ([0.5, 0.6, 0.7], True)


@pytest.mark.parametrize(
    ("text", "source", "is_warned"),
    [
        ("1,0.5\n2,0.6\n3,0.7\n4,0.8", "csvfile=t.csv", True),
        ("1,500\n2,600\n3,700\n4,800", "csvfile=t.csv", True),
        ("h;p\n0;0,5\n0,25;0,6\n0,5;0,7\n0,75;1", "header=yes", True),
        ("1,0.5,0\n2,0.6,0\n3,0.7,0\n4,0.8,0", "pqcsvfile=t.csv", True),
        ("1,0.5\n2,0.6\n3,0.7\n4,0.8", "interval=0 csvfile=t.csv", False),
        ("1,0.5\n2,0.6\n3,0.7\n4,0.8", "hour=(file=t.csv) mult=(file=t.csv col=2)", False),
        ("1\n2\n3\n4", "csvfile=t.csv", False),
    ],
)
def test_hours_that_are_taken_for_values_are_warned_of(text, source, is_warned):
    assert ("looks like time" in read(text, source, npts=4)[1]) == is_warned


@pytest.mark.parametrize("source", ["csvfile=t.csv", "col=1", "mult=(5 6 7 8)"])
def test_more_values_than_points_are_warned_of(source):
    values, said = read("5\n6\n7\n8", source)
    assert (values, "4 values for 3 points" in said) == ([5, 6, 7], True)


def test_decimal_commas_in_a_list_part_values_with_a_warning():
    values, said = read("", "mult=(0,5 0,6 0,7)", npts=6)
    assert (values, "a decimal mark is a point" in said) == ([0, 5, 0, 6, 0, 7], True)
    assert not dssflow.loads("New XYCurve.c npts=2 points=(0,1 1,2)").warnings


@pytest.mark.parametrize(
    ("text", "places", "warning"),
    [
        ("bus,x,y\ns,1,2\nBus 12,3,4\nelsewhere,5,6", {"s": (1, 2), "bus 12": (3, 4)}, None),
        ('s 1, 2\n"bus 12" 3 4', {"s": (1, 2), "bus 12": (3, 4)}, None),
        ('s,"1,250.5","2,000"', {"s": (1250.5, 2000)}, None),
        ("1,2,s\n3,4,5", {}, "places a bus"),
        ("s,east,2\nbus 12,3,4", {"bus 12": (3, 4)}, "line 1 names bus s"),
        ("bus 12,3,4\ns,1", {"bus 12": (3, 4)}, "line 2 names bus s"),
        ("s,1,2\nS,3,4", {"s": (3, 4)}, "line 2 places bus s again"),
    ],
)
def test_coordinates(text, places, warning):
    Path("xy.csv").write_text(text)
    circuit = dssflow.loads(
        'New Circuit.c bus1=s\nNew Line.l bus1=s bus2="bus 12"\nBusCoords xy.csv'
    )
    found = circuit._interpreter.model.coordinates
    assert {bus: found[bus] for bus in ("s", "bus 12") if bus in found} == places
    assert [warning in each.message for each in circuit.warnings] == [True] * bool(warning)


cells = st.sampled_from(["0", "1", "2", "3", "980", "250", "1.250", "2.100", "0.5", "-7", "2024"])


@settings(max_examples=400)
@given(
    st.integers(1, 3).flatmap(
        lambda n: st.lists(st.lists(cells, min_size=n, max_size=n), min_size=1, max_size=5)
    ),
    st.sampled_from([",", ", ", " ", "\t"]),
    st.sampled_from([(0,), (1,), (0, 1)]),
    st.sampled_from(["", "a\n", "a,b\n", "1,2\n"]),
)
def test_the_quick_reading_of_a_plain_table_is_the_careful_one(rows, gap, columns, header):
    text = header + "\n".join(map(gap.join, rows))
    source, request, results = Source("t", text), Request(columns, bool(header)), []
    for reader in (Table(text).read, Table(text).read_any):
        with contextlib.suppress(dssflow.ScriptError):
            values, *said = reader(source, request)
            results.append((values.tolist(), said))
    assert results[:1] == results[1:]
