"""The interface of OpenDSSDirect.py, over a dssflow circuit."""

from types import SimpleNamespace
from typing import Any

from dssflow.dssparse.interpreter import Interpreter

_run = Interpreter()
_MODES = {"snap": 0, "daily": 1, "yearly": 2, "peakday": 5, "duty": 6, "direct": 7, "time": 16}


def _volts() -> list[float]:
    assert _run.simulation.frame
    return list(_run.simulation.frame.voltages[-1, :-1].copy().view(float))


dss: Any = SimpleNamespace(
    Basic=SimpleNamespace(AllowEditor=lambda allowed: None),
    Text=SimpleNamespace(Command=_run.run_text),
    Solution=SimpleNamespace(
        Mode=lambda: _MODES[_run.model.options.mode],
        Converged=lambda: _run.simulation.converged,
        DblHour=lambda: _run.model.options.hours,
    ),
    Circuit=SimpleNamespace(
        AllBusNames=lambda: _run.simulation.network.numbering.buses,
        AllNodeNames=lambda: list(_run.simulation.network.numbering.names),
        AllBusVolts=_volts,
        SetActiveBus=lambda bus: setattr(_run, "active_bus", bus),
    ),
    Bus=SimpleNamespace(kVBase=lambda: _run.model.kv_bases.get(_run.active_bus, 0.0)),
)
