"""In place of the COM server: `from dssflow.standins.win32com import Dispatch`.

Where pywin32 is installed, everything but OpenDSS is still left to it.
"""

from __future__ import annotations

import functools
import importlib
import sys
from collections.abc import Callable
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from types import ModuleType
from typing import Any

import numpy as np

from dssflow.model.core.errors import UnsupportedError

from .faces import make_package
from .object_model import ObjectModel, set_in_any_case
from .table import epri_table

_SERVER = "opendssengine.dss"
_MAKERS = {
    "client": ("Dispatch", "DispatchEx"),
    "client.dynamic": ("Dispatch",),
    "client.gencache": ("EnsureDispatch",),
}


def _is_opendss(name: object) -> bool:
    return isinstance(name, str) and name.lower() == _SERVER


def Dispatch(name: object, *others: object, **named: object) -> Any:
    if not _is_opendss(name):
        raise UnsupportedError(f"dssflow stands in for OpenDSSEngine.DSS, and not for {name}")
    conversions = {
        list: lambda values: tuple(values) or ("NONE",),
        np.ndarray: lambda values: tuple(values.tolist()),
    }
    any_case = {"_ignores_case": True, "_warns_of_case": False, "__setattr__": set_in_any_case}
    return ObjectModel(epri_table(), lambda _: conversions, **any_case).engine()


def _diverted(real: Callable[..., Any]) -> Callable[..., Any]:
    def dispatch(*values: Any, **named: Any) -> Any:
        return (Dispatch if values and _is_opendss(values[0]) else real)(*values, **named)

    return dispatch


def _making_types(real: Callable[[], Any]) -> Callable[[], Any]:
    """`makepy.main`, which reads the server's name from the command line."""
    return lambda: None if any(map(_is_opendss, sys.argv)) else real()


@functools.cache
def modules() -> dict[str, ModuleType]:
    spec = PathFinder.find_spec("win32com")
    if spec is None or spec.loader is None:
        makers = {part: dict.fromkeys(names, Dispatch) for part, names in _MAKERS.items()}
        return make_package("win32com", {"": {}, **makers, "client.makepy": {"main": lambda: None}})
    sys.modules["win32com"] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules["win32com"])
    for part, names in {**_MAKERS, "client.makepy": ("main",)}.items():
        module = importlib.import_module(f"win32com.{part}")
        for name in names:
            wrap = _making_types if name == "main" else _diverted
            setattr(module, name, wrap(getattr(module, name)))
    return {name: each for name, each in sys.modules.items() if name.startswith("win32com")}
