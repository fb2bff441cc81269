"""Calls that get a value without an argument and set it with one, built from declarations."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from operator import attrgetter
from typing import Any

import numpy as np

from dssflow.dssparse.assignment import assign
from dssflow.dssparse.formatting import format_value
from dssflow.dssparse.values import checked
from dssflow.model.core.element import Element
from dssflow.model.core.errors import ScriptError, UnsupportedError
from dssflow.model.core.matrices import symmetric
from dssflow.model.core.options import Options
from dssflow.model.core.properties import Kind, Property

from .arrays import given_matrix, given_number, given_numbers, pairs, reals
from .context import Context
from .interface import GET, Collection, Interface, reported, reporting, text_of
from .quantities import SHAPES, Quantity

Call = Callable[..., Any]
Codes = Mapping[str, Any]  # the number, or truth value, that stands for each word of a choice

IS_DELTA = {"wye": False, "delta": True}


def prop(
    name: str,
    codes: Codes | None = None,
    *,
    restamp: bool = True,
    get: Callable[[Any], Any] | None = None,
    put: Callable[[Any, Any], None] | None = None,
) -> Call:
    """A property of the active object. `get` and `put` stand in where the call differs from it.

    Without `restamp` the element keeps its admittance in Y, so nothing is factored again.
    """
    known: dict[type[Element], tuple[Property, Callable[[Any], Any]]] = {}

    def access(self: Collection, value: Any = GET) -> Any:
        element = self._active
        if (found := known.get(type(element))) is None:
            declared = element.declaration(name)
            found = known[type(element)] = declared, get or getter_of(declared, codes)
        if value is GET:
            return found[1](element)
        return put_property(self._context, element, found[0], value, codes, put, restamp=restamp)

    vars(access)["property"] = name
    return access


def put_property(
    context: Context,
    element: Element,
    declared: Property,
    value: Any,
    codes: Codes | None = None,
    put: Callable[[Any, Any], None] | None = None,
    *,
    restamp: bool = True,
) -> None:
    if declared.kind is Kind.NUMBER:
        number = checked(given_number(value), declared)
        context.set_number(element, put or declared.set, number, restamp=restamp)
        if declared.attribute not in element.assigned[-1:]:
            element.note_assigned((declared.attribute,))
        return
    with context.editing(element, restamp=restamp) as interpreter:
        if put:
            put(element, value)
            element.note_assigned((declared.attribute,))
        else:
            text = _script_text(declared, element, value, codes)
            assign(element, [(declared.name, "=", text or " ")], interpreter)
        element.finish()


def reading(get: Callable[[Any], Any]) -> Call:
    """Something of the active object that cannot be set."""
    return lambda self: get(self._active)


def of_solution(name: str, quantity: Quantity, where: Callable[[Context], Any]) -> Call:
    """A quantity at the active element or bus, which `where` gives or refuses."""
    at_bus = SHAPES[quantity][0] in ("node", "bus")

    def work_out(self: Interface) -> list[float]:
        context = self._context
        found = where(context)
        return [0.0] if found is None else context.readings.read(quantity, found)

    with_checks = reported(work_out, name)

    @reporting
    def read(self: Interface) -> list[float]:
        context = self._context
        if listed := context.listed.get(quantity):
            values, spans = listed
            state = context.interpreter
            if span := spans.get(state.active_bus if at_bus else state.circuit_element):
                return values[span]
        return with_checks(self)  # type: ignore[no-any-return]

    return read


def action(act: Callable[[Any], Any]) -> Call:
    """Something done to the active object."""

    def call(self: Collection) -> Any:
        with self._context.editing(self._active):
            return act(self._active)

    return call


def option(name: str, codes: Codes | None = None) -> Call:
    """An option of `Set`."""
    declared = Options.declaration(name)
    get = getter_of(declared, codes)

    def access(self: Interface, value: Any = GET) -> Any:
        context = self._context
        context.interpreter.require_circuit()
        options = context.interpreter.model.options
        if value is GET:
            return get(options)
        text = _script_text(declared, options, value, codes)
        return context.command("Set", **{name: text or " "})

    return access


def command(name: str, *values: str) -> Call:
    """A call that does what a script command does."""
    return lambda self: self._context.command(name, *values)


def switch(name: str, default: Any) -> Call:
    """A setting of the interface itself."""

    def access(self: Interface, value: Any = GET) -> Any:
        if value is GET:
            return self._context.switches.get(name, default)
        self._context.switches[name] = type(default)(given_number(value))
        return None

    return access


def fixed(name: str, only: Any) -> Call:
    """A setting of which one value alone is offered."""

    def access(self: Interface, value: Any = GET) -> Any:
        if value is not GET and value != only:
            raise UnsupportedError(f"{self._prefix}.{name}({value!r}) is not offered by dssflow")
        return only if value is GET else None

    access.__doc__ = f"Only {only}."
    return access


def getter_of(declared: Property, codes: Codes | None = None) -> Callable[[Any], Any]:
    """What reads a property in the form in which the calls give it."""
    get, kind = declared.getter or attrgetter(declared.attribute), declared.kind
    if codes:
        return lambda owner: codes[get(owner)]
    if kind in (Kind.NUMBER, Kind.SECONDS):
        return lambda owner: float(get(owner))
    if kind is Kind.REFERENCE and declared.target:
        return lambda owner: name_of(get(owner))
    if kind is Kind.REFERENCE:
        return lambda owner: name_of(get(owner), full=True).lower()
    if kind is Kind.PHASOR:
        return lambda owner: pairs(get(owner))
    if kind is Kind.MATRIX:
        return lambda owner: reals(
            symmetric(get(owner), owner.phases, owner) if get(owner) else None
        )
    return (lambda owner: reals(get(owner))) if kind in (Kind.NUMBERS, Kind.SERIES) else get


def name_of(element: Element | None, *, full: bool = False) -> str:
    return "" if element is None else element.full_name if full else element.name


def word_for(codes: Codes, value: Any) -> str:
    code = bool(value) if codes is IS_DELTA else value
    for word, known in codes.items():
        if known == code:
            return word
    known = ", ".join(f"{int(code)} ({word})" for word, code in codes.items())
    raise ScriptError(f"{value!r} is not one of {known}")


def _script_text(declared: Property, owner: Any, value: Any, codes: Codes | None) -> str:
    kind = declared.kind
    if codes:
        return word_for(codes, value)
    if kind is Kind.FLAG:
        return "yes" if value else "no"
    if kind in (Kind.NUMBER, Kind.SECONDS, Kind.INTEGER):
        return repr(given_number(value))
    if kind is Kind.MATRIX:
        return format_value(given_matrix(value, owner.phases), declared)[1:-1]
    if kind is Kind.PHASOR:
        value = given_numbers(pairs(value) if np.iscomplexobj(value) else value, 2)
    if kind in (Kind.PHASOR, Kind.NUMBERS, Kind.SERIES):
        return " ".join(map(repr, given_numbers(value).tolist()))
    return text_of(value)


def numbered(words: str, numbers: Iterable[int]) -> Codes:
    return dict(zip(words.split(), numbers, strict=True))
