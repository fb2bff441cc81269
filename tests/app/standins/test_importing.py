"""`stand_in()` and `dssflow python`, in processes of their own."""

import os
import subprocess
import sys

import pytest

IS_OURS = "import opendssdirect; print(opendssdirect.Basic.Version().startswith('dssflow'))"
CHILDREN = """
import multiprocessing, subprocess, sys

def where(_):
    import importlib.util
    return type(importlib.util.find_spec("py_dss_interface").loader).__name__

if __name__ == "__main__":
    import dssflow
    dssflow.stand_in()
    for method in multiprocessing.get_all_start_methods():
        with multiprocessing.get_context(method).Pool(1) as pool:
            print(*pool.map(where, [0]), flush=True)
    subprocess.run([sys.executable, "-c", "import children; print(children.where(0))"])
"""


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


def dssflow_python(*arguments, **options):
    return python("-m", "dssflow", "python", *arguments, **options)


def test_nothing_changes_until_it_is_asked_for_and_an_earlier_import_is_warned_of():
    code = f"import dssflow, dssflow.standins.dss\n{IS_OURS}\ndssflow.stand_in()\n{IS_OURS}"
    done = python("-c", code)
    assert done.stdout.split() == ["False", "True"]
    assert "opendssdirect was imported before stand_in()" in done.stderr


def test_children_of_every_kind_find_the_stand_ins(tmp_path):
    (tmp_path / "children.py").write_text(CHILDREN)
    found = python("children.py").stdout.split()
    assert set(found) == {"StandInFinder"} and len(found) >= 2


def test_a_program_has_its_arguments_streams_and_status_and_no_real_engine(tmp_path):
    (tmp_path / "study.py").write_text("""
import sys
import opendssdirect.Loads, win32com.client, py_dss_interface, dss.ICircuit
from opendssdirect.utils import run_command
from opendssdirect.Circuit import Name
from opendssdirect import enums, Bases
from dss.enums import SolveModes
from win32com.client import gencache, makepy
run_command("New Circuit." + input())
assert isinstance(opendssdirect.Loads, Bases.Iterable) and SolveModes is enums.SolveModes
assert isinstance(dss.DSS.ActiveCircuit, dss.ICircuit.ICircuit)
assert gencache.EnsureDispatch("OpenDSSEngine.DSS").Start(0)
assert sys.stdout is sys.__stdout__ and "dss_python_backend" not in sys.modules
try:
    import dss.plot
except ImportError as error:
    print(error)
print(__name__, Name(), *sys.argv)
sys.exit(7)
""")
    done = dssflow_python("study.py", "--help", "--", "--shadow", input="mine")
    assert (done.returncode, done.stderr) == (7, "")
    assert done.stdout.splitlines() == [
        "dss.plot is not offered by dssflow",
        "__main__ mine study.py --help -- --shadow",
    ]


def test_the_environment_can_ask_for_the_older_names_of_properties():
    code = """from dss import DSS
DSS("New Circuit.c")
print(*DSS.ActiveCircuit.ActiveElement.AllPropertyNames[:2])"""
    done = dssflow_python("-c", code, env={**os.environ, "DSSFLOW_PROPERTY_NAMES": "legacy"})
    assert done.stdout == "bus1 basekv\n"


def test_the_users_own_dss_and_sitecustomize_and_the_rest_of_pywin32_stay(tmp_path):
    library = tmp_path / "library"
    (library / "win32com/client").mkdir(parents=True)
    for name in ("__init__", "dynamic", "gencache", "makepy"):
        text = "Dispatch = DispatchEx = EnsureDispatch = main = 'real {}'.format"
        (library / f"win32com/client/{name}.py").write_text(text)
    (library / "win32com/__init__.py").touch()
    (library / "sitecustomize.py").write_text("print('customized')")
    (tmp_path / "dss.py").write_text("NAME = 'own'")
    (tmp_path / "study.py").write_text(
        "import dss; from win32com.client import Dispatch\n"
        "print(dss.NAME, Dispatch('Excel'), Dispatch('OpenDSSEngine.DSS').Version[:7])"
    )
    done = dssflow_python("-m", "study", env={**os.environ, "PYTHONPATH": str(library)})
    assert done.stdout.splitlines()[-2:] == ["customized", "own real Excel dssflow"]


@pytest.mark.parametrize(
    "arguments", [["-I", "x.py"], ["-u", "-BE", "x.py"], ["-W", "error", "-S"]]
)
def test_flags_that_would_leave_opendss_in_place_are_refused(arguments):
    done = dssflow_python(*arguments)
    assert done.returncode == 2 and "would not load the stand-ins" in done.stderr
