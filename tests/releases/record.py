"""Record the dssflow that is installed, in a folder named after its version. See README.md."""

import contextlib
import json
import sys
import tempfile
import warnings
from importlib.metadata import metadata
from pathlib import Path

import dssflow
from dssflow.cli import main
from releases.surface import describe

# The Y-Bus files are those of one saved script, whose loads are all impedances.
LINEAR = "linear.dss"
YBUS_FLAGS = {
    "y.npz": [],
    "y.mat": [],
    "y.mtx": [],
    "y_per_unit.npz": ["--no-loads", "--no-source", "--per-unit", "--base-kva", "100"],
}


def solved(script):
    return dssflow.load(script).solve(1e-10, max_iterations=200)


def write_json(path, entries):
    """One entry a line."""
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record(folder, scripts):
    folder.mkdir()
    for script in scripts:
        saved = dssflow.load(script).save(folder / script.name)
        solution = solved(saved)
        volts = ([round(each.real, 6), round(each.imag, 6)] for each in solution.voltages.tolist())
        write_json(saved.with_suffix(".json"), dict(zip(solution.nodes, volts, strict=True)))
    for name, flags in YBUS_FLAGS.items():
        assert main(["ybus", str(folder / LINEAR), str(folder / name), *flags]) == 0
    extras = metadata("dssflow").get_all("Provides-Extra")
    write_json(folder / "surface.json", describe(sorted(folder.glob("*.dss")), extras))


if __name__ == "__main__":
    warnings.simplefilter("ignore", dssflow.DSSWarning)
    here, given = Path(__file__).resolve().parent, [Path(each).resolve() for each in sys.argv[1:]]
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        record(here / dssflow.__version__, given)
