"""How functions are compiled and cached, and the compiled forms of what laws are written with."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import types
from numba.extending import lower_builtin, overload, register_jitable, type_callable, typeof_impl

from dssflow.model.core import laws
from dssflow.model.shapes.curve_table import segment_at

# Compiled code allocates nothing, so it need not count references, which would be half its work.
_OPTIONS: Any = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

TupleT = TypeVar("TupleT")

ENTRY_POINTS: list[Any] = []


def _fingerprint() -> str:
    """numba would watch only the file of the function called, and not those of its callees."""
    solver = Path(__file__).parents[2]
    files = {Path(law.__code__.co_filename) for law in laws.LAWS}
    files |= {*Path(__file__).parent.glob("*.py"), *solver.glob("stepper/*.py")}
    return f"{zlib.crc32(b''.join(map(Path.read_bytes, sorted(files)))):08x}"


FINGERPRINT = _fingerprint()


def compiled(function: Callable[..., Any]) -> Any:
    """For what Python calls. The machine code is kept on disk."""
    function.__qualname__ += f"_{FINGERPRINT}"
    ENTRY_POINTS.append(numba.njit(function, cache=True, nogil=True, **_OPTIONS))
    return ENTRY_POINTS[-1]


def internal(function: Callable[..., Any]) -> Any:
    """For what only compiled code calls."""
    return register_jitable(**_OPTIONS)(function)


def briefly_named(cls: type[TupleT]) -> type[TupleT]:
    """For a named tuple that holds records.

    numba would spell out all their fields in the symbol of every function that takes it, which
    costs seconds of compiling and megabytes of memory.
    """

    @typeof_impl.register(cls)
    def type_of(value: Any, context: Any) -> Any:
        kind = typeof_impl.dispatch(tuple)(value, context)
        if "(" in kind.name:
            kind.name = f"{cls.__name__}{zlib.crc32(kind.name.encode()):08x}"
        return kind

    return cls


def compiled_form(of: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Give compiled code this function in place of another, which takes the same arguments."""

    def register(function: Callable[..., Any]) -> Any:
        return overload(of, jit_options=_OPTIONS, strict=False)(lambda *_: function)

    return register


for _law in laws.LAWS:
    internal(_law)


@type_callable(laws.where)
def _type_where(context: Any) -> Any:
    return lambda condition, chosen, otherwise: context.unify_types(chosen, otherwise)


def _where(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pairs = zip(values[1:], signature.args[1:], strict=True)
    choices = (context.cast(builder, value, kind, signature.return_type) for value, kind in pairs)
    return builder.select(values[0], *choices)


@type_callable(laws.some)
def _type_some(context: Any) -> Any:
    return lambda flags: types.boolean


def _some(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return values[0]


lower_builtin(laws.where, types.Boolean, types.Any, types.Any)(_where)
lower_builtin(laws.some, types.Boolean)(_some)


def _amount(value: Any) -> float:
    raise NotImplementedError


@overload(_amount, jit_options=_OPTIONS, strict=False)
def _amount_of(value: Any) -> Any:
    return (lambda value: 0.0) if value is types.none else (lambda value: 1.0 * value)


@compiled_form(laws.each)
def _each(rule: Any, table: Any, first: int, stop: int, *arguments: Any) -> float:
    total = 0.0
    for row in range(first, stop):
        total += _amount(rule(table[row], *arguments))
    return total


@compiled_form(laws.each_due)
def _each_due(rule: Any, table: Any, first: int, stop: int, *arguments: Any) -> float:
    total = 0.0
    for row in range(first, stop):
        if table[row].is_due:
            total += _amount(rule(table[row], *arguments))
    return total


@compiled_form(laws.common)
def _common(value: Any) -> Any:
    return value


@compiled_form(laws.magnitude)
def _magnitude(phasor: complex) -> float:
    """Without the guards against overflow that make `abs` slow."""
    return math.sqrt(phasor.real * phasor.real + phasor.imag * phasor.imag)


@compiled_form(segment_at)
def _segment_at(segments: Any, curve: int, x: float) -> int:
    row = curve
    while not segments[row].is_last and segments[row + 1].key.imag <= x:
        row += 1
    return row
