"""Dynamics: each step predicts the states, solves, corrects them and solves again."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from dssflow.model.core.errors import ModelError
from dssflow.solver.flow.frame import Frame
from dssflow.solver.injections.bank import Bank
from dssflow.solver.machine_code import FLOW_OVERHEAD, is_worth_it
from dssflow.solver.simulation import Simulation

from .divergence import Failures
from .harmonics import follow_harmonic_mode
from .inverter_steps import take_compiled_steps
from .metering import present_frame, record
from .modes import Keep, mode
from .progress import Watch
from .solve import conclude, solving
from .stepping import Timetable


def follow_mode(simulation: Simulation) -> None:
    """After the mode is set: give machines their dynamic models, or those of the load flow."""
    model = simulation.model
    options = model.options
    if options.is_dynamic:
        follow_harmonic_mode(simulation)  # machines start from the fundamental
    if options.is_dynamic == simulation.has_dynamic_states:
        return
    # What is pending is taken in under the laws that were in force.
    chosen, options.mode = options.mode, "snap" if options.is_dynamic else "dynamic"
    try:
        with solving(simulation):
            if not simulation.has_dynamic_states:
                _start_machines(simulation)
    finally:
        options.mode = chosen
    simulation.has_dynamic_states = options.is_dynamic
    model.rewired |= any(bank.has_dynamics for bank in _solved_banks(simulation))
    # As in OpenDSS, a circuit without machines enters with its loads in Y as they were.
    if not options.is_dynamic:
        simulation.restamp()


def _solved_banks(simulation: Simulation) -> list[Bank[Any]]:
    return list(simulation.frame.demands) if simulation.frame else []


def _start_machines(simulation: Simulation) -> None:
    is_at_no_load = simulation.frame and simulation.solved_revision < 0
    if not (simulation.converged or is_at_no_load):
        raise ModelError(
            "dynamics and fault studies go on from a load flow, and none has converged",
            hint="Solve in snapshot mode first",
        )
    simulation.frame = frame = present_frame(simulation)
    frame.detach()
    for bank in frame.demands:
        if bank.has_dynamics:
            bank.start_dynamics(frame)
            if not simulation.converged:
                simulation.model.warn(
                    "as in OpenDSS, machines start from the voltages at no load; Solve first"
                )


@mode("dynamic")
def run_dynamics(simulation: Simulation, keep: Keep) -> None:
    """Solve `Number` steps. One that does not converge is reported; one that overflows ends it."""
    follow_mode(simulation)
    options, failures = simulation.model.options, Failures(simulation)
    options.interval_hours = options.stepsize / 3600.0
    timetable, done = Timetable(options), 0
    with solving(simulation), failures, Watch(options.number) as watch:
        simulation.frame, simulation.is_started = present_frame(simulation), True
        size = simulation.network.numbering.size
        is_worth_it(simulation.model, 2 * options.number * (size + FLOW_OVERHEAD))
        while done < options.number and not watch.interrupted:
            for frame in _take_some(simulation, options.number - done, timetable, failures):
                _record(simulation, frame)
                if keep:
                    keep(frame)
                done += len(frame)
            watch.show(done)
    conclude(simulation)
    if watch.interrupted:
        raise KeyboardInterrupt


def _take_some(
    simulation: Simulation, left: int, timetable: Timetable, failures: Failures
) -> Iterator[Frame]:
    """The steps that compiled code can take, and the one in which it stops; or else one step."""
    simulation.model.options.advance()
    halves: tuple[bool, ...] = (False, True)
    if run := take_compiled_steps(simulation, left):
        if run.frame:
            failures.note(run.frame)
            yield run.frame
        if not run.demands:
            return
        simulation.context.is_corrector = run.progress.is_corrector
        failures.note(frame := simulation.finish_step(run, mixed=False))
        halves = halves[1 + run.progress.is_corrector :]
    looked_up = timetable.now(simulation.network, left)
    for is_corrector in halves:
        _integrate(simulation, is_corrector=is_corrector)
        failures.note(frame := simulation.solve_snapshot(looked_up, watched=True))
    yield frame
    simulation.end_step(frame)


def _integrate(simulation: Simulation, *, is_corrector: bool) -> None:
    network, frame = simulation.network, simulation.frame
    assert frame
    simulation.context.is_corrector = is_corrector
    if frame.network is not network:
        simulation.frame = frame = present_frame(simulation)
    for bank in network.banks.values():
        if bank.has_dynamics:
            bank.integrate(frame, is_corrector=is_corrector)


def _record(simulation: Simulation, frame: Frame) -> None:
    """As in OpenDSS, energy meters take no samples."""
    options = simulation.model.options
    simulation.records.steps += len(frame)
    with_meters, options.sampleenergymeters = options.sampleenergymeters, False
    try:
        record(simulation, frame)
    finally:
        options.sampleenergymeters = with_meters
