"""Commands and options that sample, reset and total the monitors and meters."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.dssparse.command_table import command
from dssflow.dssparse.reports.intervals import (
    close_intervals,
    write_overloads,
    write_voltage_exceptions,
)
from dssflow.dssparse.syntax import Item
from dssflow.model.inverters.storage import Storage
from dssflow.model.meters.channels import Quantity
from dssflow.model.meters.monitor import Monitor
from dssflow.solver.flow.frame import Frame
from dssflow.solver.simulation import Simulation
from dssflow.solver.studies.metering import present_frame, record, sample_meters, sample_monitors
from dssflow.solver.studies.solve import solving

from .options import on_option
from .reset import on_reset

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter


def _monitors(interpreter: Interpreter, *, of_solver: bool) -> list[Monitor]:
    """Monitors of the solver itself sample when a step ends, and the others before."""
    monitors = interpreter.model.enabled(Monitor)
    return [each for each in monitors if (each.mode == Quantity.SOLUTION) == of_solver]


def _end_step(simulation: Simulation, frame: Frame) -> None:
    solved = simulation.frame
    if solved and solved.numbering is not frame.numbering:
        for unit in simulation.model.enabled(Storage):
            if unit.direction and unit not in solved.numbering.spans:
                unit.warn_at_definition(
                    "it was not in the step that ends, so it delivered nothing; OpenDSS can move "
                    "its energy all the same"
                )
    simulation.end_step(frame)


@command("Sample")
def sample(interpreter: Interpreter, items: list[Item]) -> None:
    """Have every monitor and meter sample the last solution."""
    with solving(interpreter.simulation):
        sample_monitors(interpreter.simulation, _monitors(interpreter, of_solver=False))
        sample_meters(interpreter.simulation)


@command("Cleanup")
def cleanup(interpreter: Interpreter, items: list[Item]) -> None:
    """End a time step: storage and inverter controls take in the last solution."""
    simulation = interpreter.simulation
    with solving(simulation):
        _end_step(simulation, present_frame(simulation))
        sample_monitors(simulation, _monitors(interpreter, of_solver=True))


@command("FinishTimeStep")
def finish_time_step(interpreter: Interpreter, items: list[Item]) -> None:
    """Sample as the mode would, end the time step, and move the clock on."""
    simulation = interpreter.simulation
    with solving(simulation):
        frame = present_frame(simulation)
        record(simulation, frame)
        _end_step(simulation, frame)
    interpreter.model.options.advance()


@command("Totals")
def totals(interpreter: Interpreter, items: list[Item]) -> None:
    """Show each register summed over the meters, weighted by their masks."""
    interpreter.answer(", ".join(f"{each:.6g}" for each in interpreter.simulation.records.totals()))


@command("CloseDI")
def close_demand_intervals(interpreter: Interpreter, items: list[Item]) -> None:
    """Write the demand-interval files."""
    close_intervals(interpreter)


@command("ExportOverloads")
def export_overloads(interpreter: Interpreter, items: list[Item]) -> None:
    """Write the overloads of the demand intervals so far."""
    write_overloads(interpreter)


@command("ExportVViolations")
def export_voltage_exceptions(interpreter: Interpreter, items: list[Item]) -> None:
    """Write the voltage exceptions of the demand intervals so far."""
    write_voltage_exceptions(interpreter)


@on_option("mode")
@on_reset("monitors")
def _reset_monitors(interpreter: Interpreter) -> None:
    interpreter.simulation.records.reset_monitors()


@on_option("mode", "year", "demandinterval", "diverbose")
@on_reset("meters")
def _reset_meters(interpreter: Interpreter) -> None:
    close_intervals(interpreter)
    interpreter.simulation.records.reset_meters()


@on_option("mode")
def _begin_study(interpreter: Interpreter) -> None:
    interpreter.begin_study()


@on_option("zonelock")
def _trace_zones_to_lock(interpreter: Interpreter) -> None:
    """Zones are traced only when they are needed, and that may be after the circuit has changed."""
    simulation = interpreter.simulation
    if interpreter.model.options.zonelock and simulation.frame:
        simulation.records.survey(simulation.frame.numbering)
