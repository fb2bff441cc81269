"""What the stand-ins have in common: objects of properties and methods, and made-up modules."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, ClassVar

from dssflow.direct.interface import not_offered

from .table import Call, Form

# What a result becomes, by its type. Most results stay as they are.
Conversions = Mapping[type, Callable[[Any], Any]]


class Face:
    """An object of a stand-in. Each engine has classes of its own, which hold its calls."""

    __slots__ = ()
    _title: ClassVar[str] = ""

    def __getattr__(self, name: str) -> Any:
        raise not_offered(f"{self._title}.{name}")

    def __repr__(self) -> str:
        return f"<{self._title} of dssflow>"


def build(title: str, base: type, members: Mapping[str, Any]) -> Any:
    return type(base.__name__, (base,), {"__slots__": (), "_title": title, **members})()


def member(call: Call, conversions: Conversions, form: Form | None = None) -> Any:
    """The call as a property or a method. They run in tight loops, so each is one thin function."""

    def get(self: object) -> Any:
        result = call.run()
        return conversions[type(result)](result) if type(result) in conversions else result

    def put(self: object, value: Any) -> None:
        call.run(value)

    def method(self: object, *values: Any, **named: Any) -> Any:
        result = call.run(*values, **named) if values or named else call.run()
        return conversions[type(result)](result) if type(result) in conversions else result

    form = form or call.form
    if form is Form.METHOD:
        return get if call.form is Form.READING else method
    if call.form is Form.METHOD and form is Form.SETTING:
        return property(None, put)
    return property(get, put if form is Form.SETTING else None)


def stepping(calls: Mapping[str, Call]) -> dict[str, Any]:
    """What `for` and `len` need, where the group has First, Next and Count."""

    def each(self: Any) -> Iterator[Any]:
        more, step = calls["First"].run(), calls["Next"]
        while more:
            yield self
            more = step.run()

    if not {"First", "Next", "Count"} <= calls.keys():
        return {}
    return {"__iter__": each, "__len__": lambda self: calls["Count"].run()}


def make_module(name: str, members: Mapping[str, Any]) -> ModuleType:
    def refuse(wanted: str) -> Any:
        raise not_offered(f"{name}.{wanted}")

    module = ModuleType(name, "A stand-in of dssflow's.")
    public = [each for each in members if not each.startswith("_")]
    spec = ModuleSpec(name, None, is_package=True)
    vars(module).update(__all__=public, __getattr__=refuse, __path__=[], __spec__=spec)
    vars(module).update(members, __file__=__file__, _stands_in=True)
    return module


def make_package(name: str, parts: Mapping[str, Mapping[str, Any]]) -> dict[str, ModuleType]:
    """Modules by their full names. `parts` go by the rest of the name, parents first."""
    modules: dict[str, ModuleType] = {}
    for part, members in parts.items():
        full = f"{name}.{part}".rstrip(".")
        module = modules[full] = make_module(full, members)
        parent, _, last = full.rpartition(".")
        if parent:
            vars(modules[parent]).setdefault(last, module)
    return modules


def public_names(module: ModuleType) -> dict[str, Any]:
    return {name: each for name, each in vars(module).items() if not name.startswith("__")}


def pairs_of(text: str) -> dict[str, str]:
    """A table that is written as `key:value key:value`."""
    return dict(pair.split(":") for pair in text.split())
