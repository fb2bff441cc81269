"""dssflow ybus: write the Y-Bus and the names of its nodes."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from dssflow.matrices import YBus
from dssflow.model.core.errors import ScriptError, SingularError

from . import FINE
from .common import UNUSED_OUT, Commands, add_script_arguments, dry_circuit


def add_parser(commands: Commands) -> None:
    parser = commands.add_parser("ybus", help="write the Y-Bus with the names of its nodes")
    add_script_arguments(parser, UNUSED_OUT)
    parser.add_argument("file", metavar="OUT", help="a name that ends in .npz, .mat or .mtx")
    parser.add_argument("--no-loads", action="store_true", help="leave out loads and generators")
    parser.add_argument("--no-source", action="store_true", help="leave out the source impedance")
    parser.add_argument("--per-unit", action="store_true", help="in per unit, not siemens")
    parser.add_argument(
        "--base-kva", type=float, default=1000.0, metavar="KVA", help="per-unit base, three-phase"
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    path = Path(options.file).absolute()
    write = _WRITERS.get(path.suffix.lower())
    if write is None:
        raise ScriptError(f"'{path.name}' does not end in .npz, .mat or .mtx")
    circuit, workspace = dry_circuit(options)
    with circuit._acting() as interpreter:
        try:
            interpreter.run_file(Path(options.script).absolute())
        except SingularError as error:
            stopped = f"{error.message}; the matrix is written as it stood at that Solve"
            interpreter.model.warn(stopped, error.location)
    y = circuit.ybus(
        loads=not options.no_loads,
        source=not options.no_source,
        per_unit=options.per_unit,
        base_kva=options.base_kva,
    )
    unit = f"per unit on {options.base_kva:g} kVA" if options.per_unit else "siemens"
    workspace.start_writing()
    with workspace.writing(path) as file:
        write(file, y, unit)
    print(f"Wrote {path}: {len(y.nodes)} nodes, {y.matrix.nnz} entries, in {unit}")
    return FINE


def _write_npz(file: BinaryIO, y: YBus, unit: str) -> None:
    """The layout that scipy.sparse.load_npz reads, with two more arrays."""
    matrix = y.matrix
    np.savez_compressed(
        file,
        format=np.array(b"csc"),
        shape=np.array(matrix.shape),
        data=matrix.data,
        indices=matrix.indices,
        indptr=matrix.indptr,
        _is_array=np.array(True),
        nodes=np.array(y.nodes),
        unit=np.array(unit),
    )


def _write_mat(file: BinaryIO, y: YBus, unit: str) -> None:
    from scipy.io import savemat

    nodes = np.array(y.nodes, object)[:, None]
    variables: dict[str, Any] = {"Y": y.matrix, "nodes": nodes, "unit": unit}
    savemat(file, variables, do_compression=True)  # type: ignore[arg-type]  # it takes files too


def _write_matrix_market(file: BinaryIO, y: YBus, unit: str) -> None:
    from scipy.io import mmwrite

    names = (f" node {row} {name}" for row, name in enumerate(y.nodes, 1))
    mmwrite(file, y.matrix, "\n".join([f" Y-Bus in {unit}", *names]), symmetry="general")


_WRITERS = {".npz": _write_npz, ".mat": _write_mat, ".mtx": _write_matrix_market}
