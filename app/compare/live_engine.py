"""Compare with an OpenDSSDirect.py engine that the user hands in, and find what differs."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from dssflow.circuit import Circuit
from dssflow.dssparse.inputs.files import StrPath
from dssflow.dssparse.inputs.voltage_file import Reading
from dssflow.model.core.arrays import Phasors
from dssflow.model.core.element import Admittance, Connected, Conversion
from dssflow.model.core.names import fold
from dssflow.model.core.units import SQRT3
from dssflow.model.shunts.capcontrol import CapControl
from dssflow.model.transformers.regcontrol import RegControl
from dssflow.script_end import final_solution
from dssflow.solver.flow.element_y import primitive_y
from dssflow.solver.flow.frame import Frame
from dssflow.solver.simulation import Simulation

from .comparison import Comparison, check_tolerance, compare

LIVE_TOLERANCE = 1e-6
_CONVERGED, _ITERATIONS = 1e-9, 500
# The share by which an admittance or a current must differ for its element to be named.
_DIFFERENT = 1e-6


def compare_with_engine(
    circuit: Circuit, script: StrPath, engine: Any, tolerance: float, is_loaded: bool
) -> tuple[Comparison, str]:
    """Let the controls act as the script says, then hold them and converge both sides in full."""
    check_tolerance(tolerance)
    if not all(hasattr(engine, name) for name in ("Text", "Circuit", "Solution", "CktElement")):
        raise TypeError(f"the reference must be a file or an OpenDSSDirect.py engine: {engine!r}")
    with circuit._acting() as interpreter:
        path = interpreter.workspace.find(Path(script).absolute(), ".dss")
        interpreter.run_file(path)
    simulation = interpreter.simulation
    was_solved = simulation.solved_revision == simulation.model.revision
    solution = final_solution(circuit)
    options = simulation.model.options
    with _quiet(engine):
        if not is_loaded:
            # The default frequency outlives Clear.
            for command in ("Clear", "Set DefaultBaseFrequency=60", f'Compile "{path}"'):
                engine.Text.Command(command)
        if options.mode in ("snap", "direct") and (is_loaded or not was_solved):
            engine.Text.Command(f"Solve MaxIterations={_ITERATIONS}")
        elif not was_solved and not is_loaded:
            _solve_in_time(engine, options.hours)
        if options.mode != "direct":
            solution = circuit.solve(_CONVERGED, max_iterations=_ITERATIONS, controls=False)
            _converge(engine)
    volts = _volts(engine)
    comparison = compare(solution, _readings(engine, volts), tolerance, is_rounded=False)
    return comparison, "" if comparison.matches else _first_difference(simulation, engine, volts)


def blame(simulation: Simulation, engine: Any) -> str:
    """The first element that differs between two circuits that have both been solved."""
    _converge(engine)
    return _first_difference(simulation, engine, _volts(engine))


def _converge(engine: Any) -> None:
    engine.Text.Command(f"Set Tolerance={_CONVERGED} MaxIterations={_ITERATIONS}")
    engine.Solution.SolveNoControl()


def _volts(engine: Any) -> dict[str, complex]:
    names = [fold(name) for name in engine.Circuit.AllNodeNames()]
    return dict(zip(names, _phasors(engine.Circuit.AllBusVolts()).tolist(), strict=True))


def _solve_in_time(engine: Any, hours: float) -> None:
    """A series that the script set up and did not run is run; one that it ran is not run again."""
    if abs(engine.Solution.DblHour() - hours) > 1e-9:
        engine.Text.Command("Solve")
    else:
        engine.Solution.SolveSnap()


@contextmanager
def _quiet(engine: Any) -> Iterator[None]:
    """Keep OpenDSS from opening an editor and from moving the process's directory."""
    switches = engine.Basic.AllowEditor, engine.Basic.AllowChangeDir
    before = [switch() for switch in switches]
    try:
        for switch in switches:
            switch(False)
        yield
    finally:
        for switch, value in zip(switches, before, strict=True):
            switch(value)


def _phasors(values: Any) -> Phasors:
    array = np.asarray(values).ravel()
    return array if np.iscomplexobj(array) else array.astype(float).view(complex)


def _readings(engine: Any, volts: dict[str, complex]) -> dict[str, Reading]:
    bases = {}
    for index, bus in enumerate(engine.Circuit.AllBusNames()):
        engine.Circuit.SetActiveBusi(index)
        bases[fold(bus)] = engine.Bus.kVBase()
    readings = {}
    for node, value in volts.items():
        kv = bases[node.rpartition(".")[0]]
        pu = abs(value) / kv / 1000.0 if kv else 0.0
        readings[node] = Reading(kv * SQRT3, abs(value), float(np.angle(value, deg=True)), pu)
    return readings


def _first_difference(simulation: Simulation, engine: Any, volts: dict[str, complex]) -> str:
    """Injections are judged at OpenDSS's voltages, so that only the element at fault differs."""
    model, network, last = simulation.model, simulation.network, simulation.frame
    assert last is not None
    voltages = np.array([[*(volts.get(fold(name), 0) for name in last.numbering.names), 0j]])
    frame = Frame(network, voltages, last.hours[-1:], simulation.demands(), last.converged[-1:])
    # A tap, a capacitor step or a state that differs is more often an effect than the cause.
    controlled: set[object] = {each.transformer for each in model.enabled(RegControl)}
    controlled |= {each.capacitor for each in model.enabled(CapControl)}
    for bank in network.banks.values():
        controlled.update(bank.elements if bank.is_sequential else ())
    theirs = {fold(name): name for name in engine.Circuit.AllElementNames()}
    for element in sorted(network.numbering.spans, key=controlled.__contains__):
        name = theirs.pop(fold(element.full_name), "")
        if name:
            engine.Circuit.SetActiveElement(name)
        if not name or not engine.CktElement.Enabled():
            return f"{element.full_name} is missing or disabled there."
        if difference := _difference(element, frame, engine.CktElement):
            place = f" ({element.location})" if element.location else ""
            return f"The first element that differs is {element.full_name}{place}: {difference}."
    known = {fold(each.full_name) for each in model.circuit_elements if each.enabled}
    for key, name in theirs.items():
        engine.Circuit.SetActiveElement(name)
        if key not in known and engine.CktElement.Enabled():
            return f"{name} is missing or disabled in dssflow."
    return "No element's primitive Y or injection differs."


def _difference(element: Connected, frame: Frame, theirs: Any) -> str:
    span, width = frame.numbering.spans[element], element.conductors()
    buses = [fold(spec.partition(".")[0]) for spec in element.bus_specs()]
    their_buses = [fold(spec.partition(".")[0]) for spec in theirs.BusNames()]
    numbers = frame.numbering.conductor_number[span].tolist()
    if (buses, numbers) != (their_buses, list(theirs.NodeOrder())):
        return f"OpenDSS connects it to {' and '.join(theirs.BusNames())}"
    noise = 1e-5
    if isinstance(element, Admittance):
        y = primitive_y(frame.network, element).T.ravel()
        if found := _largest_gap(y, _phasors(theirs.YPrim()), "S", 1e-9):
            column, row = divmod(found[0], len(numbers))
            return f"entry ({row + 1}, {column + 1}) of its primitive Y is {found[1]}"
        # Behind a stiff source's impedance, the last digits of its voltage are a large current.
        noise += 1e-8 * np.abs(y).max() * np.abs(frame.element_voltages(element)).max()
    if isinstance(element, Conversion):
        amps = frame.element_currents(element)[-1]
        if found := _largest_gap(amps, _phasors(theirs.Currents()), "A", noise):
            return (
                f"its injection differs; at the same voltages, conductor {found[0] % width + 1} "
                f"draws {found[1]}"
            )
    return ""


def _largest_gap(ours: Phasors, theirs: Phasors, unit: str, noise: float) -> tuple[int, str] | None:
    gaps = np.abs(ours - theirs)
    at = int(gaps.argmax())
    if gaps[at] <= _DIFFERENT * np.abs(theirs).max() + noise:
        return None
    return at, f"{ours[at]:.7g} {unit} here and {theirs[at]:.7g} {unit} in OpenDSS"
