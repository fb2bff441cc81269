"""The voltages that each controlled inverter acts on."""

from __future__ import annotations

from dssflow.model.core.errors import suggest
from dssflow.model.core.names import fold
from dssflow.model.inverters.invcontrol import InvControl
from dssflow.model.inverters.inverter import Inverter
from dssflow.solver.controls.instruments import Potential
from dssflow.solver.ybus.numbering import GROUND, Numbering


def own_potentials(inverter: Inverter, numbering: Numbering) -> list[Potential]:
    """Each phase to ground, whatever the connection."""
    return [Potential(node) for node in numbering.nodes_of(inverter)[: inverter.phases].tolist()]


def local_potentials(
    control: InvControl, inverter: Inverter, numbering: Numbering
) -> list[Potential]:
    potentials, rule = own_potentials(inverter, numbering), control.monvoltagecalc
    if inverter.phases == 1 and 1 <= numbering.conductor_number[numbering.spans[inverter]][1] <= 3:
        control.warn_at_definition(
            "as in OpenDSS, a one-phase inverter between two phases is read to ground but on its "
            "own kV, far below 1 pu; give MonBus and MonBusesVBase"
        )
    if isinstance(rule, str):
        return potentials
    if not 1 <= rule <= len(potentials):
        raise control.invalid(f"MonVoltageCalc={rule}, but {inverter.full_name} has no such phase")
    return [potentials[rule - 1]]


def remote_potentials(control: InvControl, buses: dict[str, dict[int, int]]) -> list[Potential]:
    """The potentials of MonBus, in per unit. `buses` is from `nodes_by_bus`."""
    if len(control.monbusesvbase) < len(control.monbus):
        raise control.invalid("MonBusesVBase needs a base, in volts, for each entry of MonBus")
    potentials = [
        Potential(*_ends(control, spec, buses), base)
        for spec, base in zip(control.monbus, control.monbusesvbase, strict=False)
    ]
    rule = control.monvoltagecalc
    if isinstance(rule, str):
        return potentials
    if not 0 <= rule < len(potentials):
        raise control.invalid(f"MonVoltageCalc={rule} is past the end of MonBus, counted from 0")
    control.warn_at_definition("as in OpenDSS, MonVoltageCalc counts MonBus entries from 0")
    return [potentials[rule]]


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
