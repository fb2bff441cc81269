"""`like=` and the conductors of the copy."""

import warnings

import pytest

import dssflow
from support import last_solution, opendss, voltage_error

SIZES = {
    "Load": "kw=900",
    "Generator": "kw=900",
    "PVSystem": "kva=900 pmpp=800",
    "Storage": "kwrated=900 kva=900 kwhrated=5000 state=discharging",
    "Capacitor": "kvar=900",
    "Reactor": "kvar=900",
}
CONVERTERS = ["Load", "Generator", "PVSystem", "Storage"]


def script(kind, phases, conn, copy):
    kv = 7.2 if (phases, conn) == (1, "wye") else 12.47
    return f"""New Circuit.c basekv=12.47
        New Line.l bus1=sourcebus bus2=b length=3
        New {kind}.a bus1=b phases={phases} conn={conn} kv={kv} {SIZES[kind]}
        New {kind}.b {copy}
        Set voltagebases=[12.47] tolerance=1e-10 maxiterations=100
        CalcVoltageBases
        Solve"""


def error_against(ours, theirs):
    return voltage_error(last_solution(dssflow.loads(ours)), opendss(theirs))


@pytest.mark.parametrize("kind", CONVERTERS)
def test_a_copied_delta_ends_on_ground_as_in_opendss(kind):
    text = script(kind, 3, "delta", "like=a bus1=b")
    with pytest.warns(dssflow.DSSWarning, match="ends the last leg on ground"):
        assert error_against(text, text) < 1e-7


@pytest.mark.parametrize("kind", SIZES)
@pytest.mark.parametrize("phases", [1, 2, 3])
@pytest.mark.parametrize("conn", ["wye", "delta"])
@pytest.mark.parametrize("original", ["wye", "delta"])
def test_conn_after_like_gives_a_true_copy_in_both_engines(kind, phases, conn, original):
    text = script(kind, phases, original, f"like=a bus1=b conn={conn}")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert error_against(text, text) < 1e-7


@pytest.mark.parametrize("kind", sorted(SIZES.keys() - {"Load"}))
@pytest.mark.parametrize("phases", [1, 2])
def test_a_conductor_that_opendss_loses_is_kept_with_a_warning(kind, phases):
    bare = script(kind, phases, "delta", "like=a bus1=b")
    with pytest.warns(dssflow.DSSWarning, match="loses a conductor"):
        assert error_against(bare, bare.replace("like=a", "like=a conn=delta")) < 1e-7


def test_save_says_that_it_cannot_hold_the_grounded_leg(tmp_path):
    with pytest.warns(dssflow.DSSWarning):
        circuit = dssflow.loads(script("Load", 3, "delta", "like=a bus1=b"))
    with pytest.warns(dssflow.DSSWarning, match="present state of Load.b"):
        circuit.run(f'Save Circuit dir="{tmp_path}"')
