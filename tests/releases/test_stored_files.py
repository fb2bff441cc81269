"""Scripts and Y-Bus files that earlier releases wrote still open, with the voltages they gave."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, mmread
from scipy.sparse import load_npz

import dssflow
from dssflow.cli import main
from releases.record import LINEAR, YBUS_FLAGS, solved

HERE = Path(__file__).parent


def stored(*patterns):
    paths = sorted(path for pattern in patterns for path in HERE.glob(f"*/{pattern}"))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda p: f"{p.parent.name}/{p.name}")


def recorded_volts(script):
    entries = json.loads(script.with_suffix(".json").read_text())
    return {node: complex(*parts) for node, parts in entries.items()}


@stored("*.dss")
def test_a_saved_script_gives_its_voltages_and_can_be_saved_again(path):
    wanted = recorded_volts(path)
    for script in (path, dssflow.load(path).save("again.dss")):
        solution = solved(script)
        assert solution.nodes == list(wanted)
        np.testing.assert_allclose(solution.voltages, list(wanted.values()), rtol=1e-7, atol=1e-4)


def read_ybus(path):
    """The matrix, the nodes and the unit, as a user's program reads them."""
    if path.suffix == ".npz":
        with np.load(path) as arrays:
            return load_npz(path).toarray(), arrays["nodes"].tolist(), str(arrays["unit"])
    if path.suffix == ".mat":
        variables = loadmat(path, squeeze_me=True)
        return variables["Y"].toarray(), variables["nodes"].tolist(), variables["unit"]
    text = path.read_text()
    nodes = re.findall(r"^% node \d+ (.*)", text, re.MULTILINE)
    return mmread(path).toarray(), nodes, re.search("% Y-Bus in (.*)", text)[1]


@stored(*YBUS_FLAGS)
def test_a_y_bus_file_is_written_as_it_was(path):
    assert main(["ybus", str(path.with_name(LINEAR)), path.name, *YBUS_FLAGS[path.name]]) == 0
    (y, *labels), (wanted, *wanted_labels) = read_ybus(Path(path.name)), read_ybus(path)
    assert labels == wanted_labels
    np.testing.assert_allclose(y, wanted, rtol=1e-10, atol=1e-13 * np.abs(wanted).max())


@stored(*(name for name, flags in YBUS_FLAGS.items() if not flags))
def test_a_y_bus_file_gives_the_voltages_from_those_at_the_source(path):
    (y, nodes, _), volts = read_ybus(path), recorded_volts(path.with_name(LINEAR))
    wanted = np.array([volts[node] for node in nodes])
    found = np.linalg.solve(y[3:, 3:], -y[3:, :3] @ wanted[:3])
    np.testing.assert_allclose(found, wanted[3:], rtol=1e-7)
