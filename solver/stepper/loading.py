"""Bring in all the machine code at once, from the cache or by compiling it, and try it out."""

from __future__ import annotations

import json
import os
import sys
import zlib
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np

from dssflow.model.core.discovery import import_all
from dssflow.model.core.model import Model
from dssflow.model.power.vsource import Vsource
from dssflow.solver.controls.context import ControlContext
from dssflow.solver.flow.network import Network
from dssflow.solver.flow.zbus import Stopping

_COMPILING = "dssflow: compiling the fast solver, which takes up to a minute and is done once"


def load() -> Any:
    """The kernel's and the stepper's class. Whatever goes wrong with numba is raised from here."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise RuntimeError("NUMBA_DISABLE_JIT is set")
    # Every law must be known before the compiler is imported.
    for package in ("model", "solver.injections", "solver.controls"):
        import_all(f"dssflow.{package}")
    compiler = import_module("dssflow.solver.flow.compiled.compiler")
    stepping = import_module(f"{__package__}.stepper")
    real = import_module("dssflow.solver.flow.compiled.real_product")
    classes = SimpleNamespace(NumbaKernel=stepping.NumbaKernel, Stepper=stepping.Stepper, real=real)
    cache = _Cache(compiler.ENTRY_POINTS, compiler.FINGERPRINT)
    is_cached = cache.check()
    if not is_cached:
        print(_COMPILING, file=sys.stderr, flush=True)
    try:
        _try_out(classes)
    except Exception:
        cache.clear()
        raise
    if not is_cached or any(each.stats.cache_misses for each in compiler.ENTRY_POINTS):
        cache.seal()
    for each in compiler.ENTRY_POINTS:
        each.disable_compile()
    return classes


def _try_out(classes: Any) -> None:
    """Solve a lone source by every entry point. The types are those of any circuit."""
    model = Model()
    source = Vsource("source", model)
    source.set_bus1("source")
    source.finish()
    model.add(source)
    network, kernel = Network(model), classes.NumbaKernel()
    demands = network.demands(np.zeros(2))
    wanted = network.direct_voltages(demands)
    kernel.refresh(network)
    stepper = classes.Stepper(kernel, ControlContext(model))
    stepper.is_ready(network, [])
    start, stopping = (
        np.zeros((1, wanted.shape[1]), complex),
        Stopping(1e-9, 2, 5, network.base_volts),
    )
    found = [
        kernel.iterate(start, demands, stopping).voltages,
        kernel.iterate(start, network.demands(np.zeros(1)), stopping).voltages,
        stepper.take_steps(start, 2).frame.voltages,
    ]
    kernel.product(network.matrix().tocsr(), np.ones((network.numbering.size, 8), complex))
    unit = classes.real.RealProduct(np.eye(2))
    unit.excesses(unit @ np.ones((2, 1)), np.ones(1), np.ones(1))
    if not all(np.allclose(each, wanted) for each in found):
        raise RuntimeError("its machine code gives wrong voltages")


class _Cache:
    """numba runs a damaged file as readily as a sound one, so their checksums are kept too."""

    def __init__(self, entry_points: list[Any], fingerprint: str) -> None:
        self._folders = sorted({Path(each.stats.cache_path) for each in entry_points})
        python = f"py{sys.version_info.major}{sys.version_info.minor}"
        self._pattern = f"*_{fingerprint}-*.{python}*.nb[ci]"
        self._seal = self._folders[0] / f"checksums_{fingerprint}.{python}.{numba.__version__}.json"

    def _files(self) -> list[Path]:
        return [file for folder in self._folders for file in folder.glob(self._pattern)]

    def _checksums(self) -> dict[str, int]:
        return {file.name: zlib.crc32(file.read_bytes()) for file in self._files()}

    def check(self) -> bool:
        """False if there is no machine code yet."""
        if not self._seal.exists():
            return False
        present = self._checksums()
        with suppress(ValueError, AttributeError):
            sealed = json.loads(self._seal.read_bytes())
            if sealed.keys() - present.keys():
                return False
            # An index changes when another kind of processor adds its code.
            if all(present[name] == sealed[name] for name in sealed if name.endswith(".nbc")):
                return True
        self.clear()
        raise RuntimeError(f"its cache in {self._folders[0]} was damaged, and is cleared")

    def seal(self) -> None:
        partial = self._seal.with_suffix(f".{os.getpid()}")
        with suppress(OSError):
            partial.write_text(json.dumps(self._checksums()))
            partial.replace(self._seal)

    def clear(self) -> None:
        for file in (self._seal, *self._files()):
            with suppress(OSError):
                file.unlink()
