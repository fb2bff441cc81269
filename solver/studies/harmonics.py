"""The modes Harmonic and HarmonicT: a linear solution at each frequency, sampled by monitors."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from dssflow.model.core.errors import ModelError, UnsupportedError
from dssflow.model.core.model import Model
from dssflow.model.inverters.pvsystem import PVSystem
from dssflow.model.inverters.storage import Storage
from dssflow.model.lines.line import Line
from dssflow.model.meters.channels import Quantity
from dssflow.model.meters.monitor import Monitor
from dssflow.model.power.generator import Generator
from dssflow.model.power.load import Load
from dssflow.solver.flow.harmonics.network import HarmonicFrame, RestoredFrame
from dssflow.solver.flow.harmonics.tuner import Tuner
from dssflow.solver.simulation import Simulation

from .metering import present_frame, sample_monitors
from .modes import Keep, mode
from .progress import Watch
from .solve import conclude, leave_test_voltages, solving


def follow_harmonic_mode(simulation: Simulation) -> None:
    """After the mode is set: keep the load flow for the harmonics, or go back to it."""
    model, tuner = simulation.model, simulation.harmonics
    # One is left over where the statement that set the mode was undone.
    if tuner and not tuner.goes_with(simulation.frame):
        tuner = simulation.harmonics = None
    if tuner and not model.options.is_harmonic:
        simulation.harmonics, simulation.frame = None, tuner.fundamental
        simulation.restamp()
        # Lines with a construction were worked out for the last harmonic.
        model.rewired |= any(line.constructed_at for line in model.enabled(Line))
    elif model.options.is_harmonic and not tuner:
        simulation.harmonics = _start(simulation)


@contextmanager
def as_load_flow(simulation: Simulation) -> Iterator[None]:
    """For the length of a block, a circuit in a harmonic mode is as its load flow left it."""
    model, tuner, frame = simulation.model, simulation.harmonics, simulation.frame
    options = model.options
    if not (tuner and options.is_harmonic):
        yield
        return
    settings = vars(options).copy()
    options.set_mode("snap")
    simulation.frame = tuner.fundamental
    try:
        for line in model.enabled(Line):
            line.construct(options.frequency)
        yield
    finally:
        options.__dict__, simulation.frame = settings, frame


def _start(simulation: Simulation) -> Tuner:
    left = simulation.frame
    leave_test_voltages(simulation)
    model, frame = simulation.model, simulation.frame
    if frame and frame is not left and any(bank.has_dynamics for bank in frame.demands):
        model.warn(
            "after a fault study, the harmonics of generators and inverters follow the voltages "
            "before the fault; OpenDSS takes those of its test current. Solve Mode=snap first"
        )
    is_at_no_load = frame and not simulation.converged and simulation.solved_revision < 0
    is_at_fundamental = model.options.frequency == model.options.basefrequency
    if not (frame and (simulation.converged or is_at_no_load) and is_at_fundamental):
        raise ModelError(
            "harmonics go on from a load flow at the base frequency, and none has converged",
            hint="Solve in snapshot mode first",
        )
    if (frame.is_direct or is_at_no_load) and model.enabled(Load):
        model.warn(
            "the loads' harmonics follow their currents in the last solution, which was no load "
            "flow; OpenDSS takes those of an earlier one, or none. Solve in snapshot mode first"
        )
    return Tuner(frame)


@mode("harmonic")
def solve_harmonics(simulation: Simulation, keep: Keep) -> None:
    """Sample the load flow, and then each harmonic."""
    tuner, model = _tuner(simulation), simulation.model
    options = model.options
    with solving(simulation):
        last, options.frequency = present_frame(simulation), options.basefrequency
        simulation.frame = tuner.fundamental
        is_repeated = isinstance(last, HarmonicFrame) and last.frequency != options.frequency
        if is_repeated and model.enabled(Monitor):
            model.warn(
                "as in OpenDSS, when harmonics are solved again the monitors' sample of the "
                "fundamental has the currents of the last harmonic; Solve Mode=snap in between"
            )
            simulation.frame = RestoredFrame(tuner.fundamental, last)
        _sample(simulation)
        simulation.frame = tuner.fundamental
        _sweep(simulation, tuner, ends_steps=False)
    conclude(simulation)


@mode("harmonict")
def solve_harmonics_in_time(simulation: Simulation, keep: Keep) -> None:
    """One time step: the fundamental as the circuit now stands, and then each harmonic."""
    tuner, model = _tuner(simulation), simulation.model
    options = model.options
    if options.controlmode != "off" and simulation.controllers:
        raise UnsupportedError(
            "controls are not supported in HarmonicT mode", hint="Set ControlMode=off"
        )
    _warn_of_held_machines(model)
    options.interval_hours, options.frequency = options.stepsize / 3600.0, options.basefrequency
    with solving(simulation):
        simulation.begin_snapshot()
        fundamental = simulation.solve_direct()
        _sample(simulation)
        _sweep(simulation, tuner, ends_steps=True)
        if tuner.follow_loads(fundamental):
            model.warn(
                "as in OpenDSS, HarmonicT takes one iteration at the fundamental, without LoadMult "
                "or shapes, and a load's harmonic currents follow a new size one Solve late"
            )
    options.advance()
    conclude(simulation)


def _warn_of_held_machines(model: Model) -> None:
    impedances = [
        *(each for each in model.enabled(Generator) if each.generator_model == 2),
        *(each for each in model.enabled(PVSystem) if each.flow_model == 2),
    ]
    for unit in impedances:
        unit.warn_at_definition(
            "in HarmonicT it keeps its power here; OpenDSS gives model 2 its harmonic admittance"
        )
    for storage in model.enabled(Storage):
        storage.warn_at_definition(
            "in HarmonicT it keeps its power and energy here; OpenDSS ends a step at each harmonic"
        )


def _tuner(simulation: Simulation) -> Tuner:
    follow_harmonic_mode(simulation)
    assert simulation.harmonics
    return simulation.harmonics


def _sweep(simulation: Simulation, tuner: Tuner, *, ends_steps: bool) -> None:
    options, frequencies = simulation.model.options, tuner.frequencies(simulation)
    with Watch(len(frequencies)) as watch:
        for done, frequency in enumerate(frequencies, 1):
            options.frequency = frequency
            if frequency != options.basefrequency:
                simulation.iterations = 0
                simulation.solve_direct()
                _sample(simulation, with_solver=ends_steps)
            watch.show(done)
            if watch.interrupted:
                raise KeyboardInterrupt
    simulation.controls_settled = True


def _sample(simulation: Simulation, *, with_solver: bool = False) -> None:
    """Monitors of the solver itself sample only when a step ends."""
    monitors = simulation.model.enabled(Monitor)
    sample_monitors(
        simulation, [each for each in monitors if with_solver or each.mode != Quantity.SOLUTION]
    )
