"""Make the names of OpenDSS's packages import their stand-ins.

Every child process loads this file as it starts, so it imports nothing of dssflow until asked.
"""

from __future__ import annotations

import importlib
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# A module of this folder has the name of each.
PACKAGES = ("opendssdirect", "dss", "py_dss_interface", "win32com")
STARTUP_FOLDER = os.path.join(os.path.dirname(os.path.abspath(__file__)), "startup")


class StandInFinder:
    """Finds and loads the stand-ins. `modules()` of each gives it and its submodules by name."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package = name.partition(".")[0]
        if package not in PACKAGES or (name == "dss" and _is_users_own(name)):
            return None
        if name != package and not is_stand_in(sys.modules.get(package)):
            return None
        if name != package and name not in _modules(package):
            if package == "win32com":
                return None
            raise ModuleNotFoundError(f"{name} is not offered by dssflow", name=name)
        return ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        # All at once: to load a submodule later would replace the group of calls of that name.
        sys.modules.update(_modules(module.__name__.partition(".")[0]))


def _modules(package: str) -> dict[str, ModuleType]:
    return dict(importlib.import_module(f"dssflow.standins.{package}").modules())


def _is_users_own(name: str) -> bool:
    """`dss` is also what people call a module of theirs, or a folder of scripts."""
    spec = PathFinder.find_spec(name)
    if spec is None or spec.origin is None:
        return False
    folder = os.path.dirname(spec.origin)
    return not any(os.path.exists(os.path.join(folder, x)) for x in ("IDSS.py", "dss_capi_gr"))


def is_stand_in(module: ModuleType | None) -> bool:
    return module is not None and vars(module).get("_stands_in") is True


def _imported() -> dict[str, ModuleType]:
    """Under the names of the packages, whether real or not."""
    taken = {name for name in PACKAGES if name != "dss" or not _is_users_own(name)}
    return {name: each for name, each in sys.modules.items() if name.partition(".")[0] in taken}


def _finders() -> list[Any]:
    # By name, since a child process has loaded this file once before dssflow does.
    return [each for each in sys.meta_path if type(each).__name__ == StandInFinder.__name__]


def install() -> list[str]:
    """Give the real packages that were imported already; later imports do not find them."""
    if _finders():
        return []
    real = _imported()
    _switch([StandInFinder()], {})
    return [name for name in PACKAGES if name in real]


def _switch(finders: list[Any], modules: dict[str, ModuleType]) -> None:
    for name in _imported():
        del sys.modules[name]
    sys.modules.update(modules)
    sys.meta_path[:] = [*finders, *(each for each in sys.meta_path if each not in _finders())]


@contextmanager
def finding(*, stand_ins: bool) -> Iterator[None]:
    """Imports find the stand-ins, or the real packages, for a block and in this process alone."""
    finders, modules = _finders(), _imported()
    if stand_ins != bool(finders):
        _switch([StandInFinder()] * stand_ins, {})
    try:
        yield
    finally:
        if stand_ins != bool(finders):
            _switch(finders, modules)


def path_for_children() -> str:
    """A PYTHONPATH by which Python runs the startup folder's `sitecustomize` as it starts."""
    folders = [each for each in os.environ.get("PYTHONPATH", "").split(os.pathsep) if each]
    return os.pathsep.join(dict.fromkeys([STARTUP_FOLDER, *folders]))


def stand_in() -> None:
    """From here on, importing an OpenDSS package gives dssflow, here and in child processes.

    The packages are `opendssdirect`, `dss` and `py_dss_interface`; and `win32com.client` for
    "OpenDSSEngine.DSS". They need not be installed.
    """
    os.environ["PYTHONPATH"] = path_for_children()
    if early := [name for name in install() if name != "win32com"]:
        import warnings

        from dssflow.model.core.errors import DSSWarning

        message = (
            f"{early[0]} was imported before stand_in(), and the code that imported it "
            "still runs on OpenDSS"
        )
        warnings.warn(DSSWarning(message), stacklevel=2)
