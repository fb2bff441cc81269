"""Length units, and the voltage across one leg of a wye or delta device."""

import math

# Below this, lines, transformers and reactors are mere resistances, as for induced currents.
QUASI_DC_HERTZ = 0.51
SQRT3 = math.sqrt(3.0)

METRES = {
    "mi": 1609.344, "kft": 304.8, "km": 1000.0, "m": 1.0,
    "ft": 0.3048, "in": 0.0254, "cm": 0.01, "mm": 0.001,
}  # fmt: skip
LENGTH_UNITS = (
    "none|feet?|foot?|kfeet?|meters?|metres?|inch?|inches?|kilometer?|kilometers? "
    "mi|miles kft|kms? km m|meter|metre ft in cm mm"
)
CONNECTIONS = "wye|y|ln delta|ll"


def length_ratio(source: str, target: str) -> float:
    """How many `target` units make one `source` unit; 1 when either is "none"."""
    if source == "none" or target == "none":
        return 1.0
    return METRES[source] / METRES[target]


def leg_volts(kv: float, phases: int, conn: str) -> float:
    """Rated volts across one leg. A rating is line-to-line on two and three phases."""
    return kv * 1000.0 / SQRT3 if conn == "wye" and phases in (2, 3) else kv * 1000.0
