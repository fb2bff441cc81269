"""Settings of an inverter for which OpenDSS's answer is wrong, and dssflow gives another."""

from __future__ import annotations

import numpy as np

from .inverter import Inverter
from .storage import Storage


def warn_of_differences(unit: Inverter) -> None:
    limit = unit.kvarmax if unit.kvar_requested > 0.0 else unit.kvarmaxabs
    has_priority = unit.wattpriority or unit.pfpriority
    if unit.holds_kvar and min(abs(unit.kvar_requested), limit) > unit.kva and not has_priority:
        unit.warn_at_definition("its kvar is held to its kVA here; OpenDSS has no finite answer")
    if not isinstance(unit, Storage):
        return
    if unit.effcurve and (np.diff(unit.effcurve.table()[1]) < 0.0).any():
        unit.warn_at_definition(
            "where its EffCurve falls, OpenDSS takes far more energy for a discharge than it needs"
        )
    rates = (rate * unit.kwrated for rate in (unit.pct_charge, unit.pct_discharge))
    low, high = unit.pct_cutout * unit.kva, unit.pct_cutin * unit.kva
    if unit.follows_load and any(low <= rate < high for rate in rates):
        unit.warn_at_definition(
            "it sees the load level at once here, and 0 in OpenDSS until a solve; between %CutOut "
            "and %CutIn it can start in the other state"
        )
