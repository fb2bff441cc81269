"""dssflow hosting: the most generation, or added load, that each bus takes."""

from __future__ import annotations

import argparse
from collections import Counter
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from dssflow.circuit import Circuit
from dssflow.dssparse.reports.layout import aligned
from dssflow.dssparse.reports.plots.layer import Layer
from dssflow.model.core.errors import DSSError, ScriptError
from dssflow.script_end import final_solution
from dssflow.solution import Solution
from dssflow.table import Table

from . import FINE
from .common import UNUSED_OUT, Commands, add_script_arguments, dry_circuit

_TABLES, _PLOTS, _PAGES = (".csv", ".json"), (".png", ".svg"), (".html",)
_PASSED_ON = "max_pu min_pu max_loading max_change load pf conn at new_only max_kw".split()
_MOST_JOBS = 61  # what Windows allows


def add_parser(commands: Commands) -> None:
    parser = commands.add_parser(
        "hosting",
        help="the most generation, or added load, that each bus takes",
        argument_default=argparse.SUPPRESS,
        epilog="A limit is switched off by the word none.",
    )
    add_script_arguments(parser, UNUSED_OUT)
    parser.set_defaults(run=run, out=None, confine=None, keep_going=False, buses=None, files=[])
    add = parser.add_argument
    add("--buses", nargs="+", metavar="BUS", help="default: all")
    add("--max-pu", type=limit, metavar="PU", help="highest voltage; default: 1.05")
    add("--min-pu", type=limit, metavar="PU", help="lowest; default: 0.95 with --load, or none")
    add("--max-loading", type=limit, metavar="SHARE", help="of normal ratings; default: 1")
    add("--max-change", type=limit, metavar="PU", help="of any voltage; default: none")
    add("--load", action="store_true", help="add load, not generation")
    add("--pf", type=float, help="power factor; negative where kvar opposes kW; default: 1")
    add("--conn", choices=("auto", "wye", "delta"), help="default: delta only where ungrounded")
    add("--at", nargs="+", type=_point, metavar="POINT", help="values of LoadMult, or script text")
    add("--count-existing", dest="new_only", action="store_false", help="not only new violations")
    add("--max-kw", type=float, metavar="KW", help="where the search ends; default: 1000000")
    add("--jobs", type=int, default=1, metavar="N", help="processes; default: 1")
    add(
        "-o",
        "--output",
        dest="files",
        action="append",
        type=Path,
        metavar="FILE",
        help="a table (.csv, .json), a map (.png, .svg) or a page (.html); may be repeated",
    )


def limit(text: str) -> float | None:
    return None if text.lower() == "none" else float(text)


def _point(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def run(options: argparse.Namespace) -> int:
    files = [file.absolute() for file in options.files]
    for file in files:
        _require_writer(file)
    if not 1 <= options.jobs <= _MOST_JOBS:
        raise DSSError(f"--jobs takes a whole number from 1 to {_MOST_JOBS}, not {options.jobs}")
    circuit, workspace = dry_circuit(options)
    with circuit._acting() as interpreter:
        interpreter.review_series()
        interpreter.run_file(Path(options.script).absolute())
    solution = final_solution(circuit)
    settings = {name: value for name, value in vars(options).items() if name in _PASSED_ON}
    with _executor(options.jobs) as executor:
        table = circuit.hosting_capacity(options.buses, details=True, executor=executor, **settings)
    table = Table({name: table[name] for name in table.columns if name != "at" or name in settings})
    if not files:
        formats = {name: ".6g" if name == "kw" else "" for name in table.columns}
        print(aligned(formats, (list(row.values()) for row in table)))
    print(summary := _summary(table, "added load" if "load" in settings else "generation"))
    workspace.start_writing()
    for file in files:
        print(f"Wrote {_write(file, circuit, solution, options.script, table, summary)}")
    return FINE


def _require_writer(file: Path) -> None:
    """Before a long run."""
    suffix, known = file.suffix.lower(), (*_TABLES, *_PLOTS, *_PAGES)
    if suffix not in known:
        raise ScriptError(f"'{file.name}' does not end in {', '.join(known[:-1])} or {known[-1]}")
    if suffix in _PLOTS and not find_spec("matplotlib"):
        raise DSSError("matplotlib is not installed", hint="the plot extra has it")
    if suffix in _PAGES:
        from dssflow.page.document import plotting_library

        plotting_library()


def _executor(jobs: int) -> AbstractContextManager[Executor | None]:
    if jobs == 1:
        return nullcontext()
    from concurrent.futures import ProcessPoolExecutor

    return ProcessPoolExecutor(jobs)


def _summary(table: Table, subject: str) -> str:
    kw = table["kw"]
    if np.isnan(kw).all():
        return "None of these buses has a live phase."
    least = int(np.nanargmin(kw))
    causes = Counter(row["limit"] or row["limited_by"] for row in table)
    return (
        f"The least {subject} is {kw[least]:.6g} kW, at {table['bus'][least]}; the median is "
        f"{np.nanmedian(kw):.6g} kW. Buses by what limits them: "
        f"{', '.join(f'{count} {cause}' for cause, count in causes.most_common())}."
    )


def _write(
    file: Path, circuit: Circuit, solution: Solution, script: str, table: Table, note: str
) -> Path:
    interpreter, suffix = circuit._interpreter, file.suffix.lower()
    if suffix in _TABLES:
        text = table.to_csv() if suffix == ".csv" else table.to_json()
        return interpreter.workspace.write_text(file, text)
    # A few buses next to the source take far more than all the rest.
    found = table["kw"][table["kw"] > 0]
    layer = Layer(
        "Hosting capacity",
        "kW",
        dict(zip(table["bus"].tolist(), table["kw"].tolist(), strict=True)),
        widest=(found.min(), 10.0 * np.percentile(found, 90)) if len(found) else (1.0, 1.0),
        is_logarithmic=True,
        table={name: table[name] for name in table.columns},
        note=note,
    )
    if suffix in _PAGES:
        from dssflow.page.contents import write_page

        return write_page(circuit, solution, script, file, [layer])
    from dssflow.dssparse.reports.plots.feeder_map import plot_layer

    canvas = plot_layer(interpreter.model, solution._frame.numbering, layer)
    return canvas.save(interpreter.workspace, str(file))
