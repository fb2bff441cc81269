"""The one table of calls, read off the groups of `direct`, from which every stand-in is built."""

from __future__ import annotations

import inspect
import os
import re
from collections.abc import Callable, Mapping
from enum import Enum
from functools import cache, partial
from typing import Any, cast

from dssflow.direct.context import Context
from dssflow.direct.engine import Engine
from dssflow.direct.enums import DSSPropertyNameStyle
from dssflow.direct.interface import GET, Interface

from .answers import last_result
from .failures import Failures, warn_program

# Of the calls that take no argument, those that do something and are no value.
_ACTION = re.compile(
    r"(Reset|Sample|Save|Process|Close|Open|Clear|Solve)(All)?$|Show$|(Add|Subtract)Step$|Wait$"
    r"|(Do|Check|Solve|Clear|Reset|Use(?=Float))[A-Z1]|(Open|Close)All|Sample(Do)?Control"
    r"|(First|Next)(P[CD])?Element$|(SaveSample|UpdateStorage|EndOfTimeStepUpdate|Normalize)$"
    r"|(InitSnap|Cleanup|FinishTimeStep|ZscRefresh|AsMatrix|IsBlown|ZeroInjCurr)$"
    r"|(SetGeneratordQdV|CreateActor)$|[gG]et[A-Z]|[IV]Vector$"
)


class Form(Enum):
    """How an object model offers a call."""

    READING = "a property that cannot be set"
    SETTING = "a property"
    METHOD = "a method"


class Call:
    """Shadow mode puts itself in place of `run`."""

    __slots__ = ("form", "group", "name", "run")

    def __init__(self, group: str, name: str, run: Callable[..., Any], form: Form) -> None:
        self.group, self.name, self.run, self.form = group, name, run, form

    def __repr__(self) -> str:
        return f"{self.group}.{self.name}"


@cache
def _forms(group: type) -> dict[str, Form]:
    forms = {}
    for name, function in inspect.getmembers(group, inspect.isfunction):
        if not name.startswith("_"):
            defaults = [each.default for each in inspect.signature(function).parameters.values()]
            if len(defaults) == 2 and defaults[1] is GET:
                forms[name] = Form.SETTING
            elif len(defaults) == 1 and not _ACTION.match(name):
                forms[name] = Form.READING
            else:
                forms[name] = Form.METHOD
    return forms


class Table:
    """The calls of one engine, by group and name. Unless it `raises`, failures are only kept."""

    def __init__(self, engine: Engine, *, raises: bool) -> None:
        self.engine, self.context = engine, engine._context
        self.failures = self.context.switches["OnFailure"] = Failures(self.context, raises=raises)
        self.groups = {
            title: {
                name: Call(title, name, getattr(group, name), form)
                for name, form in _forms(cast(type, type(group))).items()
            }
            for title, group in vars(engine).items()
            if isinstance(group, Interface)
        }
        self.groups["Text"]["Result"].run = partial(last_result, self.context)
        # The stand-ins that were built on it, so that each can give the other.
        self.faces: dict[object, Any] = {}
        # What those that hand out `run` itself do when it has changed.
        self.rebinders: list[Callable[[], None]] = []
        self.is_shadowed = False

    def rebind(self, runs: Mapping[Call, Callable[..., Any]]) -> None:
        for call, run in runs.items():
            call.run = run
        for rebind in self.rebinders:
            rebind()

    def run(self, call: str, *values: Any) -> Any:
        group, name = call.split(".")
        return self.groups[group][name].run(*values)

    def answer(self, text: str) -> str:
        """Run script text, and give its result. A failure is kept, and is the result too."""
        self.context.error_number, self.failures.is_answering = 0, True
        try:
            self.groups["Text"]["Command"].run(text)
        finally:
            self.failures.is_answering = False
        return str(self.groups["Text"]["Result"].run())

    def new_context(self) -> Table:
        if self.is_shadowed:
            warn_program("the calls of a new context go to dssflow alone, and are not compared")
        return Table(self.engine.NewContext(), raises=True)


def _legacy_engine() -> Engine:
    engine = Engine()
    engine.Settings.SetPropertyNameStyle(DSSPropertyNameStyle.Legacy)
    return engine


@cache
def shared_table() -> Table:
    """OpenDSSDirect.py and DSS-Python share one engine."""
    is_legacy = os.environ.get("DSSFLOW_PROPERTY_NAMES", "").lower() == "legacy"
    table = Table(_legacy_engine() if is_legacy else Engine(), raises=True)
    _heed_environment(table.context)
    return table


def _heed_environment(context: Context) -> None:
    """The variables by which users of those packages choose how the engine starts."""
    context.interpreter.keeps_going = os.environ.get("DSS_CAPI_EARLY_ABORT") == "0"
    for name, switch in (("EXT_ERRORS", "ExtendedErrors"), ("ALLOW_CHANGE_DIR", "AllowChangeDir")):
        if os.environ.get(f"DSS_CAPI_{name}") == "0":
            context.switches[switch] = False
    if hertz := os.environ.get("DSS_BASE_FREQUENCY"):
        context.run(f"Set DefaultBaseFrequency={int(hertz)}")


@cache
def epri_table() -> Table:
    """EPRI's engine, behind py-dss-interface and COM, has one circuit in a process."""
    table = Table(_legacy_engine(), raises=False)
    table.context.interpreter.forgives_missing_shapes = True
    table.context.interpreter.keeps_going = table.context.interpreter.redefines = True
    table.context.is_later = True
    return table
