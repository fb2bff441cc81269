"""When numba is worth loading, and what happens when it cannot be.

Loading is the one thing that the circuits of a process share, so the work that leads to it is
counted for the process too.
"""

from __future__ import annotations

import gc
import os
import sys
import threading
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from dssflow.model.core.model import Model

from .controls.context import ControlContext
from .flow.kernel import Kernel, ScipyKernel
from .flow.network import Network

# Work is counted in nodes times load flows, a million of which take scipy about half a second.
# What a load flow on its own costs besides its nodes:
FLOW_OVERHEAD = 1000
# By this much work the time that loading takes has been spent, and by this it is worth a hint.
_WORTH_LOADING, _WORTH_A_HINT = 400_000, 4_000_000
_HINT = (
    "dssflow: this job would run several times as fast, and many time series over ten times, "
    "with numba; install the 'fast' extra"
)


class _Process:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.work = 0
        self.module: Any = None
        self.failure = ""
        self.is_missing = self.has_hinted = False

    def load(self) -> None:
        try:
            self.is_missing = find_spec("numba") is None
        except (ImportError, ValueError):
            self.is_missing = True
        if not self.is_missing:
            try:
                self.module = import_module(f"{__package__}.stepper.loading").load()
            except Exception as error:
                if isinstance(error.__cause__ or error.__context__, KeyboardInterrupt):
                    raise KeyboardInterrupt from None
                cause = str(error).strip().partition("\n")[0]
                self.failure = f"{type(error).__name__}: {cause}"
            # numba's objects make a full collection due, which would stall the loop that follows.
            if gc.isenabled():
                gc.collect()


_PROCESS = _Process()


def is_worth_it(model: Model, work: int) -> bool:
    """Whether to use machine code for a job of this size, given the jobs before it."""
    process, choice = _PROCESS, os.environ.get("DSSFLOW_NUMBA")
    if choice == "0":
        return False
    if process.module:
        return True
    process.work += work
    if process.work < _WORTH_LOADING and choice != "always":
        return False
    with process.lock:
        if not (process.module or process.failure or process.is_missing):
            process.load()
            if process.failure:
                model.warn(
                    f"numba cannot be used ({process.failure}), so scipy solves in its place: "
                    "the answers are the same, and come more slowly"
                )
        if process.is_missing and process.work >= _WORTH_A_HINT and not process.has_hinted:
            process.has_hinted = True
            print(_HINT, file=sys.stderr)
    return bool(process.module)


def real_routines(model: Model, work: int) -> Any:
    """The compiled products and sweeps of real matrices, if a job of this size is worth them."""
    return _PROCESS.module.real if is_worth_it(model, work) else None


class Kernels:
    """What solves a simulation's networks. A copy starts without any."""

    def __init__(self) -> None:
        self._plain: ScipyKernel | None = None
        self._compiled: Any = None
        self.stepper: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Kernels, ()

    def compiled(self, network: Network) -> Any:
        """The compiled kernel, up to date with the network, unless that needs scipy."""
        self._compiled = self._compiled or _PROCESS.module.NumbaKernel()
        return self._compiled if not network.ties and self._compiled.refresh(network) else None

    def of(self, network: Network, *, fast: bool) -> Kernel:
        kernel: Kernel | None = self.compiled(network) if fast else None
        if kernel is None and (self._plain is None or self._plain.factor is not network.factor):
            self._plain = ScipyKernel(network)
        return kernel or self._plain  # type: ignore[return-value]

    def stepper_for(self, context: ControlContext) -> Any:
        if self.stepper is None:
            self._compiled = self._compiled or _PROCESS.module.NumbaKernel()
            self.stepper = _PROCESS.module.Stepper(self._compiled, context)
        return self.stepper
