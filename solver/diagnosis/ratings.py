"""Voltage bases that are missing, and kV ratings that do not fit them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dssflow.model.core.element import Connected
from dssflow.model.core.units import SQRT3, leg_volts
from dssflow.model.power.one_terminal import OneTerminal
from dssflow.model.power.vsource import Vsource
from dssflow.model.shunts.capacitor import Capacitor
from dssflow.model.transformers.transformer import Transformer
from dssflow.solver.ybus.numbering import GROUND

from .connectivity import Connectivity
from .findings import Finding, about, listed

# Wide enough for 240 V on a 208 V base; a slip of the square root of three is far outside.
_MARGIN = 1.25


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


def misfits(connectivity: Connectivity) -> Iterator[Finding]:
    numbering = connectivity.numbering
    bases = numbering.base_volts(connectivity.network.model.kv_bases)
    for element in numbering.spans:
        for part, kv, volts, ends in _rated_legs(connectivity, element):
            lines = [node for node in ends if node != GROUND and not connectivity.is_neutral[node]]
            if not lines or not (connectivity.is_reached[lines].all() and bases[lines[0]]):
                continue
            # Two lines are 120 degrees apart or, on a centre-tapped secondary, 180.
            spans = (1.0,) if len(lines) == 1 else (SQRT3, 2.0)
            ratios = [volts / (span * bases[lines[0]]) for span in spans]
            if all(not 1.0 / _MARGIN < ratio < _MARGIN for ratio in ratios):
                bus = numbering.buses[numbering.node_bus[lines[0]]]
                base = bases[lines[0]] * SQRT3 / 1000.0
                yield about(
                    element,
                    "rating",
                    f"{part}kV={kv:g} is {ratios[0]:.3g} times what it meets at bus {bus}, whose "
                    f"base is {base:.4g} kV line-to-line",
                    f"write kV={kv / ratios[0]:.4g}, or correct VoltageBases; one phase is rated "
                    "across itself, two or three line-to-line",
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
