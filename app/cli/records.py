"""What a run has recorded must outlast the process."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from dssflow.dssparse.interpreter import Interpreter
from dssflow.dssparse.reports.intervals import close_intervals
from dssflow.model.elements.energymeter import EnergyMeter
from dssflow.model.elements.monitor import Monitor


@contextmanager
def keeping_records(interpreter: Interpreter) -> Iterator[None]:
    """Write the demand-interval files left open. After Ctrl-C, export monitors and meters too."""
    try:
        yield
    except KeyboardInterrupt:
        model, written = interpreter.model, interpreter.workspace.written
        before = set(written)
        close_intervals(interpreter)
        if interpreter.simulation.records.steps:
            if model.enabled(Monitor):
                interpreter.run_text("Export Monitors all")
            if model.enabled(EnergyMeter):
                interpreter.run_text("Export Meters")
            print(f"stopped at hour {model.options.hours:.8g}", file=sys.stderr)
        for path in written:
            if path not in before:
                print(f"wrote {path}", file=sys.stderr)
        raise
    close_intervals(interpreter)
