"""dssflow plot: run a script and draw one plot."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from dssflow.dssparse.reports.registry import report_name, reports
from dssflow.dssparse.reports.request import Request
from dssflow.script_end import final_solution

from . import FINE
from .common import Commands, add_script_arguments, dry_circuit

_KINDS = ("profile", "circuit", "loadshape", "monitor", "tshape", "priceshape")
_PASSED_ON = ("phases", "quantity", "object", "channels", "bases", "dots", "labels", "file")


def add_parser(commands: Commands) -> None:
    parser = commands.add_parser("plot", help="run a script and draw a plot as PNG or SVG")
    add_script_arguments(parser, "where the plot goes without -o; by default, beside the script")
    parser.add_argument(
        "kind",
        nargs="?",
        default="profile",
        type=str.lower,
        choices=_KINDS,
        help="default: profile",
    )
    parser.add_argument(
        "-o", "--output", dest="file", metavar="FILE", type=os.path.abspath, help=".png or .svg"
    )
    parser.add_argument(
        "--phases",
        default="all",
        help="profile: all (if not given), primary, 1, 2, 3, ll3ph, llall, llprimary, or default "
        "for what a script's Plot Profile draws: three-phase branches above 1 kV",
    )
    parser.add_argument(
        "--quantity",
        type=str.lower,
        choices=("power", "current", "losses", "voltage", "capacity"),
        help="circuit: what its lines show; default: power",
    )
    parser.add_argument("--dots", action="store_const", const="yes", help="circuit: mark buses")
    parser.add_argument("--labels", action="store_const", const="yes", help="circuit: name buses")
    parser.add_argument("--object", metavar="NAME", help="the shape or monitor")
    parser.add_argument("--channels", metavar="1,3,5", help="monitor: the channels to draw")
    parser.add_argument("--bases", metavar="B,B,B", help="monitor: divide the channels by these")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    circuit, workspace = dry_circuit(options)
    with circuit._acting() as interpreter:
        interpreter.run_file(Path(options.script).absolute())
    if not options.kind.endswith("shape"):
        final_solution(circuit)
    workspace.start_writing()
    items = [(name, "=", text) for name in _PASSED_ON if (text := getattr(options, name))]
    with circuit._acting() as interpreter:
        reports()["Plot", report_name("Plot", options.kind)](Request(interpreter, "Plot", items))
        print(interpreter.result)
    return FINE
