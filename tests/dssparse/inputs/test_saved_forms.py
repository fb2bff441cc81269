"""Files as people save them give the same result as clean ones."""

import numpy as np
import pytest

import dssflow

SCRIPT = """! Poste de Sévigné
New Circuit.c basekv=12.47 bus1=s
New Line.l bus1=s bus2="Café" length=2
New Load.Été bus1='café' kw=900 pf=0.9
Set VoltageBases=[12.47]
CalcVoltageBases
"""
FORMS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "windows code page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "a stray zero": lambda text: text.replace("=2", "=2\0").encode(),
    "ctrl-z": lambda text: text.rstrip().encode() + b"\x1a",
    "non-breaking spaces": lambda text: text.replace(" ", "\u00a0").encode("cp1252"),
    "curly quotes": lambda text: (
        text.replace('="', "=\u201c").replace('"', "\u201d").replace("'", "\u2019").encode()
    ),
    "decomposed accents": lambda text: text.replace("'café", "'cafe\u0301").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_script(form, tmp_path):
    folder = tmp_path / "Feeder #2 (é)"
    folder.mkdir()
    (folder / "my script.dss").write_bytes(FORMS[form](SCRIPT))
    circuit = dssflow.load(folder / "my script.dss")
    expected, solution = dssflow.loads(SCRIPT).solve(), circuit.solve()
    assert list(circuit.loads) == ["été"]
    assert solution.nodes == expected.nodes
    np.testing.assert_array_equal(solution.pu, expected.pu)


def shape(tmp_path, text, source):
    (tmp_path / "day.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return dssflow.loads(f"New LoadShape.s npts=3 {source}").loadshapes["s"]


@pytest.mark.parametrize(
    "text",
    [
        "1,0.5,0.1\n2,1.25,0.2\n3,-2,0.3\n",
        "hour,P,Q\n1,0.5,0.1\n2,1.25,0.2\n3,-2,0.3",
        "Load of feeder 12, 2024\n\nhour,P,Q\n1,0.5,0.1\n\n2,1.25,0.2\n,,\n3,-2,0.3\n\n",
        "sep=;\nhour;P;Q\n1;0,5;0,1\n2;1,25;0,2\n3;-2;0,3\n;;\n",
        "1\t0,5\t0,1\n2\t1,25\t0,2\n3\t-2\t0,3",
        "1\t\t0.5\t0.1\n2\t\t1.25 \t0.2\n3\t\t-2\t0.3",
        '"1","0,5","0,1"\n"2","1,25","0,2"\n"3","-2","0,3"',
        "  1  0.5 0.1 ! first\n# more\n2, 1.25, 0.2,\n3 -2 0.3",
        "1,0.5,0.1\r\n2,1.25,0.2\r\n3,\u22122,0.3\r\n".encode("utf-16"),
    ],
)
def test_a_table_of_a_shape(text, tmp_path):
    assert shape(tmp_path, text, "mult=(file=day.csv col=2)").mult.tolist() == [0.5, 1.25, -2]
    read = shape(tmp_path, text, "interval=0 pqcsvfile=day.csv")
    assert (read.hour.tolist(), read.qmult.tolist()) == ([1, 2, 3], [0.1, 0.2, 0.3])


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("0,5\n1\n0,75", 1, "decimal comma, or two columns"),
        ("0.5\n1o0\n0.75", 2, "'1o0', which is not a number"),
        ("1o0\n0.5\n0.75", 1, "'1o0', which is not a number"),
        ("0.5\nnan\n0.75", 2, "'nan', which is not a number"),
        ("P\n0.5\n#N/A\n0.75", 3, "'#N/A', which is not a number"),
        ("n/a\n0.5\n0.75", 1, "'n/a', which is not a number"),
        ("P\n#DIV/0!\n0.5\n0.75", 2, "'#DIV/0', which is not a number"),
        ("0.5,1\n,2\n0.75,3", 2, "column 1 is empty"),
        ("only words", 1, "no row has a number"),
    ],
)
def test_a_table_that_cannot_be_trusted_names_its_line(text, line, cause, tmp_path):
    with pytest.raises(dssflow.ScriptError, match=cause) as caught:
        shape(tmp_path, text, "csvfile=day.csv")
    assert (caught.value.file, caught.value.line) == (str(tmp_path / "day.csv"), line)


def test_a_first_row_with_an_empty_cell_is_no_header(tmp_path):
    with pytest.raises(dssflow.ScriptError, match="column 2 is empty"):
        shape(tmp_path, "hour,p,q\n1,,0.1\n2,1.25,0.2\n3,1,0.3", "interval=0 pqcsvfile=day.csv")


@pytest.mark.parametrize(
    "text",
    [
        "s, 0.5, 10\nCafé, 2, -3.5",
        "Coordinates\nBus;X;Y\n\ns;0,5;10\nCafé;2;-3,5\n",
        "// survey\ns\t0,5\t10\nunplaced\t\t\nCafé\t2\t-3,5",
    ],
)
def test_a_table_of_coordinates(text, tmp_path):
    (tmp_path / "xy.csv").write_bytes(text.encode("cp1252"))
    circuit = dssflow.loads(SCRIPT + "BusCoords xy.csv")
    assert circuit._interpreter.model.coordinates == {"s": (0.5, 10), "café": (2, -3.5)}


def test_a_binary_file_is_not_taken_for_a_script(tmp_path):
    (tmp_path / "book.dss").write_bytes(b"PK\x03\x04\x14\x00\x06\x00" + bytes(range(256)))
    with pytest.raises(dssflow.ScriptError, match="not a text file"):
        dssflow.load("book.dss")
