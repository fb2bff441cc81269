"""dssflow: run OpenDSS scripts, and solve them by the Z-Bus method."""

# Importing typing takes longer than all else here, and the command line starts with this file.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from dssflow.batch import Batch
    from dssflow.checks import Finding
    from dssflow.circuit import Circuit, load, loads
    from dssflow.direct import dss
    from dssflow.harmonics import Harmonics, ImpedanceScan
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
    from dssflow.sensitivities import Sensitivities
    from dssflow.series import Readings, TimeSeries
    from dssflow.solution import Solution
    from dssflow.standins.importing import stand_in
    from dssflow.studies import map_feeders
    from dssflow.table import Table

__version__ = "1.1.0"

__all__ = [
    "Batch",
    "Circuit",
    "ConvergenceError",
    "DSSError",
    "DSSWarning",
    "Finding",
    "Gains",
    "Harmonics",
    "ImpedanceScan",
    "ModelError",
    "Partition",
    "PrimitiveY",
    "Readings",
    "ScriptError",
    "Sensitivities",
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
    "stand_in",
]

# Each is imported when it is first asked for, so that the command line is ready for Ctrl-C before
# numpy loads, and the large OpenDSSDirect-style interface is built only for those who use it.
_NAMES_BY_MODULE = {
    "batch": "Batch",
    "checks": "Finding",
    "circuit": "Circuit load loads",
    "direct": "dss",
    "harmonics": "Harmonics ImpedanceScan",
    "matrices": "Gains Partition PrimitiveY YBus",
    "model.core.errors": "ConvergenceError DSSError DSSWarning ModelError ScriptError "
    "SingularError UnknownNameError UnsupportedError",
    "sensitivities": "Sensitivities",
    "series": "Readings TimeSeries",
    "solution": "Solution",
    "standins.importing": "stand_in",
    "studies": "map_feeders",
    "table": "Table",
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


# Hidden from type checkers, which would otherwise accept a misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        from importlib import import_module

        for module, names in _NAMES_BY_MODULE.items():
            if name in names.split():
                globals()[name] = getattr(import_module(f"dssflow.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'dssflow' has no attribute '{name}'")
