"""The public surface of the dssflow that is installed, described through that surface alone.

A description maps "kind name" to a list of words. It has to run on every release that is recorded.
"""

import contextlib
import enum
import inspect
import io
import json
import re
from pathlib import Path
from unittest import mock

import dssflow
import dssflow.testing
from dssflow.cli import main

FEEDER = """
New Circuit.small basekv=12.47 bus1=s
New Regulator.r bus1=s bus2=a
New Line.l bus1=a bus2=b
New LoadShape.day npts=2 interval=1 mult=[0.5 1]
New Load.b bus1=b kv=12.47 kw=500 daily=day
New Monitor.m element=Line.l
Set VoltageBases=[12.47]
CalcVoltageBases
SetBusXY a 0 0
SetBusXY b 1 1
"""
SCRIPTS = {
    "good.dss": FEEDER + "Solve\nExport Voltages v.csv\n? Load.b.kw",
    "daily.dss": FEEDER + "Solve mode=daily number=2",
    "island.dss": FEEDER + "New Load.lost bus1=nowhere\nSolve",
    "heavier.dss": FEEDER + "Edit Load.b kw=9000\nSolve",
    "unsolved.dss": FEEDER + "Edit Load.b kw=1e6 vminpu=0 vlowpu=0\nSolve",
    "misspelt.dss": FEEDER + "Edit Load.b kw=1o0",
}
# Every flag is in one of these. The first writes the file that `compare` reads.
COMMAND_LINES = """
run good.dss
run good.dss --json --out reports --confine .
run unsolved.dss
run misspelt.dss
run missing.dss
run good.dss --no-such-flag
check good.dss --out reports --confine .
check island.dss --json
check misspelt.dss
compare good.dss v.csv --plot errors.svg --confine .
compare heavier.dss v.csv
compare heavier.dss v.csv --tolerance 0.5
ybus good.dss y.npz --no-loads --no-source --per-unit --base-kva 100 --out reports --confine .
ybus good.dss y.txt
plot good.dss circuit --quantity current --dots --labels -o a.svg --out reports --confine .
plot good.dss profile --phases 1 --output b.svg
plot daily.dss monitor --object m --channels 1,3 --bases 7200,7200 -o c.svg
shell good.dss --out reports --confine .
--version
""".strip().splitlines()
TABLES = "buses currents flows loading losses taps unbalance violations".split()
_PROTOCOLS = ("__call__", "__contains__", "__getitem__", "__iter__", "__len__")


def parameters(function):
    """As in a `def`, without annotations: "x", "x=1", "/", "*", "*values" and "**named"."""
    signature, words = inspect.signature(function), []
    for each in signature.parameters.values():
        default = each.default
        if not (default is each.empty or isinstance(default, None | int | float | str)):
            default = ...
        words.append(each.replace(annotation=each.empty, default=default))
    text = str(inspect.Signature(words))[1:-1].replace("Ellipsis", "...")
    return text.split(", ") if text else []


def _members(path, owner, names=None):
    if names is None:
        names = [name for name in dir(owner) if not name.startswith("_")]
        names += [name for name in _PROTOCOLS if name in dir(type(owner))]
    yield f"members {path}", sorted(names)
    for name in names:
        member = getattr(owner, name)
        is_own = (getattr(member, "__module__", None) or "").startswith("dssflow")
        if is_own and inspect.isroutine(member) and name not in _PROTOCOLS[1:]:
            yield f"call {path}.{name}", parameters(member)


def _results():
    """One object of each class that the package hands out."""
    circuit = dssflow.loads(FEEDER + "New Load.lost bus1=nowhere")
    yield "Finding", circuit.check()[0]
    circuit = dssflow.loads(FEEDER + "New Fault.f bus1=b r=1e4")
    yield "Circuit", circuit
    yield "Circuit.loads", circuit.loads
    yield "Solution", circuit.solve()
    yield "Table", circuit.solve().table("buses")
    yield "Batch", circuit.solve_batch([[1.0], [0.5]])
    yield "YBus", circuit.ybus()
    yield "Partition", circuit.partition()
    yield "PrimitiveY", circuit.primitive_y("Line.l")
    yield "Gains", circuit.regulator_gains("r")
    yield "TimeSeries", circuit.solve_series(mode="daily", steps=2)
    yield "Readings", circuit.readings("m")
    yield "DSSError", dssflow.DSSError("a message")
    yield "DSSWarning", dssflow.DSSWarning("a message")


def _python_api():
    for module in (dssflow, dssflow.testing):
        yield from _members(module.__name__, module, module.__all__)
    yield "call Circuit", parameters(dssflow.Circuit)
    for name in dssflow.__all__:
        if inspect.isclass(cls := getattr(dssflow, name)) and issubclass(cls, Exception):
            yield f"bases {name}", [each.__name__ for each in cls.__mro__[1:-2]]
    for name, result in _results():
        yield from _members(name, result)
    solution = dssflow.loads(FEEDER).solve()
    for name in TABLES:
        yield f"columns {name}", solution.table(name).columns


def _elements(scripts):
    for script in scripts:
        circuit = dssflow.load(script)
        for kind in set(re.findall(r"^New \"?(\w+)\.", script.read_text(), re.MULTILINE)):
            element = next(iter(circuit.elements(kind.replace("Circuit", "Vsource")).values()))
            yield f"members {element.full_name.partition('.')[0]} element", sorted(dir(element))


def _direct_calls():
    dss = dssflow.dss.NewContext()
    yield from _members("dss", dss)
    for name in dir(dss):
        group = getattr(dss, name)
        if name[0].isupper() and type(group).__module__.startswith("dssflow"):
            yield from _members(f"dss.{name}", group)
    own = [
        name
        for name, member in vars(dss.utils).items()
        if name[0] != "_" and getattr(member, "__module__", "") == dss.utils.run_command.__module__
    ]
    yield from _members("dss.utils", dss.utils, own)
    for name, cls in vars(dss.enums).items():
        if isinstance(cls, enum.EnumMeta) and cls.__members__:
            words = [f"{word}={member.value}" for word, member in cls.__members__.items()]
            yield f"values dss.enums.{name}", words


def _run(line):
    """The exit status and the output of a command line."""
    output, no_input = io.StringIO(), io.TextIOWrapper(io.BytesIO())
    with (
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(io.StringIO()),
        mock.patch("sys.stdin", no_input),
    ):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
    return status, output.getvalue()


def _keys(value, path=""):
    if isinstance(value, dict):
        for key, each in value.items():
            yield f"{path}{key}:{type(each).__name__}"
            yield from _keys(each, f"{path}{key}.")
    elif isinstance(value, list) and value:
        yield from _keys(value[0], path)


def _command_line():
    for name, text in SCRIPTS.items():
        Path(name).write_text(text)
    for line in COMMAND_LINES:
        status, output = _run(line)
        command = line.split()[0]
        yield f"status dssflow {line}", [str(status)]
        if "--json" in line:
            yield f"keys dssflow {command} --json", sorted(_keys(json.loads(output)))
    for command in {line.split()[0] for line in COMMAND_LINES} - {"--version"}:
        text = _run(f"{command} --help")[1]
        yield f"flags dssflow {command}", sorted(set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", text)))
        if choices := re.findall(r"\{([\w,]+)\}", text):
            yield f"choices dssflow {command}", sorted(set(",".join(choices).split(",")))
    with mock.patch.object(dssflow.Circuit, "__init__", side_effect=KeyboardInterrupt):
        yield "status interrupted", [str(_run("run good.dss")[0])]


def _variables():
    packages = (dssflow, dssflow.dssparse, dssflow.model, dssflow.solver)
    files = (path for each in packages for path in Path(each.__file__).parent.rglob("*.py"))
    names = (re.findall(r'"(DSSFLOW_\w+)"', path.read_text("utf-8")) for path in files)
    yield "variables environment", sorted(set().union(*names))


def describe(scripts, extras):
    """The scripts supply elements of every class. Files are written to the current folder."""
    parts = _python_api(), _elements(scripts), _direct_calls(), _command_line(), _variables()
    found = {key: words for part in parts for key, words in part}
    return dict(sorted(found.items())) | {"extras dssflow": sorted(extras)}
