"""Steps of dynamics in compiled code, which knows loads, sources, PV systems and storage."""

from __future__ import annotations

from typing import Any

from dssflow.solver.injections.inverters.inverter import InverterBank
from dssflow.solver.simulation import Simulation


def take_compiled_steps(simulation: Simulation, most: int) -> Any:
    """The stepper's `Run` from the time on the clock, if it can take any step.

    The clock is left at the last step that it began.
    """
    network, frame = simulation.network, simulation.frame
    if not (frame and frame.network is network and simulation.stepper()):
        return None
    for bank in network.banks.values():
        if isinstance(bank, InverterBank):
            bank.prepare_step(frame)
    # A unit that has just started changes its legs.
    simulation.demands()
    if not (stepper := simulation.stepper()):
        return None
    run, options = stepper.take_steps(frame.voltages[-1:], most), simulation.model.options
    options.hour, options.sec = run.progress.hour, run.progress.sec
    if run.frame:
        simulation.accept(run.frame, run.counts)
    return run
