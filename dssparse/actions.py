"""What an element's Action asks for beyond the model's reach: a sample, or a file."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dssflow.dssparse.inputs.files import safe_name
from dssflow.dssparse.reports.intervals import close_intervals
from dssflow.model.core.errors import ScriptError
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.model.meters.monitor import Monitor
from dssflow.model.shapes.time_shape import TimeShape
from dssflow.solver.studies.allocation import allocate
from dssflow.solver.studies.metering import sample_meters, sample_monitors
from dssflow.solver.studies.timeseries import CLOSE_INTERVALS

if TYPE_CHECKING:
    from .interpreter import Interpreter


def carry_out(interpreter: Interpreter) -> None:
    """Serve the requests of the statement that has just run."""
    model = interpreter.model
    requests, model.requests = model.requests, []
    with np.errstate(all="ignore"):
        for element, action in requests:
            if action == CLOSE_INTERVALS:
                close_intervals(interpreter)
            elif isinstance(element, Monitor):
                sample_monitors(interpreter.simulation, [element])
            elif isinstance(element, EnergyMeter):
                act_on_meter(interpreter, element, action)
            elif isinstance(element, TimeShape):
                _save_shape(interpreter, element, action)


def act_on_meter(interpreter: Interpreter, meter: EnergyMeter, action: str) -> None:
    from dssflow.dssparse.reports.meters import dump_zone, save_registers

    if action == "clear":
        meter.registers.reset()
    elif action == "takesample":
        sample_meters(interpreter.simulation, [meter])
    elif action == "allocate":
        allocate(interpreter.simulation, [meter])
    elif action == "save":
        save_registers(interpreter, meter)
    elif action == "zonedump":
        dump_zone(interpreter, meter)


def _save_shape(interpreter: Interpreter, shape: TimeShape, action: str) -> None:
    suffix, packing = ("dbl", "<f8") if action == "dblsave" else ("sng", "<f4")
    columns = {"": shape.values()}
    if shape.kind == "LoadShape":
        columns = {"_P": shape.values(), "_Q": getattr(shape, "qmult", None)}
    if shape.values() is None:
        raise ScriptError(f"{shape.full_name} has no values to save")
    for ending, values in columns.items():
        if values is not None:
            with interpreter.workspace.writing(safe_name(f"{shape.name}{ending}.{suffix}")) as file:
                file.write(values[: shape.npts].astype(packing).tobytes())
