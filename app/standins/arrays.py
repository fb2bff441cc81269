"""Results as numpy arrays, which under `AdvancedTypes` have rows and columns."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from enum import Enum
from typing import Any

import numpy as np

from .table import Call, Table

_SQUARE = re.compile("(?i)matrix$|yprim$|^SystemY$")
_BY_CONDUCTOR = ("Currents", "Voltages", "Powers")
_ROWS = {"MagAng$|^Residuals$": 2, "Seq(Currents|Voltages)$|^SeqPowers$|^AllLossesByType$": 3}


def array_maker(table: Table, call: Call) -> Callable[[list[Any]], Any]:
    """What turns the call's list into an array. Texts and enumerations stay a list."""
    context, annotation = table.context, str(getattr(call.run, "__annotations__", {}).get("return"))

    def make(values: list[Any]) -> Any:
        if not values:
            return (
                values
                if "str" in annotation
                else np.zeros(0, "i4" if "int" in annotation else float)
            )
        if type(values[0]) is float:
            array = np.fromiter(values, float, len(values))
        elif isinstance(values[0], str | Enum):
            return values
        else:
            array = np.array(values, np.int32 if isinstance(values[0], int) else None)
        return _shaped(table, call, array) if context.has_advanced_types else array

    return make


def _shaped(table: Table, call: Call, array: Any) -> Any:
    """Flat lists run down the columns."""
    rows = 0
    if _SQUARE.search(call.name) and call.group != "Solution":
        rows = math.isqrt(array.size)
    elif call.group == "CktElement" and call.name == "NodeOrder":
        return array.reshape(table.run("CktElement.NumTerminals"), -1)
    elif call.group == "CktElement" and call.name in _BY_CONDUCTOR:
        rows = table.run("CktElement.NumConductors")
    elif call.group != "Bus":
        rows = next((count for names, count in _ROWS.items() if re.search(names, call.name)), 0)
    return array.reshape((rows, -1), order="F") if rows and array.size % rows == 0 else array
