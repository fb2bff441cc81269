"""Exports about the circuit as a whole, its loads and its taps."""

from __future__ import annotations

import time

import numpy as np

from dssflow.dssparse.reports.layout import csv_cell, csv_text
from dssflow.dssparse.reports.registry import report
from dssflow.dssparse.reports.request import Request
from dssflow.model.core.names import capitals
from dssflow.model.power.load import Load
from dssflow.model.transformers.regcontrol import RegControl
from dssflow.solver.analysis.operating_point import ENERGISED_PU, tap_of

from .rows import lines

_MODES = {"duty": "DutyCycle", "peakday": "PeakDay"}
_SUMMARY = (
    "DateTime, CaseName, Status, Mode, Number, LoadMult, NumDevices, NumBuses, NumNodes, "
    "Iterations, ControlMode, ControlIterations, MostIterationsDone"
)
_SUMMARY_WHEN_SOLVED = (
    ", Year, Hour, MaxPuVoltage, MinPuVoltage, TotalMW, TotalMvar, MWLosses, pctLosses, "
    "MvarLosses, Frequency"
)


@report("Export", "Loads")
def loads(request: Request) -> None:
    """The nameplate of each load."""
    rows = [
        f"{csv_cell(capitals(load.name))}, {load.xfkva:8.1f}, {load.allocationfactor:5.3f}, "
        f"{load.phases}, {load.kw:8.1f}, {load.kvar:8.1f}, {load.pf:5.3f}, {load.load_model}"
        if load.enabled
        else ""
        for load in request.model.named(Load).values()
    ]
    header = "Load, Connected KVA, Allocation Factor, Phases, kW, kvar, PF, Model"
    request.write("EXP_LOADS.csv", lines(header, rows), 0)


@report("Export", "Taps")
def taps(request: Request) -> None:
    """The tap of each regulator control."""
    rows = [
        f"{csv_cell(tap.transformer)},{_padded(tap.control)}, {tap.tap:8.5f}, {tap.lowest:8.5f}, "
        f"{tap.highest:8.5f}, {tap.step:8.5f}, {tap.position}, {tap.winding}, "
        f"{'Reverse' if tap.is_reversed else 'Forward'}, {tap.is_cogen}"
        for tap in map(tap_of, request.model.named(RegControl).values())
    ]
    header = "Name, RegControl, Tap, Min, Max, Step, Position, Winding, Direction, CogenMode"
    request.write("EXP_Taps.csv", lines(header, rows), 0)


def _padded(name: str) -> str:
    cell = csv_cell(name)
    return cell if cell.startswith('"') else f" {cell} "


@report("Export", "Summary")
def summary(request: Request) -> None:
    """One row about the last solution, added to those already in the file."""
    model, simulation = request.model, request.simulation
    options, is_solved = model.options, simulation.converged
    point = request.operating_point() if is_solved else None
    numbering = point.numbering if point else simulation.network.numbering
    cells: list[object] = [
        options.casename or model.name,
        "SOLVED" if is_solved else "UnSolved",
        _MODES.get(options.mode, options.mode.capitalize()),
        options.number,
        round(options.loadmult, 3),
        len(model.circuit_elements),
        len(numbering.buses),
        numbering.size,
        simulation.iterations,
        options.controlmode.capitalize(),
        simulation.context.iteration,
        simulation.most_iterations,
    ]
    if point:
        pu = point.pu[~np.isnan(point.pu)]
        energised = pu[pu > ENERGISED_PU]
        power, lost = point.frame.source_power()[-1] / 1e6, point.frame.losses()[-1] / 1e6
        cells += [
            options.year,
            options.hour,
            # These two figures are OpenDSS's for a circuit without voltage bases.
            float(f"{pu.max():.5g}") if len(pu) else -0.001,
            float(f"{energised.min():.5g}") if len(energised) else -1,
            power.real,
            power.imag,
            lost.real,
            float(f"{100.0 * lost.real / power.real:.4g}") if power.real else 0,
            lost.imag,
            options.frequency,
        ]
    row = f'"{time.strftime("%d-%m-%y %H:%M:%S")}", ' + csv_text("", [cells], digits=6)
    request.append("EXP_Summary.csv", _SUMMARY + _SUMMARY_WHEN_SOLVED * is_solved, row, 0)


@report("Export", "Result")
def result(request: Request) -> None:
    """What the last query answered."""
    request.write("EXP_Result.csv", lines(request.state.variables.values["@result"]), 0)
