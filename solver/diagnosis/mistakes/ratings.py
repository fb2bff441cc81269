"""Voltage bases that are missing, and kV ratings that do not fit them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dssflow.model.core.element import Connected
from dssflow.model.core.units import SQRT3, leg_volts
from dssflow.model.power.one_terminal import OneTerminal
from dssflow.model.power.vsource import Vsource
from dssflow.model.shunts.capacitor import Capacitor
from dssflow.model.transformers.tapped import TappedTransformer
from dssflow.model.transformers.transformer import Transformer
from dssflow.solver.analysis.operating_point import DEAD_VOLTS
from dssflow.solver.diagnosis.connectivity import Connectivity
from dssflow.solver.diagnosis.findings import Finding, about, listed
from dssflow.solver.ybus.numbering import GROUND

from .unloaded import Unloaded

# Wide enough for 240 V on a 208 V base; a slip of the square root of three is far outside.
_MARGIN = 1.25
_HOW_RATED = "one phase is rated across itself, two or three line-to-line"


def missing_bases(connectivity: Connectivity) -> Iterator[Finding]:
    numbering, bases = connectivity.numbering, connectivity.network.model.kv_bases
    lacking = np.flatnonzero(connectivity.is_reached & (numbering.base_volts(bases) == 0))
    if not len(lacking):
        return
    first = next(each for each in numbering.spans if lacking[0] in numbering.nodes_of(each))
    if bases:
        buses = listed(numbering.buses[bus] for bus in numbering.node_bus[lacking])
        message = f"there is no voltage base at bus {buses}"
        fix = "run CalcVoltageBases after the last element is defined"
    else:
        message = "no bus has a voltage base, so there are no per-unit results"
        levels = " ".join(f"{kv:g}" for kv in _levels(connectivity))
        fix = f"end the script with Set VoltageBases=[{levels}] and CalcVoltageBases"
    yield Finding("no-base", message, fix, first.full_name, first.location)


def _levels(connectivity: Connectivity) -> list[float]:
    """The line-to-line kV of the sources and windings, each level once."""
    rated = (
        volts * (1.0 if GROUND in ends else 1.0 / SQRT3)
        for element in connectivity.numbering.spans
        if isinstance(element, Vsource | Transformer)
        for _, _, volts, ends in _rated_legs(connectivity, element)
    )
    levels: list[float] = []
    for volts in rated:
        kv = float(f"{volts * SQRT3 / 1000.0:.4g}")
        if all(abs(kv / level - 1.0) > 0.02 for level in levels if level):
            levels.append(kv)
    return sorted(levels, reverse=True)


class _Rating(NamedTuple):
    element: Connected
    part: str
    kv: float
    bus: int
    ratio: float  # to the voltage that it meets at no load

    @property
    def fits(self) -> bool:
        return _is_near(self.ratio)


def misfits(unloaded: Unloaded) -> Iterator[Finding]:
    """Level by level from the source. Nothing beyond a wrong ratio is held against its voltage."""
    levels, ratings = _by_level(unloaded), defaultdict[int, list[_Rating]](list)
    for rating in _ratings(unloaded):
        ratings[levels.get(rating.bus, GROUND)].append(rating)
    spoilt, fixes, nominal = set[int](), set[str](), _levels(unloaded.connectivity)
    for head in dict.fromkeys(levels.values()):
        suppliers = unloaded.feeding[head]
        if levels.get(unloaded.parent[head]) in spoilt or head in spoilt:
            spoilt.add(head)
            continue
        users = [each for each in ratings[head] if each.element not in suppliers]
        if found := _wrong_supply(unloaded, head, users):
            spoilt.add(head)
            yield found
            continue
        if (found := _wrong_base(unloaded, head, nominal)) and found.fix not in fixes:
            fixes.add(found.fix)
            yield found
        for rating in (each for each in users if not each.fits):
            beyond = [b for b in unloaded.buses_of(rating.element) if levels.get(b) != head]
            spoilt.update(levels[bus] for bus in beyond if bus in levels)
            yield _misfit(unloaded, rating)


def _is_near(ratio: float, margin: float = _MARGIN) -> bool:
    return 1.0 / margin < ratio < margin


def _by_level(unloaded: Unloaded) -> dict[int, int]:
    """For each bus, the one at which a source or a transformer sets its voltage."""
    heads: dict[int, int] = {}
    for bus in unloaded.order:
        feeder = unloaded.feeding[bus][0]
        sets_level = isinstance(feeder, Vsource | TappedTransformer)
        is_regulator = isinstance(feeder, Transformer) and feeder.is_step_regulator
        heads[bus] = bus if sets_level and not is_regulator else heads[unloaded.parent[bus]]
    return heads


def _ratings(unloaded: Unloaded) -> Iterator[_Rating]:
    connectivity, numbering = unloaded.connectivity, unloaded.numbering
    for element in numbering.spans:
        for part, kv, volts, ends in _rated_legs(connectivity, element):
            lines = [node for node in ends if node != GROUND and not connectivity.is_neutral[node]]
            if not lines or not connectivity.is_reached[lines].all():
                continue
            bus = int(numbering.node_bus[lines[0]])
            if len(lines) > 1:
                met = abs(unloaded.voltages[lines[0]] - unloaded.voltages[lines[1]])
            else:
                met = unloaded.levels(bus)[0]
            if met > DEAD_VOLTS:
                yield _Rating(element, part, kv, bus, volts / met)


def _base_ratio(unloaded: Unloaded, bus: int) -> float | None:
    """Its base over its voltage, by the reading that fits best; None without either."""
    base = 1000.0 * unloaded.network.model.kv_bases.get(unloaded.numbering.buses[bus], 0.0)
    ratios = [base / volts for volts in unloaded.levels(bus) if base and volts > DEAD_VOLTS]
    return next(filter(_is_near, ratios), ratios[0] if ratios else None)


def _wrong_supply(unloaded: Unloaded, head: int, users: list[_Rating]) -> Finding | None:
    """Whether what sets a level is at odds with all that is rated for it."""
    misfitting = sorted(each.ratio for each in users if not each.fits)
    if len(misfitting) <= len(users) / 2 or not unloaded.levels(head):
        return None
    ratio, base = misfitting[len(misfitting) // 2], _base_ratio(unloaded, head)
    agreeing = sum(_is_near(each / ratio, 1.1) for each in misfitting)
    has_base = base is None or _is_near(base)
    supplier, kv = unloaded.feeding[head][0], _line_kv(unloaded, head)
    is_listed = _is_listed(unloaded, kv * ratio)
    # Loads that all confuse line and phase voltage are likelier than a wrong winding.
    is_root_three = _is_near(ratio / SQRT3, 1.1) or _is_near(ratio * SQRT3, 1.1)
    if (has_base and (agreeing < 2 or is_root_three)) or not (has_base or is_listed):
        return None
    cause = "BasekV or pu" if isinstance(supplier, Vsource) else "kVs"
    return about(
        supplier,
        "rating",
        f"it gives bus {unloaded.numbering.buses[head]} {kv:.4g} kV line-to-line, but "
        f"{listed(each.element.full_name for each in users if not each.fits)} "
        f"{'is' if len(misfitting) == 1 else 'are'} rated for {kv * ratio:.4g} kV",
        f"correct its {cause}; {_HOW_RATED}",
    )


def _wrong_base(unloaded: Unloaded, head: int, nominal: list[float]) -> Finding | None:
    ratio = _base_ratio(unloaded, head)
    if ratio is None or _is_near(ratio):
        return None
    supplier, kv = unloaded.feeding[head][0], _line_kv(unloaded, head)
    level = next((each for each in nominal if _is_near(each / kv, 1.12)), kv)
    bus, reading = unloaded.numbering.buses[head], f"so it reads {1.0 / ratio:.3g} pu at no load"
    if _is_listed(unloaded, kv):
        message = f"bus {bus} is at {level:.4g} kV but has another base, {reading}"
        fix = f"after CalcVoltageBases, write SetkVBase Bus={bus} kVLL={level:.4g}"
    else:
        message = (
            f"VoltageBases lacks {level:.4g} kV, the level to which {supplier.full_name} brings "
            f"bus {bus}, {reading}"
        )
        fix = f"add {level:.4g} to VoltageBases, before CalcVoltageBases"
    return Finding("no-base", message, fix, supplier.full_name, supplier.location)


def _line_kv(unloaded: Unloaded, bus: int) -> float:
    return unloaded.levels(bus)[0] * SQRT3 / 1000.0


def _is_listed(unloaded: Unloaded, kv: float) -> bool:
    return any(_is_near(each / kv, 1.1) for each in unloaded.network.model.options.voltagebases)


def _misfit(unloaded: Unloaded, rating: _Rating) -> Finding:
    element, part, kv, bus, ratio = rating
    base = _base_ratio(unloaded, bus)
    # The base is the nominal voltage, of which a source's pu gives a little more.
    nominal = base if base and _is_near(base) else 1.0
    ratio, level = ratio / nominal, _line_kv(unloaded, bus) * nominal
    name = unloaded.numbering.buses[bus]
    if isinstance(element, Transformer) and not element.is_step_regulator:
        others = [n for n, each in enumerate(element.kvs, 1) if _is_near(each * ratio / kv, 1.1)]
        if others and not (_is_near(ratio / SQRT3, 1.1) or _is_near(ratio * SQRT3, 1.1)):
            return about(
                element,
                "swapped-windings",
                f"{part}kV={kv:g} is on bus {name}, which is at {level:.4g} kV line-to-line and "
                f"fits winding {others[0]}, so its windings seem swapped",
                "list Buses and kVs in the same order",
            )
    return about(
        element,
        "rating",
        f"{part}kV={kv:g} is {ratio:.3g} times what it meets at bus {name}, which is at "
        f"{level:.4g} kV line-to-line",
        f"write kV={kv / ratio:.4g}; {_HOW_RATED}",
    )


def _rated_legs(
    connectivity: Connectivity, element: Connected
) -> Iterator[tuple[str, float, float, list[int]]]:
    """For each rating: what it belongs to, its kV, and the volts and nodes of its first leg."""
    nodes = connectivity.numbering.nodes_of(element).tolist()
    if isinstance(element, Transformer):
        for index, kv in enumerate(() if connectivity.is_autotransformer(element) else element.kvs):
            first = index * element.conductors()
            ends = [nodes[first + end] for end in element.coil_ends(index + 1)[0]]
            yield f"winding {index + 1}: ", kv, element.winding_volts(index + 1), ends
    elif isinstance(element, Vsource):
        yield "Base", element.basekv, element.rated_volts(), [nodes[0], nodes[element.phases]]
    elif isinstance(element, OneTerminal):
        volts = leg_volts(element.kv, element.phases, element.conn)
        yield "", element.kv, volts, [nodes[end] for end in element.legs()[0]]
    elif isinstance(element, Capacitor) and element.is_shunt and element.sized_by == "kvar":
        other = nodes[1 if element.conn == "delta" else element.phases]
        yield "", element.kv, element.rated_volts(), [nodes[0], other]
