"""Solve in AutoAdd mode: find the best bus for a generator or a capacitor, and put one there."""

from __future__ import annotations

from itertools import count
from typing import TYPE_CHECKING

from dssflow.dssparse.reports.layout import csv_text, quoted
from dssflow.dssparse.reports.request import Request
from dssflow.dssparse.saving import statement
from dssflow.dssparse.values import split_list
from dssflow.model.core.errors import ModelError
from dssflow.model.core.registry import element_class
from dssflow.model.core.units import SQRT3
from dssflow.solver.diagnosis.failures import why_controls_did_not_settle, why_not_converged
from dssflow.solver.studies.placement import Assessment, Registers, assessments, candidates, rating
from dssflow.solver.studies.progress import Watch
from dssflow.solver.studies.solve import solve_present, solving
from dssflow.solver.studies.voltage_bases import calculate_voltage_bases

from .editing import new
from .study_options import register_places

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter

_LOG_HEADER = (
    '"Bus", "Base kV", "kW Losses", "% Improvement", "kW UE", "% Improvement", "Weighted Total", '
    '"Iterations"'
)


def auto_add(interpreter: Interpreter) -> None:
    model, simulation = interpreter.model, interpreter.simulation
    options = model.options
    if not options.genkw:
        raise ModelError("AutoAdd measures savings per GenkW, which is 0")
    if abs(options.genpf) > 1.0:
        raise ModelError(f"GenPF={options.genpf:g} is no power factor")
    model.touch(options)
    options.loadmodel, options.interval_hours = "powerflow", 1.0
    _solve_base(interpreter)
    buses = _buses(interpreter)
    found = _search(interpreter, buses)
    _write_log(interpreter, found)
    if not found:
        raise ModelError(
            f"with the {options.addtype} at any of the {len(buses)} buses, no load flow converges",
            hint="try a smaller one, or raise MaxIterations",
        )
    if len(found) < len(buses):
        model.warn(
            f"AutoAdd passes over {len(buses) - len(found)} of {len(buses)} buses, where the load "
            "flow does not converge"
        )
    if options.controlmode == "off":
        model.warn("as in OpenDSS, AutoAdd ends by setting ControlMode=static")
    options.controlmode = "static"
    best = max(found, key=lambda each: each.merit)
    every_bus = simulation.network.numbering.buses
    if buses == every_bus and best.bus == every_bus[-1] and not options.autobuslist:
        model.warn("the last bus is the best; without a meter, OpenDSS 0.14.5 never tries it")
    _add(interpreter, best)
    solve_present(simulation)
    if not simulation.controls_settled:
        raise why_controls_did_not_settle(simulation)
    interpreter.answer(
        f"{best.bus}, {best.merit:.15g}" if options.addtype == "generator" else best.bus
    )


def _solve_base(interpreter: Interpreter) -> None:
    """As in OpenDSS, controls act only if Y has changed since the last load flow."""
    simulation = interpreter.simulation
    with solving(simulation):
        network = simulation.network
        if not network.base_volts[-1]:
            calculate_voltage_bases(simulation)
        if network.is_restamp_due:
            simulation.solve_snapshot()
        else:
            simulation.begin_snapshot()
            simulation.solve_flow()
    if not simulation.converged:
        raise why_not_converged(simulation)


def _buses(interpreter: Interpreter) -> list[str]:
    simulation = interpreter.simulation
    numbering, listed = simulation.network.numbering, interpreter.model.options.autobuslist
    chosen = (numbering.buses[numbering.bus(name)] for name in split_list(listed))
    buses = list(dict.fromkeys(chosen)) or candidates(simulation)
    for bus in buses:
        if not interpreter.model.kv_bases.get(bus) and len(numbering.bus_nodes(bus)):
            raise ModelError(
                f"AutoAdd rates its device by the voltage base, and bus {bus} has none",
                hint="put CalcVoltageBases before it",
            )
    return buses


def _search(interpreter: Interpreter, buses: list[str]) -> list[Assessment]:
    simulation, options = interpreter.simulation, interpreter.model.options
    registers = Registers(register_places(options.lossregs), register_places(options.ueregs))
    found = list[Assessment]()
    with solving(simulation), Watch(len(buses)) as watch:
        for done, each in enumerate(assessments(simulation, buses, registers), 1):
            found += [each] if each else []
            watch.show(done)
            if watch.interrupted:
                raise KeyboardInterrupt
    return found


def _write_log(interpreter: Interpreter, found: list[Assessment]) -> None:
    bases = interpreter.model.kv_bases
    rows = [
        [
            *(quoted(each.bus), bases.get(each.bus, 0.0) * SQRT3),
            *(each.losses, 100.0 * each.loss_saving, each.unserved, 100.0 * each.unserved_saving),
            *(each.merit, each.iterations),
        ]
        for each in found
    ]
    Request(interpreter, "Export", []).write("AutoAddLog.csv", csv_text(_LOG_HEADER, rows))


def _add(interpreter: Interpreter, best: Assessment) -> None:
    """Define the device, and add its statement to the script of those added so far."""
    model, options, phases = interpreter.model, interpreter.model.options, len(best.nodes)
    cls = element_class(options.addtype)
    names = (f"{cls.kind[0].lower()}add{number}" for number in count(1))
    full_name = f"{cls.kind}.{next(name for name in names if name not in model.named(cls))}"
    bus = best.bus
    if sorted(best.nodes) != list(range(1, phases + 1)):
        bus += "".join(f".{node}" for node in best.nodes)
        model.warn(f"{full_name} goes to {bus}, where it was tried; OpenDSS begins at node 1")
    kv = model.kv_bases[best.bus] * (SQRT3 if phases == 3 else 1.0)
    values = {"Bus1": bus, "Phases": str(phases), "kV": f"{kv:.15g}"}
    if options.addtype == "generator":
        values |= {"kW": f"{rating(options):.15g}", "PF": f"{round(options.genpf, 2) or 1.0:g}"}
    else:
        values |= {"kvar": f"{rating(options):.15g}"}
    new(interpreter, [("", "", full_name), *((name, "=", text) for name, text in values.items())])

    words = " ".join(f"{name}={statement.quoted(text)}" for name, text in values.items())
    Request(interpreter, "Export", []).append(
        f"AutoAdded{cls.kind}s.txt",
        "! Placed by AutoAdd",
        f"New {full_name} {words}  ! weighted saving {best.merit:.6g}\n",
    )
