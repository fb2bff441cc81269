"""Take samples with monitors and meters, and look up the meters' zones."""

from __future__ import annotations

import copy

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.errors import ModelError
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.model.meters.monitor import Monitor
from dssflow.model.power.load import Load
from dssflow.solver.analysis.zones import Zone
from dssflow.solver.flow.carrying import carried
from dssflow.solver.flow.frame import Frame
from dssflow.solver.recorders.devices import sample_devices
from dssflow.solver.recorders.energymeter import MeterRecorder, ZoneRates
from dssflow.solver.recorders.intervals import IntervalLog
from dssflow.solver.recorders.monitor import MonitorRecorder
from dssflow.solver.simulation import Simulation


def zones(simulation: Simulation) -> dict[EnergyMeter, Zone]:
    """The zone of each enabled meter."""
    return simulation.records.survey(simulation.network.numbering).zones


def bus_distances(simulation: Simulation) -> Reals:
    """Kilometres along the lines from each bus to its meter; 0 outside every zone."""
    numbering = simulation.network.numbering
    distances = simulation.records.survey(numbering).distances
    return np.array([distances.get(bus, 0.0) for bus in numbering.buses])


def load_shortfalls(simulation: Simulation) -> dict[Load, Reals]:
    """The loads past a limit in the last solution, and how far past the normal and emergency."""
    frame = present_frame(simulation)
    survey = simulation.records.survey(frame.numbering)
    return ZoneRates(list(survey.zones), survey, frame).load_factors(frame)


def record(simulation: Simulation, frame: Frame) -> None:
    """Record time steps, as the present mode does."""
    _note_effort(simulation)
    with_meters = simulation.model.options.sampleenergymeters
    if with_meters:
        _sample_circuit(simulation, frame)
    for recorder in simulation.recorders:
        if with_meters or not recorder.is_meter:
            recorder.sample(frame)
    if simulation.records.observer:
        simulation.records.observer(frame)


def _note_effort(simulation: Simulation) -> None:
    records = simulation.records
    records.iterations, records.control_iteration = (
        simulation.iterations,
        simulation.context.iteration,
    )


def _sample_circuit(simulation: Simulation, frame: Frame) -> None:
    records = simulation.records
    sample_devices(records, frame)
    if simulation.model.options.demandinterval:
        records.intervals = records.intervals or IntervalLog()
        records.intervals.sample(records, frame)


def present_frame(simulation: Simulation) -> Frame:
    """The last solution, at the time that is now on the clock."""
    simulation.model.catch_up()
    frame = simulation.frame
    if frame is None:
        raise ModelError("there is no solution of this circuit to sample", hint="Solve first")
    if frame.numbering is not simulation.network.numbering:
        frame = carried(frame, simulation.network, simulation.demands())
    frame = copy.copy(frame)
    frame.hours = np.array([simulation.model.options.hours])
    return frame


def sample_monitors(simulation: Simulation, monitors: list[Monitor] | None = None) -> None:
    """Sample the last solution with some monitors, or with all that are enabled."""
    chosen = simulation.model.enabled(Monitor) if monitors is None else monitors
    if chosen := [monitor for monitor in chosen if monitor.enabled]:
        frame = present_frame(simulation)
        _note_effort(simulation)
        MonitorRecorder(chosen, simulation.records).sample(frame)


def sample_meters(simulation: Simulation, meters: list[EnergyMeter] | None = None) -> None:
    """Sample the last solution with some meters, or with all, the generators' own included."""
    frame = present_frame(simulation)
    if meters is None:
        _sample_circuit(simulation, frame)
        for recorder in simulation.recorders:
            if recorder.is_meter:
                recorder.sample(frame)
    elif chosen := [meter for meter in meters if meter.enabled]:
        MeterRecorder(chosen, simulation.records).sample(frame)
