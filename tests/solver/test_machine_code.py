"""numba is loaded only when that pays, and whatever goes wrong with it, scipy solves."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import CASES

pytestmark = pytest.mark.parametrize("kernel", ["numba"], indirect=True)

JOB = f"""
import sys, numpy, dssflow
circuit = dssflow.load({str(CASES / "ieee123.dss")!r})
circuit.solve()
circuit.run("solve mode=daily")
for _ in range(2):
    batch = circuit.solve_batch(numpy.ones((SCENARIOS, 1)), nodes=["65.1"])
machine_code = sys.modules["dssflow.solver.machine_code"]._PROCESS.module
print(f"{{batch.pu.min():.4f}}", "numba" in sys.modules, bool(machine_code))
"""


def in_fresh_process(scenarios, setup="", **environment):
    kept = {name: value for name, value in os.environ.items() if name != "DSSFLOW_NUMBA"}
    code = setup + JOB.replace("SCENARIOS", str(scenarios))
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=kept | environment
    )
    assert done.returncode == 0, done.stderr
    lowest, is_imported, is_used = done.stdout.split()
    assert lowest == "0.9792"
    return is_imported == "True", is_used == "True", done.stderr


def test_a_short_job_does_not_import_it():
    assert in_fresh_process(100) == (False, False, "")


def test_a_long_job_loads_it_without_compiling_again():
    assert in_fresh_process(2000) == (True, True, "")


def test_without_it_a_long_job_says_once_what_it_would_gain():
    missing = "import sys; sys.modules['numba'] = None"
    assert in_fresh_process(2000, missing)[1:] == (False, "")
    sooner = "; import dssflow.solver.machine_code as code; code._WORTH_A_HINT = 500_000"
    _, is_used, said = in_fresh_process(2000, missing + sooner)
    assert not is_used
    assert said.count("'fast' extra") == 1


@pytest.mark.parametrize(
    ("setup", "environment", "cause"),
    [
        ("", {"NUMBA_DISABLE_JIT": "1"}, "NUMBA_DISABLE_JIT"),
        ("import sys; sys.modules['llvmlite'] = None", {}, "llvmlite"),
        # As in a read-only install with no home folder: no place takes the cache.
        (
            "import tempfile\n"
            "def refuse(*_, **__): raise PermissionError(13, 'read-only')\n"
            "tempfile.TemporaryFile = refuse",
            {},
            "cannot cache",
        ),
    ],
    ids=["disabled", "broken", "read-only"],
)
def test_a_failure_is_warned_of_once(setup, environment, cause):
    _, is_used, said = in_fresh_process(2000, setup, **environment)
    assert not is_used
    assert said.count("DSSWarning: ") == 1
    assert "numba cannot be used" in said and cause in said


@pytest.mark.parametrize(
    "damage", [lambda data: data[:100], lambda data: data[:-9000] + bytes(8000) + data[-1000:]]
)
def test_a_damaged_cache_is_never_run_and_is_cleared(damage, tmp_path):
    from dssflow.solver.flow.compiled.compiler import ENTRY_POINTS, FINGERPRINT

    find = """import sys
from dssflow.solver.stepper import stepper
from dssflow.solver.flow.compiled import real_product
from dssflow.solver.flow.compiled.compiler import ENTRY_POINTS
print(*(each.stats.cache_path for each in ENTRY_POINTS), sep="\\n")"""
    own = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    folders = subprocess.check_output([sys.executable, "-c", find], env=os.environ | own, text=True)
    for entry_point, folder in zip(ENTRY_POINTS, folders.splitlines(), strict=True):
        for file in Path(entry_point.stats.cache_path).glob(f"*{FINGERPRINT}*"):
            shutil.copy(file, folder)
    largest = max(tmp_path.rglob("*.nbc"), key=lambda file: file.stat().st_size)
    largest.write_bytes(damage(largest.read_bytes()))
    _, is_used, said = in_fresh_process(2000, **own)
    assert not is_used
    assert "was damaged" in said
    assert not list(tmp_path.rglob("*.nbc"))
