"""Commands that work along the branches of meter zones."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from dssflow.dssparse.assignment import edit
from dssflow.dssparse.command_table import command
from dssflow.dssparse.numbers import read_number
from dssflow.dssparse.syntax import Item, parse
from dssflow.dssparse.values import read_flag, read_integer, split_list
from dssflow.model.core.element import Delivery
from dssflow.model.core.errors import ModelError, ScriptError
from dssflow.model.core.names import fold
from dssflow.model.lines.line import Line
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.solver.analysis.reliability import UNPROTECTED
from dssflow.solver.analysis.zones import Branch, Zone
from dssflow.solver.simulation import Simulation
from dssflow.solver.studies.allocation import allocate, measure
from dssflow.solver.studies.metering import sample_meters, zones
from dssflow.solver.studies.solve import solving

from .arguments import by_keyword
from .options import set_options
from .reporting import export
from .solving import solve_circuit

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter

_MOST_LEVELS = 100_000
_PEAK_REGISTERS = [2, 30]  # Max kW and Gen Max kW


@command("AllocateLoads")
def allocate_loads(interpreter: Interpreter, items: list[Item]) -> None:
    """Fit the loads sized by XfkVA or kWh to the currents of meters and sensors, and solve."""
    model = interpreter.model
    mode = [] if model.options.mode == "snap" else [("mode", "=", "snap")]
    set_options(interpreter, [("loadmult", "=", "1"), *mode])
    solve_circuit(interpreter, [])
    for _ in range(model.options.numallociterations):
        measure(interpreter.simulation)
        allocate(interpreter.simulation, model.enabled(EnergyMeter))
        solve_circuit(interpreter, [])


@command("Estimate")
def estimate(interpreter: Interpreter, items: list[Item]) -> None:
    """AllocateLoads, and then Export Estimation."""
    allocate_loads(interpreter, items)
    export(interpreter, [("", "", "Estimation")])


@command("Capacity")
def find_capacity(interpreter: Interpreter, items: list[Item]) -> None:
    """Raise LoadMult from Start by Increment, at most to 1, until the UEregs show unserved load."""
    model, simulation = interpreter.model, interpreter.simulation
    steps = list(model.options.capacity_steps)
    for place, item in enumerate(items[:2]):
        with interpreter.reading(item) as text:
            steps[item[0].lower().startswith("i") if item[0] else place] = read_number(text)
    level, increment = steps
    registers = [read_integer(entry) - 1 for entry in split_list(model.options.ueregs.strip("[]"))]
    if not (model.enabled(EnergyMeter) and registers):
        raise ScriptError("Capacity needs an EnergyMeter, and registers in UEregs")
    if increment <= 0.0 or (1.0 - level) / increment > _MOST_LEVELS:
        raise ScriptError(f"Increment must be above zero, and give at most {_MOST_LEVELS:,} steps")
    set_options(interpreter, [("mode", "=", "snap")])
    model.options.capacity_steps = level, increment
    while True:
        for meter in model.enabled(EnergyMeter):
            meter.registers.reset()
        solve_circuit(interpreter, [("loadmult", "=", repr(level))])
        with solving(simulation):
            sample_meters(simulation)
        totals = simulation.records.totals()
        if sum(totals[register] for register in registers if 0 <= register < len(totals)):
            break
        if (level := level + increment) > 1.0:
            break
    set_options(interpreter, [("loadmult", "=", repr(min(level, 1.0)))])
    interpreter.answer(f"{served_kw(simulation):.6g}, {model.options.loadmult:.6g}")


def served_kw(simulation: Simulation) -> float:
    """The peaks at all meters, and those of the generation in their zones."""
    return float(simulation.records.totals()[_PEAK_REGISTERS].sum())


@command("RelCalc")
def assess_reliability(interpreter: Interpreter, items: list[Item]) -> None:
    """Work out the reliability indices of every meter zone; Restore=yes assumes restoration."""
    model, simulation = interpreter.model, interpreter.simulation
    restores = bool(items) and read_flag(items[0][2], interpreter)
    chosen = zones(simulation)
    if not chosen:
        model.warn("RelCalc has nothing to work on: the circuit has no EnergyMeter")
    for meter in simulation.records.reliability.assess(model, chosen, chosen, restores=restores):
        meter.warn(f"RelCalc passes it over, since {UNPROTECTED}")


@command("Interpolate")
def interpolate(interpreter: Interpreter, items: list[Item]) -> None:
    """Space unplaced buses evenly between placed ones, in every meter zone or in one."""
    found = zones(interpreter.simulation)
    for meter in meters_named(interpreter, items):
        _fill_positions(found.get(meter, Zone()), interpreter.model.coordinates)


def meters_named(interpreter: Interpreter, items: list[Item]) -> list[EnergyMeter]:
    """The one that the first argument names; all without one, or for the word All."""
    model = interpreter.model
    name = fold(items[0][2]).strip().removeprefix("energymeter.") if items else ""
    if name in model.named(EnergyMeter) or name[:1] not in ("", "a"):
        with interpreter.reading(items[0]):
            return [model.find(EnergyMeter, name)]
    return model.enabled(EnergyMeter)


def assignments_in(edit_string: str) -> list[Item]:
    return [item for _, line in parse(f"~ {edit_string}") for item in line[1:]]


def _upstream(zone: Zone, branch: Branch) -> Iterator[Branch]:
    """A branch, and those between it and the meter."""
    yield branch
    while branch.parent >= 0:
        branch = zone.branches[branch.parent]
        yield branch


def _fill_positions(zone: Zone, positions: dict[str, tuple[float, float]]) -> None:
    walked: set[Branch] = set()
    for end in (each for each in zone.branches if each.is_end and each.to_buses):
        last, gap = positions.get(end.to_buses[0]), list[str]()
        for branch in _upstream(zone, end):
            here = positions.get(branch.from_bus)
            if here is None:
                gap.append(branch.from_bus)
                continue
            if last:
                start, step = complex(*last), (complex(*here) - complex(*last)) / (len(gap) + 1)
                for count, bus in enumerate(gap, 1):
                    positions[bus] = (start + count * step).real, (start + count * step).imag
            if branch in walked:
                break
            walked.add(branch)
            last, gap = here, []


@command("Reconductor")
def reconductor(interpreter: Interpreter, items: list[Item]) -> None:
    """Give a LineCode or Geometry to the lines from Line1 to Line2, within one meter zone."""
    given = by_keyword(interpreter, items, "Line1 Line2 LineCode Geometry EditString Nphases")
    change = [(key, "=", item[2]) for key, item in given.items() if key in ("linecode", "geometry")]
    if not (change and "line1" in given and "line2" in given):
        raise ScriptError("Reconductor needs Line1, Line2, and a LineCode or a Geometry")
    ends, phases = [], 0
    for key in ("line1", "line2"):
        with interpreter.reading(given[key]) as name:
            ends.append(interpreter.model.find(Line, fold(name).removeprefix("line.")))
    if "nphases" in given:
        with interpreter.reading(given["nphases"]) as text:
            phases = read_integer(text)
    change = change[-1:]
    if "editstring" in given:
        change += assignments_in(given["editstring"][2])
    for line in _path(interpreter, *ends):
        if isinstance(line, Line) and phases in (0, line.phases):
            edit(line, change, interpreter)


def _path(interpreter: Interpreter, first: Line, second: Line) -> list[Delivery]:
    for zone in zones(interpreter.simulation).values():
        for branch in zone.branches:
            if branch.element in (first, second):
                path = [each.element for each in _upstream(zone, branch)]
                other = second if branch.element is first else first
                if other in path:
                    return path[: path.index(other) + 1]
    raise ModelError(
        f"in no meter zone does one of {first.full_name} and {second.full_name} feed the other"
    )
