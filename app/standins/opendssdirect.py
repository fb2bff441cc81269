"""In place of OpenDSSDirect.py: `from dssflow.standins import opendssdirect as dss`."""

from __future__ import annotations

import functools
import inspect
import os
from collections.abc import Callable
from types import ModuleType
from typing import Any

from dssflow.direct import enums
from dssflow.direct import utils as direct_utils

from .arrays import array_maker
from .faces import Face, build, make_module, make_package, public_names, stepping
from .failures import DSSException
from .table import Call, Table, shared_table

# The release that it follows, since programs choose their calls by this.
__version__ = "0.9.4"
_USES_NUMPY = os.environ.get("OPENDSSDIRECT_PY_USE_NUMPY", "").upper() in ("1", "TRUE")


class Base(Face):
    """Its calls are in its `__dict__`, where programs written for modules of functions look."""

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{self._title}.{name} cannot be assigned: call {name}(value)")


class Iterable(Base):
    pass


def _giving_arrays(table: Table, call: Call) -> Callable[..., Any]:
    as_array = array_maker(table, call)

    def function(*values: Any, **named: Any) -> Any:
        result = call.run(*values, **named)
        return as_array(result) if type(result) is list else result

    return function


def _version(table: Table) -> str:
    from .dss import version_of

    return f"{version_of(table)}\nOpenDSSDirect.py version: {__version__}"


def _group(table: Table, title: str, prefer_lists: bool) -> Any:
    calls = table.groups[title]
    columns = getattr(table.engine, title)._columns
    members = {"__name__": title, "_columns": columns, "_context": table.context, **stepping(calls)}
    group = build(title, Iterable if "Idx" in calls else Base, members)

    def bind() -> None:
        for name, call in calls.items():
            vars(group)[name] = call.run if prefer_lists else _giving_arrays(table, call)
        if title == "Basic":
            vars(group)["Version"] = lambda: _version(table)

    bind()
    table.rebinders.append(bind)
    return group


def run_command(text: str, dss: Any = None) -> str:
    """Run each line, and return all that they answered. A failure is an answer."""
    table = getattr(dss, "dss", _prime)._table
    return "\n".join(map(table.answer, text.splitlines())).strip()


def _on_prime(function: Any) -> Any:
    """A function of `utils`, whose engine is by default the stand-in's and not `dssflow.dss`."""
    if not inspect.isfunction(function) or "dss" not in inspect.signature(function).parameters:
        return function

    @functools.wraps(function)
    def with_engine(*values: Any, **named: Any) -> Any:
        given = inspect.signature(function).bind(*values, **named).arguments
        return function(**{**given, "dss": given.get("dss") or _prime})

    return with_engine


_UTILS = {name: _on_prime(each) for name, each in public_names(direct_utils).items()}
utils = make_module("opendssdirect.utils", {**_UTILS, "run_command": run_command})


class _Utils(ModuleType):
    def __setattr__(self, name: str, value: object) -> None:
        """Programs turn this off to get dicts."""
        super().__setattr__(name, value)
        if name == "is_pandas_installed":
            direct_utils.is_pandas_installed = bool(value)


utils.__class__ = _Utils


class OpenDSSDirect(Base):
    _title = "opendssdirect"
    __version__ = __version__
    DSSException = DSSException
    utils = utils

    def __init__(self, ctx_api_util: Table | None = None, prefer_lists: bool | None = None) -> None:
        table = ctx_api_util or shared_table()
        lists = not _USES_NUMPY if prefer_lists is None else prefer_lists
        vars(self).update({title: _group(table, title, lists) for title in table.groups})
        vars(self).update(
            _table=table,
            _prefer_lists=lists,
            dss=self,
            _context=table.context,
            DSSCore=self.YMatrix,
        )
        table.faces.setdefault(OpenDSSDirect, self)

    def __call__(self, cmds: Any) -> None:
        self.Text.Commands(cmds)

    def Command(self, *text: str) -> Any:
        return self.Text.Command(*text)

    def Commands(self, Value: Any) -> None:
        self.Text.Commands(Value)

    def Version(self) -> Any:
        return self.Basic.Version()

    def run_command(self, text: str) -> None:
        run_command(text, self)

    def NewContext(self) -> OpenDSSDirect:
        return OpenDSSDirect(self._table.new_context(), self._prefer_lists)

    def to_dss_python(self) -> Any:
        from .dss import engine_on

        return engine_on(self._table)


def engine_on(table: Table) -> Any:
    return table.faces.get(OpenDSSDirect) or OpenDSSDirect(table)


dss = _prime = engine_on(shared_table())
_GROUPS = {name: each for name, each in vars(dss).items() if name[0].isupper()}
_NAMES = {
    **_GROUPS,
    **{name: getattr(dss, name) for name in ("Command", "Commands", "NewContext", "to_dss_python")},
    "dss": dss,
    "run_command": run_command,
    "DSSException": DSSException,
}
globals().update(_NAMES)


@functools.cache
def modules() -> dict[str, ModuleType]:
    engine = {"OpenDSSDirect": OpenDSSDirect, "OPENDSSDIRECT_PY_USE_NUMPY": _USES_NUMPY}
    parts = {
        "": {**_NAMES, "utils": utils, "__version__": __version__},
        "enums": public_names(enums),
        "Bases": {"Base": Base, "Iterable": Iterable},
        "OpenDSSDirect": {**_NAMES, **engine},
        "_utils": {"DSSException": DSSException},
        "_version": {"__version__": __version__},
        **{name: {**vars(each), f"I{name}": type(each)} for name, each in _GROUPS.items()},
    }
    return {**make_package("opendssdirect", parts), utils.__name__: utils}
