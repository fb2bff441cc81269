"""Lengths and sizes that no real feeder has, as a forgotten or wrong unit gives."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from dssflow.model.core.element import Connected, Element
from dssflow.model.core.units import METRES, SQRT3
from dssflow.model.lines.line import Line
from dssflow.model.power.one_terminal import OneTerminal
from dssflow.model.power.vsource import Vsource
from dssflow.model.shunts.shunt import ShuntOrSeries
from dssflow.model.transformers.transformer import Transformer
from dssflow.solver.analysis.operating_point import DEAD_VOLTS
from dssflow.solver.diagnosis.findings import Finding, about, listed

from .unloaded import Unloaded

# The longest real lines have about 2 km for each kV.
_MOST_KM_PER_KV = 10.0
# A line is out of scale at this many times the longest of the rest, if those are several.
_OUT_OF_SCALE, _OUT_OF_SCALE_WITHOUT_UNITS, _SEVERAL = 50.0, 5.0, 5
# More than any busbar carries. At low voltage one bus may stand for a whole network.
_MOST_AMPS, _MOST_LOW_VOLTAGE_AMPS, _LOW_KV = 40_000.0, 100_000.0, 1.2
_HIGHEST_PU = 2.0
_SHAPES = ("daily", "yearly", "duty")
SIZE_FIX = "powers are in kW, kvar and kVA, not in watts"
LENGTH_FIX = "check its Length and Units, and the Units of its line code"


def absurd_data(unloaded: Unloaded) -> Iterator[Finding]:
    yield from _sources(unloaded)
    yield from _lengths(unloaded)
    yield from _sizes(unloaded)


def line_kv(unloaded: Unloaded, element: Connected, terminal: int = 1) -> float:
    """Line-to-line, at no load; 0 where there is no voltage."""
    levels = unloaded.levels(unloaded.buses_of(element)[terminal - 1])
    return levels[0] * SQRT3 / 1000.0 if levels and levels[0] > DEAD_VOLTS else 0.0


def amps(unloaded: Unloaded, element: Connected, kva: float, terminal: int = 1) -> float:
    kv = line_kv(unloaded, element, terminal)
    return kva * SQRT3 / (kv * element.phases) if kv else 0.0


def rated_kva(unloaded: Unloaded) -> dict[Connected, float]:
    """What each device draws or gives at its rated voltage, and each shunt at no load."""
    network, sizes = unloaded.network, dict[Connected, float]()
    for bank, demand in network.demands(np.array([network.model.options.hours])).items():
        if not bank.is_source:
            kva = np.add.reduceat(np.abs(demand.value[0]), bank.first_leg[:-1]) / 1000.0
            sizes.update(zip(bank.elements, kva.tolist(), strict=True))
    for group in network.groups:
        if isinstance(group.elements[0], ShuntOrSeries):
            volts = unloaded.voltages[group.nodes]
            kva = np.abs(np.einsum("ei,eij,ej->e", volts.conj(), group.total, volts)) / 1000.0
            pairs = zip(group.elements, kva.tolist(), strict=True)
            sizes.update(pair for pair in pairs if getattr(pair[0], "is_shunt", False))
    return sizes


def _sources(unloaded: Unloaded) -> Iterator[Finding]:
    for source in unloaded.network.model.enabled(Vsource):
        if source.pu > _HIGHEST_PU:
            message = f"pu={source.pu:g} is far above any real source"
            yield about(source, "size", message, "pu is a share of BasekV, such as 1.02")


def _kilometres(line: Line) -> float | None:
    units = line.units if line.units != "none" else line.linecode and line.linecode.units
    return line.length * METRES[units] / 1000.0 if units in METRES and units else None


def _lengths(unloaded: Unloaded) -> Iterator[Finding]:
    lines = [each for each in unloaded.network.model.enabled(Line) if not each.switch]
    lengths = {line: km for line in lines if (km := _kilometres(line))}
    ranked = sorted(lengths, key=lengths.__getitem__, reverse=True)
    absurd = [
        line
        for line in ranked
        if lengths[line] > 1.0
        and lengths[line] > _MOST_KM_PER_KV * (line_kv(unloaded, line) or 1e9)
    ]
    if not absurd and len(ranked) > _SEVERAL:
        (longest, second), usual = ranked[:2], Counter(line.units for line in ranked)
        units = usual.most_common(1)[0][0]
        is_slip = longest.units == "none" != units
        factor = _OUT_OF_SCALE_WITHOUT_UNITS if is_slip else _OUT_OF_SCALE
        is_alike = line_kv(unloaded, longest) < 1.25 * line_kv(unloaded, second)
        if longest.units != units and is_alike and lengths[longest] > factor * lengths[second]:
            absurd = [longest]
    for line in absurd:
        has_units = line.units != "none"
        reading = "" if has_units else "has no Units, so it is read in those of its code and "
        yield about(
            line,
            "length",
            f"Length={line.length:g} {reading}makes {lengths[line]:,.4g} km, at "
            f"{line_kv(unloaded, line):.4g} kV",
            LENGTH_FIX if has_units else "give the unit of its Length, as in Units=ft",
        )


def _most_amps(unloaded: Unloaded, element: Connected, terminal: int = 1) -> float:
    return _MOST_AMPS if line_kv(unloaded, element, terminal) > _LOW_KV else _MOST_LOW_VOLTAGE_AMPS


def _sizes(unloaded: Unloaded) -> Iterator[Finding]:
    model, sizes = unloaded.network.model, rated_kva(unloaded)
    by_shape = defaultdict[Element, list[str]](list)
    for element, kva in sizes.items():
        scale = model.options.loadmult if element.kind == "Load" else 1.0
        drawn, most = amps(unloaded, element, kva), _most_amps(unloaded, element)
        if drawn > most * max(scale, 1.0):
            message = f"its {kva:,.0f} kVA would take {drawn:,.0f} A, more than any bus carries"
            yield about(element, "size", message, SIZE_FIX)
        elif isinstance(element, OneTerminal) and model.options.shape_class == "none":
            for shape in filter(None, {getattr(element, name) for name in _SHAPES}):
                if not shape.useactual and drawn * shape.pmax > most:
                    by_shape[shape].append(element.full_name)
    for shape, users in by_shape.items():
        message = f"it multiplies {listed(users)} by more than any bus could carry"
        yield about(shape, "size", message, "if its values are kW, give it UseActual=yes")
    for unit in model.enabled(Transformer):
        rated, winding = max(
            (amps(unloaded, unit, kva, n), n) for n, kva in enumerate(unit.kvas, 1)
        )
        if rated > _most_amps(unloaded, unit, winding) and not unit.is_step_regulator:
            message = (
                f"its {max(unit.kvas):,.0f} kVA mean {rated:,.0f} A, more than any bus carries"
            )
            yield about(unit, "size", message, SIZE_FIX)
