"""What an element's Action asks for beyond the model's reach: a sample, or a file."""

from __future__ import annotations

import numpy as np

from dssflow.dssparse.inputs.files import safe_name
from dssflow.dssparse.reports.intervals import close_intervals
from dssflow.dssparse.reports.meters import dump_zone, save_registers
from dssflow.model.core.errors import ScriptError
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.model.meters.monitor import Monitor
from dssflow.model.shapes.time_shape import TimeShape
from dssflow.solver.studies.allocation import allocate
from dssflow.solver.studies.equivalents.reduction import reduce_zones
from dssflow.solver.studies.metering import sample_meters, sample_monitors
from dssflow.solver.studies.timeseries import CLOSE_INTERVALS

from .state import ScriptState


def carry_out(state: ScriptState) -> None:
    """Serve the requests of the statement that has just run."""
    model = state.model
    requests, model.requests = model.requests, []
    with np.errstate(all="ignore"):
        for element, action in requests:
            if action == CLOSE_INTERVALS:
                close_intervals(state)
            elif isinstance(element, Monitor):
                sample_monitors(state.simulation, [element])
            elif isinstance(element, EnergyMeter):
                act_on_meter(state, element, action)
            elif isinstance(element, TimeShape):
                _save_shape(state, element, action)


def act_on_meter(state: ScriptState, meter: EnergyMeter, action: str) -> None:
    if action == "clear":
        meter.registers.reset()
    elif action == "takesample":
        sample_meters(state.simulation, [meter])
    elif action == "allocate":
        allocate(state.simulation, [meter])
    elif action == "save":
        save_registers(state, meter)
    elif action == "zonedump":
        dump_zone(state, meter)
    elif action == "reduce":
        reduce_circuit(state, [meter], state.model.options.reduceoption)


def reduce_circuit(state: ScriptState, meters: list[EnergyMeter], strategy: str) -> None:
    reduce_zones(state.simulation, meters, strategy)
    state.name_indexes.clear()  # merged lines have new names


def _save_shape(state: ScriptState, shape: TimeShape, action: str) -> None:
    suffix, packing = ("dbl", "<f8") if action == "dblsave" else ("sng", "<f4")
    columns = {"": shape.values()}
    if shape.kind == "LoadShape":
        columns = {"_P": shape.values(), "_Q": getattr(shape, "qmult", None)}
    if shape.values() is None:
        raise ScriptError(f"{shape.full_name} has no values to save")
    for ending, values in columns.items():
        if values is not None:
            with state.workspace.writing(safe_name(f"{shape.name}{ending}.{suffix}")) as file:
                file.write(shape.filled(values)[: shape.npts].astype(packing).tobytes())
