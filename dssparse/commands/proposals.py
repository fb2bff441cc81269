"""Commands that write a script of changes, for the user to read and then to run."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from dssflow.dssparse.command_table import command
from dssflow.dssparse.numbers import read_number
from dssflow.dssparse.reports.exports.rows import lines
from dssflow.dssparse.reports.request import Request
from dssflow.dssparse.saving.statement import quoted
from dssflow.dssparse.syntax import Item
from dssflow.dssparse.values import read_flag
from dssflow.model.core.element import Connected
from dssflow.model.core.errors import ModelError, ScriptError
from dssflow.model.core.model import Model
from dssflow.model.core.names import fold
from dssflow.model.lines.line import Line
from dssflow.model.power.load import Load
from dssflow.model.transformers.tapped import TappedTransformer
from dssflow.solver.analysis.roles import buses_of
from dssflow.solver.analysis.zones import Branch
from dssflow.solver.studies.equivalents.removal import fed_through
from dssflow.solver.studies.metering import zones

from .arguments import by_keyword

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter


@command("Distribute")
def distribute(interpreter: Interpreter, items: list[Item]) -> None:
    """Write a script that spreads kW of generators, or of loads, over the places of the loads."""
    given = by_keyword(interpreter, items, "kW How Skip PF File MW What")
    words, numbers = {key: item[2] for key, item in given.items()}, {"skip": 1.0, "pf": 1.0}
    for key in ("kw", "mw", "skip", "pf"):
        if key in given:
            with interpreter.reading(given[key]) as text:
                numbers[key] = read_number(text)
    kw = 1000.0 * numbers["mw"] if "mw" in numbers else numbers.get("kw", 1000.0)
    model, are_loads = interpreter.model, words.get("what", "").lower().startswith("l")
    name = "DistLoads.dss" if are_loads else words.get("file", "DistGenerators.dss")
    if words.get("file", name) != name:
        model.warn(f"as in OpenDSS, loads are written to {name}, whatever File says")
    if interpreter.workspace.target(name).exists():
        raise ScriptError(f"'{name}' exists, and Distribute does not overwrite it")
    shares = _shares(model, words.get("how", "p")[:1].lower(), round(numbers["skip"]))
    each_phase = 3.0 if model.options.cktmodel == "positive" else 1.0
    rows = [
        f"new {'load.DL' if are_loads else 'generator.DG'}_{number} "
        f"bus1={quoted(load.bus_specs()[0])} phases={load.phases} kV={load.kv:.15g} "
        f"kW={kw * shares[load] / each_phase:.15g} PF={numbers['pf']:.3g} model=1"
        for number, load in enumerate(model.named(Load).values(), 1)
        if load in shares
    ]
    heading = "! Written by Distribute.", f"! {kw:.6g} kW in {len(rows)} places", ""
    path = interpreter.workspace.write_text(name, lines(heading, rows))
    Request(interpreter, "Export", [("", "", name)]).announce(path)


def _shares(model: Model, how: str, skip: int) -> dict[Load, float]:
    """Uniform, random, skipping, or else in proportion to the loads."""
    loads = model.enabled(Load)
    if how == "u":
        if len(loads) < len(model.named(Load)):
            model.warn("as in OpenDSS, the shares of the disabled loads go nowhere")
        return {load: 1.0 / len(model.named(Load)) for load in loads}
    if how == "r":
        return {load: 2.0 * model.options.draws.random() / len(loads) for load in loads}
    if how == "s":
        if skip < 0:
            raise ScriptError(f"Skip is 0 or more, and not {skip}")
        loads = loads[skip :: skip + 1]
    total = sum(load.kw for load in loads)
    if not total:
        raise ModelError("the loads have no kW to share by")
    return {load: load.kw / total for load in loads}


@command("Rephase")
def rephase(interpreter: Interpreter, items: list[Item]) -> None:
    """Write a script that moves StartLine and all beyond it to other nodes, such as .2."""
    keywords = "StartLine PhaseDesignation EditString ScriptFileName StopAtTransformers"
    given = by_keyword(interpreter, items, keywords)
    if not {"startline", "phasedesignation"} <= given.keys():
        raise ScriptError("Rephase needs a StartLine and a PhaseDesignation, such as .2")
    words = {key: item[2] for key, item in given.items()}
    with interpreter.reading(given["startline"]) as name:
        line = interpreter.model.find(Line, fold(name).removeprefix("line."))
    with interpreter.reading(given["phasedesignation"]) as nodes:
        bus, *numbers = nodes.split(".")
        if bus or not all(number.isdigit() for number in numbers):
            raise ScriptError(f"PhaseDesignation is nodes such as .2 or .3.1, and not '{nodes}'")
    stops = read_flag(words.get("stopattransformers", "yes"), interpreter)
    branches = fed_through(line, zones(interpreter.simulation).values())
    text = lines(_moves(branches, nodes, words.get("editstring", ""), stops=stops))
    Request(interpreter, "Export", []).write(
        words.get("scriptfilename", "RephaseEditScript.dss"), text
    )


def _moves(branches: list[Branch], nodes: str, edits: str, *, stops: bool) -> Iterator[str]:
    """As in OpenDSS, what hangs on a transformer's own secondary bus stays where it is."""

    def moved(element: Connected, *keys: str) -> str:
        pairs = zip(keys, buses_of(element), strict=False)
        words = [f"{key}={quoted(bus + nodes)} {edits}" for key, bus in pairs]
        if not isinstance(element, TappedTransformer):
            words[:-1] = [word.removesuffix(edits) for word in words[:-1]]
        name = quoted(element.full_name)
        name = f'"{name}"' if name == element.full_name and '"' not in name else name
        return " ".join(["edit", name, *map(str.rstrip, words)])

    stopped_at: int | None = None
    for branch in branches:
        if stopped_at is not None and branch.depth > stopped_at:
            continue
        stopped_at = None
        if isinstance(branch.element, TappedTransformer):
            yield moved(branch.element, *["wdg=1 Bus", "wdg=2 Bus"][: 1 if stops else 2])
            stopped_at = branch.depth if stops else None
        else:
            yield moved(branch.element, "Bus1", "Bus2")
            yield from (moved(shunt, "Bus1") for shunt in branch.shunts)
