"""Commands that answer with numbers about the active element or the active bus."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from dssflow.dssparse.command_table import command
from dssflow.dssparse.syntax import Item
from dssflow.model.core.arrays import Indices, Phasors
from dssflow.model.core.element import Connected, Conversion, Delivery
from dssflow.model.core.errors import ModelError, ScriptError
from dssflow.solver.analysis.short_circuit import admittance, bus_impedance, sequence_impedances
from dssflow.solver.studies.faults import refresh_impedance, studied_at
from dssflow.solver.studies.metering import present_frame
from dssflow.solver.studies.solve import solving

from .arguments import first_value, named_object

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter

_TO_SEQUENCE = np.exp(2j * np.pi / 3.0 * np.outer(np.arange(3), np.arange(3))) / 3.0


def _listed(values: ArrayLike) -> str:
    """A complex number gives its real and its imaginary part."""
    array = np.ravel(values)
    parts = np.column_stack([array.real, array.imag]) if np.iscomplexobj(array) else array
    return ", ".join(f"{each:.5g}" for each in parts.ravel())


def _polar(values: Phasors) -> str:
    return ", ".join(f"{abs(each):.5g}, {np.angle(each, deg=True):.1f}" for each in values.ravel())


def _element(interpreter: Interpreter) -> Connected:
    if not isinstance(interpreter.active, Connected):
        raise ScriptError("no element with terminals is active", hint="Select one first")
    return interpreter.active


def _terminals(interpreter: Interpreter) -> tuple[Connected, Phasors, Phasors]:
    """The active element, with its volts and amperes as [terminal, conductor]."""
    element, frame = _element(interpreter), present_frame(interpreter.simulation)
    volts, amps = frame.element_voltages(element), frame.element_currents(element)
    return element, volts.reshape(-1, element.conductors()), amps.reshape(-1, element.conductors())


def _kva(interpreter: Interpreter) -> Phasors:
    element = _element(interpreter)
    powers = present_frame(interpreter.simulation).element_powers(element)
    return powers.reshape(-1, element.conductors()) / 1000.0


def _bus_nodes(interpreter: Interpreter) -> Indices:
    if not interpreter.active_bus:
        raise ScriptError("no bus is active", hint="choose one with Set Bus=name")
    return interpreter.simulation.network.numbering.bus_nodes(interpreter.active_bus)


@command("Voltages")
def voltages(interpreter: Interpreter, items: list[Item]) -> None:
    """Show the volts and degrees of each node of the active bus."""
    frame = present_frame(interpreter.simulation)
    interpreter.answer(_polar(frame.voltages[-1, _bus_nodes(interpreter)]))


@command("puVoltages")
def per_unit_voltages(interpreter: Interpreter, items: list[Item]) -> None:
    """Show the same in per unit."""
    volts = present_frame(interpreter.simulation).voltages[-1, _bus_nodes(interpreter)]
    base = 1000.0 * interpreter.model.kv_bases.get(interpreter.active_bus, 0.0)
    interpreter.answer(_polar(volts / (base or 1.0)))


@command("NodeDiff")
def node_difference(interpreter: Interpreter, items: list[Item]) -> None:
    """Show the voltage between two nodes, as in NodeDiff a.1 b.1."""
    frame, volts = present_frame(interpreter.simulation), []
    for position, what in enumerate(("the first node", "the second node")):
        with interpreter.reading(first_value(items[position:], what)) as name:
            node = frame.numbering.node(".".join([*name.split("."), "1"][:2]))
        volts.append(complex(frame.voltages[-1, node]))
    difference = (volts[0] - volts[1]) * (-1.0 if "2" in items[0][0] else 1.0)
    interpreter.answer(f"{abs(difference):.7g}, V, {np.angle(difference, deg=True):.7g}, deg")


@command("Currents")
def currents(interpreter: Interpreter, items: list[Item]) -> None:
    """Show the amperes and degrees into each conductor of the active element."""
    interpreter.answer(_polar(_terminals(interpreter)[2]))


@command("Powers")
def powers(interpreter: Interpreter, items: list[Item]) -> None:
    """Show the kW and kvar into each conductor of the active element."""
    interpreter.answer(_listed(_kva(interpreter)))


@command("TotalPowers")
def total_powers(interpreter: Interpreter, items: list[Item]) -> None:
    """Show the kW and kvar into each terminal of the active element."""
    interpreter.answer(_listed(_kva(interpreter).sum(axis=1)))


@command("Losses")
def losses(interpreter: Interpreter, items: list[Item]) -> None:
    """Show the kW and kvar that the active element absorbs."""
    interpreter.answer(_listed(_kva(interpreter).sum()))


@command("PhaseLosses")
def phase_losses(interpreter: Interpreter, items: list[Item]) -> None:
    """Show the kW and kvar that each phase of the active element absorbs."""
    interpreter.answer(_listed(_kva(interpreter).sum(axis=0)[: _element(interpreter).phases]))


@command("CktLosses")
def circuit_losses(interpreter: Interpreter, items: list[Item]) -> None:
    """Show the kW and kvar lost in the whole circuit."""
    interpreter.answer(_listed(present_frame(interpreter.simulation).losses() / 1000.0))


def _sequences(element: Connected, values: Phasors) -> Phasors:
    """[terminal, sequence]; zero with fewer than three phases."""
    if element.phases < 3:
        return np.zeros((len(values), 3), complex)
    return np.asarray(values[:, :3] @ _TO_SEQUENCE)


@command("SeqVoltages")
def sequence_voltages(interpreter: Interpreter, items: list[Item]) -> None:
    """Show V0, V1 and V2 at each terminal of the active element; -1 without three phases."""
    element, volts, _ = _terminals(interpreter)
    interpreter.answer(_listed(np.abs(_sequences(element, volts)) - (element.phases < 3)))


@command("SeqCurrents")
def sequence_currents(interpreter: Interpreter, items: list[Item]) -> None:
    """Show I0, I1 and I2 likewise."""
    element, _, amps = _terminals(interpreter)
    interpreter.answer(_listed(np.abs(_sequences(element, amps)) - (element.phases < 3)))


@command("SeqPowers")
def sequence_powers(interpreter: Interpreter, items: list[Item]) -> None:
    """Show the kW and kvar of each sequence likewise."""
    element, volts, amps = _terminals(interpreter)
    kva = 0.003 * _sequences(element, volts) * _sequences(element, amps).conj()
    interpreter.answer(_listed(kva - (1 + 1j) * (element.phases < 3)))


@command("NodeList")
def node_list(interpreter: Interpreter, items: list[Item]) -> None:
    """Show the node number of each conductor of an element, or of the active one."""
    if items:
        interpreter.activate(named_object(interpreter, items))
    numbering = interpreter.simulation.network.numbering
    span = numbering.spans.get(_element(interpreter), slice(0))
    interpreter.answer(_listed(numbering.conductor_number[span]))


@command("AllPCEatBus")
def shunts_at_bus(interpreter: Interpreter, items: list[Item]) -> None:
    """List the loads, generators, sources, capacitors and reactors at a bus."""
    found = [
        each.full_name
        for each, ends in _at_bus(interpreter, items)
        if ends[0] and (isinstance(each, Conversion) or each.kind in ("Capacitor", "Reactor"))
    ]
    interpreter.answer(", ".join(found) or "None")


@command("AllPDEatBus")
def branches_at_bus(interpreter: Interpreter, items: list[Item]) -> None:
    """List the branches that join a bus to another."""
    at_bus = _at_bus(interpreter, items)
    found = [
        each.full_name for each, ends in at_bus if isinstance(each, Delivery) and not all(ends)
    ]
    interpreter.answer(", ".join(found) or "None")


def _at_bus(interpreter: Interpreter, items: list[Item]) -> list[tuple[Connected, list[bool]]]:
    """The elements at a bus, and which of their terminals are."""
    numbering = interpreter.simulation.network.numbering
    with interpreter.reading(first_value(items, "the bus")) as name:
        bus = numbering.buses[numbering.bus(name)]
    every = (
        (each, [spec.partition(".")[0] == bus for spec in each.bus_specs()])
        for each in numbering.spans
    )
    return [(each, ends) for each, ends in every if any(ends)]


def _short_circuit_impedance(interpreter: Interpreter) -> Phasors:
    """The block of Z at the active bus: of the last fault study, or else of the present circuit."""
    nodes, simulation, bus = _bus_nodes(interpreter), interpreter.simulation, interpreter.active_bus
    if bus not in simulation.refreshed_impedances and (found := studied_at(simulation, bus)):
        return np.asarray(found.z[0], complex)
    with solving(simulation):
        network = simulation.network
        if not len(nodes) or network.factor.dead[nodes].any():
            raise ModelError(f"no source feeds every node of bus {bus}")
        return bus_impedance(network, nodes)


@command("ZscRefresh")
def refresh_short_circuit(interpreter: Interpreter, items: list[Item]) -> None:
    """Have Zsc and its kin answer for the present circuit at the active bus."""
    if interpreter.active_bus:
        refresh_impedance(interpreter.simulation, interpreter.active_bus)


@command("Zsc")
def short_circuit_impedance(interpreter: Interpreter, items: list[Item]) -> None:
    """Show the short-circuit impedance matrix of the active bus, row by row."""
    interpreter.answer(_listed(_short_circuit_impedance(interpreter)))


@command("Ysc")
def short_circuit_admittance(interpreter: Interpreter, items: list[Item]) -> None:
    """Show the inverse of that matrix."""
    interpreter.answer(_listed(admittance(_short_circuit_impedance(interpreter))))


@command("Zsc10")
def short_circuit_by_averages(interpreter: Interpreter, items: list[Item]) -> None:
    """Show Z1 and Z0 of the active bus, from the mean self and mutual impedance."""
    z1, z0 = sequence_impedances(_short_circuit_impedance(interpreter))
    interpreter.answer(f"Z1, {_listed(z1)}\nZ0, {_listed(z0)}")


@command("Zsc012")
def short_circuit_by_sequence(interpreter: Interpreter, items: list[Item]) -> None:
    """Show Z0, Z1 and Z2 of the active bus, which has three nodes."""
    z = _short_circuit_impedance(interpreter)
    if len(z) != 3:
        raise ModelError(f"bus {interpreter.active_bus} has {len(z)} nodes, not three")
    values = (3.0 * _TO_SEQUENCE @ z @ _TO_SEQUENCE.conj()).diagonal()
    interpreter.answer("\n".join(f"Z{index}, {_listed(each)}" for index, each in enumerate(values)))
