"""dssflow: run OpenDSS scripts, and solve them by the Z-Bus method."""

from typing import TYPE_CHECKING, Any

from dssflow.batch import Batch
from dssflow.checks import Finding
from dssflow.circuit import Circuit, load, loads
from dssflow.matrices import Gains, Partition, PrimitiveY, YBus
from dssflow.model.core.errors import (
    ConvergenceError,
    DSSError,
    DSSWarning,
    ModelError,
    ScriptError,
    SingularError,
    UnknownNameError,
    UnsupportedError,
)
from dssflow.series import Readings, TimeSeries
from dssflow.solution import Solution
from dssflow.studies import map_feeders
from dssflow.table import Table

if TYPE_CHECKING:
    from dssflow.direct import dss

__version__ = "1.0.0"

__all__ = [
    "Batch",
    "Circuit",
    "ConvergenceError",
    "DSSError",
    "DSSWarning",
    "Finding",
    "Gains",
    "ModelError",
    "Partition",
    "PrimitiveY",
    "Readings",
    "ScriptError",
    "SingularError",
    "Solution",
    "Table",
    "TimeSeries",
    "UnknownNameError",
    "UnsupportedError",
    "YBus",
    "__version__",
    "dss",
    "load",
    "loads",
    "map_feeders",
]


def __getattr__(name: str) -> Any:
    # The OpenDSSDirect-style interface is large, so it is built only for those who ask for it.
    if name == "dss":
        from dssflow.direct import dss

        return dss
    raise AttributeError(f"module 'dssflow' has no attribute '{name}'")
