"""Names match as in OpenDSS, and different bytes are different names."""

from pathlib import Path

import pytest

import dssflow
from support import assert_same_voltages, opendss

FEEDER = """New Circuit.c bus1=s
New Line.{0} bus1=s bus2={0}
New Transformer.t buses=[{0} "{1}"] kvs=[115 12.47] ! {1}
Redirect loads.dss
"""


def load(first, second, encoding):
    Path("main.dss").write_bytes(FEEDER.format(first, second).encode(encoding))
    Path("loads.dss").write_bytes(f"New Load.l bus1={second}.1.2.3 kw=300".encode(encoding))
    return dssflow.load("main.dss")


@pytest.mark.parametrize(
    ("first", "second", "encoding"),
    [
        ("南站", "娘站", "gbk"),
        ("bus南", "bus娘", "gbk"),
        ("変電所", "東ライン", "cp932"),
        ("本町あ", "ポート", "cp932"),
        ("滋賀", "電", "cp932"),
        ("功能", "許", "cp950"),
        ("ШИНА", "шина", "cp1251"),
        ("CAFÉ", "café", "cp1252"),
        ("straße", "STRASSE", "utf-8"),
        ("ΟΔΟΣ", "οδος", "utf-8"),
        ("\ufa10", "\u585a", "utf-8"),
    ],
)
def test_two_names_stay_two_buses(first, second, encoding):
    circuit = load(first, second, encoding)
    engine = opendss("Redirect main.dss\nSolve")
    solution = circuit.solve()
    assert len(solution.nodes) == engine.Circuit.NumNodes() == 9
    assert abs(solution.voltages) == pytest.approx(engine.Circuit.AllBusVMag(), rel=1e-5)
    assert dssflow.load(circuit.save("saved.dss")).solve().nodes == solution.nodes


def test_bytes_of_another_code_page_are_spelled_out():
    assert load("南站", "娘站", "gbk").solve().nodes[3::3] == ["%c4%cf%d5%be.1", "%c4%ef%d5%be.1"]


@pytest.mark.parametrize(
    ("first", "second", "encoding", "reason"),
    [("CAFÉ", "café", "cp1252", "only A to Z"), ("ソア", "ソヂ", "cp932", "Shift-JIS")],
)
def test_names_that_fold_alike_are_kept_apart_with_a_warning(first, second, encoding, reason):
    circuit = load(first, second, encoding)
    assert len(circuit.solve().nodes) == 9
    assert reason in circuit.warnings[0].message
    assert circuit.warnings[0].location.line == 3


def test_plain_letters_match_in_either_case_beside_other_bytes():
    script = "New Circuit.c bus1=南站A\nNew Load.l bus1=南站a"
    Path("a.dss").write_bytes(script.encode("gbk"))
    assert len(dssflow.load("a.dss").solve().nodes) == 3


def test_a_stray_byte_leaves_the_unicode_names_of_a_file_alone():
    script = "New Circuit.c bus1=VOILÀ\nNew Load.l bus1=voilà".encode() + b" ! 20\xb0C"
    Path("a.dss").write_bytes(script)
    assert dssflow.load("a.dss").solve().nodes == ["voilà.1", "voilà.2", "voilà.3"]


def test_curly_quotes_of_the_western_code_page():
    script = "New Circuit.c bus1=\u201cLe Café\u201d\u00a0basekv=11"
    Path("a.dss").write_bytes(script.encode("cp1252"))
    assert dssflow.load("a.dss").solve().nodes[0] == "le café.1"


@pytest.mark.parametrize(("upper", "lower"), [("İZMİR", "izmir"), ("ΟΔΟΣ", "οδοσ")])
def test_case_folds_letter_by_letter(upper, lower):
    circuit, _ = assert_same_voltages(
        f"New Circuit.c bus1=s\nNew Line.{upper} bus1=s bus2={upper}\n"
        f"New Load.l bus1={lower} kv=115\nEdit Line.{lower} length=9"
    )
    assert circuit.lines[upper].length == 9


def test_a_separate_accent_is_the_same_letter_with_a_warning():
    circuit = dssflow.loads("New Circuit.c bus1=caf\u00e9\nNew Load.l bus1=cafe\u0301")
    assert len(circuit.solve().nodes) == 3
    assert "two in OpenDSS" in circuit.warnings[0].message
