"""A numba type that holds one real number for each of several scenarios, in one vector register.

Work arrays are [row, real or imaginary] for one scenario and [row, real or imaginary, lane] for
`WIDTH` of them, so the same source compiles for both. A comparison gives an integer with a bit for
each lane.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
)

from dssflow.model.core.arrays import Reals

WIDTH = 8
_CACHE_LINE = 64
_DOUBLE, _INDEX, _LANE = ir.DoubleType(), ir.IntType(64), ir.IntType(32)


def work_array(rows: int, scenarios: int) -> Reals:
    if scenarios == 1:
        return np.empty((rows, 2))
    size = rows * 2 * WIDTH
    space = np.empty(size + _CACHE_LINE // 8)
    skipped = -space.ctypes.data % _CACHE_LINE // 8
    return space[skipped : skipped + size].reshape(rows, 2, WIDTH)


class Lanes(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        self.vector = ir.VectorType(_DOUBLE, width)
        super().__init__(f"Lanes({width})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        models.PrimitiveModel.__init__(self, manager, lanes, lanes.vector)


def _lanes_of(work: Any) -> Lanes:
    return Lanes(WIDTH if work.ndim == 3 else 1)


def _lanes_among(*operands: Any) -> Lanes | None:
    return next((each for each in operands if isinstance(each, Lanes)), None)


def _spread(builder: Any, lanes: Lanes, value: Any) -> Any:
    """A vector as it is, or one number in every lane."""
    if value.type == lanes.vector:
        return value
    first = builder.insert_element(lanes.vector(ir.Undefined), value, _LANE(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_LANE, lanes.width)(None))


def _define(operation: Any, instruction: str, comparison: str = "") -> None:
    def typer(left: Any, right: Any) -> Any:
        lanes = _lanes_among(left, right)
        return types.int64 if lanes and comparison else lanes

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _lanes_among(*signature.args)
        assert lanes
        left, right = (_spread(builder, lanes, value) for value in values)
        if not comparison:
            return getattr(builder, instruction)(left, right, flags=("contract",))
        flags = builder.fcmp_ordered(comparison, left, right)
        return builder.zext(builder.bitcast(flags, ir.IntType(lanes.width)), _INDEX)

    type_callable(operation)(lambda context: typer)
    for operands in ((Lanes, Lanes), (Lanes, types.float64), (types.float64, Lanes)):
        lower_builtin(operation, *operands)(emit)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
_define(operator.le, "fcmp", "<=")
_define(operator.gt, "fcmp", ">")


def _function(name: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = signature.return_type
        kind = ir.FunctionType(lanes.vector, [lanes.vector])
        callee = cgutils.get_or_insert_function(
            builder.module, kind, f"llvm.{name}.v{lanes.width}f64"
        )
        return builder.call(callee, values)

    return intrinsic(lambda context, lanes: (lanes(lanes), emit))


sqrt, exp, log, absolute = map(_function, ("sqrt", "exp", "log", "fabs"))


def _typed(definition: Callable[..., Any]) -> Any:
    return intrinsic(definition)


@_typed
def where(context: Any, bits: Any, chosen: Any, otherwise: Any) -> Any:
    lanes = _lanes_among(chosen, otherwise)
    assert lanes

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        narrow = builder.trunc(values[0], ir.IntType(lanes.width))
        flags = builder.bitcast(narrow, ir.VectorType(ir.IntType(1), lanes.width))
        return builder.select(flags, *(_spread(builder, lanes, value) for value in values[1:]))

    return lanes(types.int64, chosen, otherwise), emit


@_typed
def times_j(context: Any, lanes: Any) -> Any:
    """For lanes that hold real and imaginary parts by turns."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = ir.VectorType(_LANE, lanes.width)([lane ^ 1 for lane in range(lanes.width)])
        signs = lanes.vector([-1.0, 1.0] * (lanes.width // 2))
        return builder.fmul(builder.shuffle_vector(values[0], values[0], pairs), signs)

    return lanes(lanes), emit


def _parts(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The addresses of both parts of a row; the first two arguments are the array and the row."""
    kind = signature.args[0]
    data = context.make_array(kind)(context, builder, values[0]).data
    vectors = builder.bitcast(data, _lanes_of(kind).vector.as_pointer())
    real = builder.gep(vectors, [builder.add(values[1], values[1])])
    return [real, builder.gep(real, [_INDEX(1)])]


@_typed
def get(context: Any, work: Any, row: Any) -> Any:
    """The real and imaginary parts of a row."""
    pair = types.UniTuple(_lanes_of(work), 2)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = _parts(context, builder, signature, values)
        loaded = [builder.load(place, align=8) for place in places]
        return context.make_tuple(builder, pair, loaded)

    return pair(work, types.int64), emit


@_typed
def put(context: Any, work: Any, row: Any, real: Any, imaginary: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = _parts(context, builder, signature, values)
        for place, value in zip(places, values[2:], strict=True):
            builder.store(_spread(builder, _lanes_of(work), value), place, align=8)

    return types.none(work, types.int64, real, imaginary), emit


def _lane_parts(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The addresses of both parts in the lane that the third argument names."""
    rows = _parts(context, builder, signature, values)
    return [builder.gep(builder.bitcast(row, _DOUBLE.as_pointer()), [values[2]]) for row in rows]


@_typed
def get_lane(context: Any, work: Any, row: Any, lane: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        phasor = context.make_complex(builder, types.complex128)
        phasor.real, phasor.imag = map(
            builder.load, _lane_parts(context, builder, signature, values)
        )
        return phasor._getvalue()

    return types.complex128(work, types.int64, types.int64), emit


@_typed
def put_lane(context: Any, work: Any, row: Any, lane: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        phasor = context.make_complex(builder, types.complex128, values[3])
        real, imaginary = _lane_parts(context, builder, signature, values)
        builder.store(phasor.real, real)
        builder.store(phasor.imag, imaginary)

    return types.none(work, types.int64, types.int64, types.complex128), emit


def _within(builder: Any, index: Any, count: Any) -> Any:
    is_within = builder.icmp_signed("<", index, count)
    return builder.select(is_within, index, builder.sub(count, _INDEX(1)))


def _transfer(*, inward: bool) -> Any:
    """Copy between a row of a work array and a column of complex [scenario, column].

    The lanes stand for `scenarios`. An index past the end of those, or of the table, is the last.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table = context.make_array(signature.args[2])(context, builder, values[2])
        rows, columns = cgutils.unpack_tuple(builder, table.shape)
        numbers = builder.bitcast(table.data, _DOUBLE.as_pointer())
        chosen = context.make_array(signature.args[3])(context, builder, values[3])
        places = _parts(context, builder, signature, values)
        for lane in range(_lanes_of(signature.args[0]).width):
            wanted = builder.gep(chosen.data, [_within(builder, _INDEX(lane), chosen.nitems)])
            scenario = _within(builder, builder.load(wanted), rows)
            cell = builder.add(builder.mul(scenario, columns), values[4])
            for part, place in enumerate(places):
                own = builder.gep(builder.bitcast(place, _DOUBLE.as_pointer()), [_INDEX(lane)])
                other = builder.gep(numbers, [builder.add(builder.add(cell, cell), _INDEX(part))])
                source, target = (other, own) if inward else (own, other)
                builder.store(builder.load(source), target)

    def typer(context: Any, work: Any, row: Any, table: Any, scenarios: Any, column: Any) -> Any:
        assert (table.dtype, table.ndim, table.layout) == (types.complex128, 2, "C")
        assert (scenarios.dtype, scenarios.layout) == (types.int64, "C")
        return types.none(work, types.int64, table, scenarios, types.int64), emit

    return intrinsic(typer)


read, write = _transfer(inward=True), _transfer(inward=False)
