"""The one voltage that each controlled inverter acts on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.errors import suggest
from dssflow.model.core.names import fold
from dssflow.model.inverters.invcontrol import InvControl
from dssflow.model.inverters.inverter import Inverter
from dssflow.solver.ybus.numbering import GROUND, Numbering


class Tap(NamedTuple):
    """A voltage between two nodes, and what to divide it by."""

    plus: int
    minus: int = GROUND
    base: float = 1.0


class Voltmeter:
    """Reads the mean, the highest or the lowest magnitude of each inverter's taps."""

    def __init__(self, taps: Sequence[Sequence[Tap]], rules: Sequence[int | str] = ()) -> None:
        self._count = np.array([len(each) for each in taps])
        self._first = np.cumsum(self._count) - self._count
        plus, minus, base = zip(*(tap for each in taps for tap in each), strict=True)
        self._plus, self._minus, self._base = np.array(plus), np.array(minus), np.array(base)
        self._extremes = [
            (extreme, np.array([rule == name for rule in rules]))
            for name, extreme in (("max", np.maximum), ("min", np.minimum))
            if name in rules
        ]

    def read(self, voltages: Phasors) -> Reals:
        """[..., inverter] from node voltages [..., node]."""
        magnitudes = (
            np.abs(voltages.take(self._plus, -1) - voltages.take(self._minus, -1)) / self._base
        )
        reading = np.add.reduceat(magnitudes, self._first, -1) / self._count
        for extreme, chosen in self._extremes:
            reading = np.where(chosen, extreme.reduceat(magnitudes, self._first, -1), reading)
        return np.asarray(reading)


def own_taps(inverter: Inverter, numbering: Numbering) -> list[Tap]:
    """Each phase to ground, whatever the connection."""
    return [Tap(node) for node in numbering.nodes_of(inverter)[: inverter.phases].tolist()]


def local_taps(control: InvControl, inverter: Inverter, numbering: Numbering) -> list[Tap]:
    taps, rule = own_taps(inverter, numbering), control.monvoltagecalc
    if inverter.phases == 1 and 1 <= numbering.conductor_number[numbering.spans[inverter]][1] <= 3:
        control.warn_at_definition(
            "as in OpenDSS, a one-phase inverter between two phases is read to ground but on its "
            "own kV, far below 1 pu; give MonBus and MonBusesVBase"
        )
    if isinstance(rule, str):
        return taps
    if not 1 <= rule <= len(taps):
        raise control.invalid(f"MonVoltageCalc={rule}, but {inverter.full_name} has no such phase")
    return [taps[rule - 1]]


def remote_taps(control: InvControl, buses: dict[str, dict[int, int]]) -> list[Tap]:
    """The taps of MonBus, in per unit. `buses` is from `nodes_by_bus`."""
    if len(control.monbusesvbase) < len(control.monbus):
        raise control.invalid("MonBusesVBase needs a base, in volts, for each entry of MonBus")
    taps = [
        Tap(*_ends(control, spec, buses), base)
        for spec, base in zip(control.monbus, control.monbusesvbase, strict=False)
    ]
    rule = control.monvoltagecalc
    if isinstance(rule, str):
        return taps
    if not 0 <= rule < len(taps):
        raise control.invalid(f"MonVoltageCalc={rule} is past the end of MonBus, counted from 0")
    control.warn_at_definition("as in OpenDSS, MonVoltageCalc counts MonBus entries from 0")
    return [taps[rule]]


def nodes_by_bus(numbering: Numbering) -> dict[str, dict[int, int]]:
    """For each bus, the node of each of its numbers, in the order in which they were first used."""
    buses: dict[str, dict[int, int]] = {}
    for node in dict.fromkeys(numbering.conductor_node.tolist()):
        if node != GROUND:
            bus, _, number = numbering.names[node].rpartition(".")
            buses.setdefault(bus, {})[int(number)] = node
    return buses


def _ends(control: InvControl, spec: str, buses: dict[str, dict[int, int]]) -> tuple[int, int]:
    bus, *numbers = fold(spec).split(".")
    if bus not in buses:
        raise control.invalid(f"there is no bus '{bus}' for MonBus", suggest(bus, buses))
    if not numbers or not all(number.isdecimal() and len(number) < 10 for number in numbers):
        raise control.invalid(f"MonBus needs a node, as in {bus}.1, or two, as in {bus}.1.2")
    ends = [_node(control, bus, int(number), buses[bus]) for number in numbers[:2]]
    return ends[0], ends[1] if len(numbers) == 2 else GROUND


def _node(control: InvControl, bus: str, number: int, nodes: dict[int, int]) -> int:
    """OpenDSS takes a node's number for its place among the bus's nodes."""
    if not number:
        return GROUND
    if number <= len(nodes):
        taken = list(nodes)[number - 1]
        if taken != number:
            control.warn_at_definition(f"as in OpenDSS, MonBus {bus}.{number} reads {bus}.{taken}")
        return nodes[taken]
    if number not in nodes:
        raise control.invalid(f"there is no node {bus}.{number} for MonBus")
    control.warn_at_definition(f"MonBus reads {bus}.{number}, where OpenDSS reads 0 V")
    return nodes[number]
