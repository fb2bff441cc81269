"""The fault study: the Thevenin equivalent of the circuit at every bus."""

from __future__ import annotations

import copy

import numpy as np

from dssflow.model.power.generator import Generator
from dssflow.model.shunts.fault import Fault
from dssflow.solver.analysis.short_circuit import FaultLevels, Thevenin, bus_impedance, responses
from dssflow.solver.simulation import Simulation
from dssflow.solver.ybus.numbering import GROUND

from .dynamics import follow_mode
from .modes import Keep, mode
from .solve import conclude, solving

# Said to whoever reads the solution that the mode leaves.
TEST_VOLTAGES = (
    "as in OpenDSS, a fault study leaves the voltages of its last test current, which are no "
    "load flow; Solve Mode=snap first"
)


@mode("faultstudy")
def run_fault_study(simulation: Simulation, keep: Keep) -> None:
    """As OpenDSS does, it ends with the voltages of one ampere into the last node."""
    model = simulation.model
    model.options.loadmodel = "admittance"
    for fault in model.enabled(Fault):
        fault.warn("as in OpenDSS, a fault study disables it, and it stays so")
    simulation.fault_levels = levels = _study(simulation)
    simulation.refreshed_impedances = {}
    with solving(simulation):
        last = np.array([levels.numbering.size - 1])
        volts = np.append(responses(simulation.network, last) * ~levels.dead, [[0.0]], axis=1)
        levels.left = simulation.present(volts, converged=simulation.converged)
    simulation.controls_settled = True
    conclude(simulation)


def studied_at(simulation: Simulation, bus: str) -> Thevenin | None:
    """What the last fault study found there, unless the bus has changed its nodes since."""
    levels = simulation.fault_levels
    if levels is None or bus not in levels.numbering.bus_index:
        return None
    found, numbering = levels.at(bus), simulation.network.numbering
    numbers = numbering.node_number[numbering.bus_nodes(bus)]
    return found if np.array_equal(levels.numbering.node_number[found.nodes[0]], numbers) else None


def refresh_impedance(simulation: Simulation, bus: str) -> None:
    """Note Z at one bus of the circuit as it stands."""
    with solving(simulation):
        network = simulation.network
        simulation.refreshed_impedances[bus] = bus_impedance(
            network, network.numbering.bus_nodes(bus)
        )


def holds_test_voltages(simulation: Simulation) -> bool:
    levels = simulation.fault_levels
    return levels is not None and levels.left is simulation.frame


def fault_levels(simulation: Simulation) -> FaultLevels:
    """A fault study from the last solution, which leaves the circuit and its mode as they are.

    Unlike the mode, it always puts the loads into Y at their rating.
    """
    model, banks = simulation.model, simulation.network.banks.values()
    if model.enabled(Fault) or any(bank.has_dynamics for bank in banks):
        # A copy's machines may take their dynamic models, and its faults go, for good.
        twin = copy.deepcopy(simulation)
        twin.model.options.mode = "faultstudy"
        twin.restamp()
        levels = _study(twin)
        for warning in twin.model.warnings[len(model.warnings) :]:
            model.warn(warning.message, warning.location)
        return levels
    options, network = simulation.model.options, simulation.network
    mode_before, is_restamp_due = options.mode, network.is_restamp_due
    stamps = {bank: bank.stamped for bank in network.banks.values()}
    state, iteration = {**vars(simulation)}, simulation.context.iteration
    try:
        options.mode, network.is_restamp_due = "faultstudy", True
        return _study(simulation)
    finally:
        options.mode, simulation.context.iteration = mode_before, iteration
        vars(simulation).update(state)
        if any(bank.stamped is not before for bank, before in stamps.items()):
            network.take_stamps(stamps)
            network.revision += 1
        network.is_restamp_due = is_restamp_due


def _study(simulation: Simulation) -> FaultLevels:
    follow_mode(simulation)
    _warn_of_differences(simulation)
    for fault in simulation.model.enabled(Fault):
        simulation.model.touch(fault)
        fault.enabled = False
    with solving(simulation):
        simulation.begin_snapshot()
        frame = simulation.solve_direct()
        frame.detach()
        return FaultLevels(frame)


def _warn_of_differences(simulation: Simulation) -> None:
    numbering = simulation.network.numbering
    for unit in simulation.model.enabled(Generator):
        is_wye = unit.conn == "wye"
        if unit.rotor and not unit.rotor.is_running:
            difference = "it is off, and draws nothing; OpenDSS has it draw through Xd'"
        elif unit.phases == 1 and not is_wye:
            difference = "its Xd' lies between its two nodes; OpenDSS puts it to ground"
        elif unit.phases == 3 and is_wye and numbering.nodes_of(unit)[-1] != GROUND:
            difference = "it answers to the voltages to its neutral; OpenDSS takes those to ground"
        else:
            continue
        unit.warn_at_definition(f"in a fault study {difference}")
