"""Show and Export of registers, meter zones and unserved loads."""

from __future__ import annotations

from collections.abc import Sequence

from dssflow.dssparse.inputs.files import safe_name
from dssflow.dssparse.state import ScriptState
from dssflow.model.core.arrays import Reals
from dssflow.model.core.element import Element
from dssflow.model.core.errors import suggest
from dssflow.model.core.names import capitals, fold
from dssflow.model.core.registry import element_class
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.model.meters.registers import DEVICE_REGISTERS
from dssflow.solver.analysis.zones import Zone
from dssflow.solver.recorders.devices import device_registers
from dssflow.solver.studies.metering import load_shortfalls, zones

from .intervals import headings
from .layout import Row, aligned, csv_text, quoted
from .registry import report
from .request import NothingToReportError, Request

# An element, the names of its registers, and their values.
Reading = tuple[Element, Sequence[str], Reals]


def _meter_readings(request: Request) -> list[Reading]:
    found = zones(request.simulation)
    return [(meter, zone.register_names, meter.registers.values) for meter, zone in found.items()]


def _device_readings(request: Request, kind: str) -> list[Reading]:
    elements = request.model.enabled(element_class(kind))
    names = (*DEVICE_REGISTERS[:-1], "$") if kind == "Generator" else DEVICE_REGISTERS
    values = device_registers(request.simulation.records, elements)
    return [(element, names, row) for element, row in zip(elements, values, strict=True)]


@report("Export", "Meters")
def export_meters(request: Request) -> None:
    """The registers of every energy meter. Each export adds rows; /m gives a file for each."""
    _export(request, _meter_readings(request), "Meter", "EXP_METERS.csv", "MTR")


@report("Export", "Generators")
def export_generators(request: Request) -> None:
    """The registers of every generator."""
    readings = _device_readings(request, "Generator")
    _export(request, readings, "Generator", "EXP_GENMETERS.csv", "GEN")


@report("Export", "PVSystem_Meters")
def export_pv_systems(request: Request) -> None:
    """The registers of every PV system."""
    _export(request, _device_readings(request, "PVSystem"), "PVSystem", "EXP_PVMeters.csv", "PV")


@report("Export", "Storage_Meters")
def export_storage(request: Request) -> None:
    """The registers of every storage unit, which count while it discharges."""
    readings = _device_readings(request, "Storage")
    _export(request, readings, "Storage", "EXP_STORAGEMeters.csv", "STORAGE")


def _export(request: Request, readings: list[Reading], what: str, ending: str, tag: str) -> None:
    if not readings:
        raise NothingToReportError(f"the circuit has no {what}")
    if request.word(0).lower().startswith("/m"):
        for reading in readings:
            _append(
                request, safe_name(f"EXP_{tag}_{capitals(reading[0].name)}.csv"), what, [reading]
            )
    else:
        _append(request, request.file_name(ending, 0), what, readings)


def _append(request: Request, name: str, what: str, readings: list[Reading]) -> None:
    """As in OpenDSS, rows are added to an earlier export, so that years can be compared."""
    workspace, options = request.state.workspace, request.model.options
    before, curve = workspace.read_earlier_output(name), options.ldcurve and options.ldcurve.name
    if not before.startswith("Year"):
        before = f"Year, LDCurve, Hour, {what}, {headings(readings[0][1])}\n"
    rows = [
        [options.year, curve, options.hour, quoted(capitals(element.name)), *row.tolist()]
        for element, _, row in readings
    ]
    request.announce(workspace.write_text(name, before + csv_text("", rows)))


@report("Show", "Meters")
def show_meters(request: Request) -> None:
    """The registers of every energy meter."""
    request.write("EMout.txt", _listing("Energy meters", _meter_readings(request)))


@report("Show", "Generators")
def show_generators(request: Request) -> None:
    """The registers of every generator."""
    request.write("GenMeterOut.txt", _listing("Generators", _device_readings(request, "Generator")))


def _listing(title: str, readings: list[Reading]) -> str:
    tables = [
        aligned(
            {"Reg": "d", element.full_name: "", "Value": ".3f"},
            [
                (number, name, value if abs(value) < 1e49 else None)
                for number, (name, value) in enumerate(zip(names, values.tolist(), strict=True), 1)
                if not name.startswith("Aux")
            ],
        )
        for element, names, values in readings
    ]
    return "\n".join([f"{title}\n", *(tables or ["There are none.\n"])])


def save_registers(state: ScriptState, meter: EnergyMeter) -> None:
    names = zones(state.simulation).get(meter, Zone()).register_names
    rows = zip(map(quoted, names), meter.registers.values.tolist(), strict=True)
    text = csv_text(f"Year, {state.model.options.year},", rows)
    _write(state, f"MTR_{meter.name}.csv", text)


def dump_zone(state: ScriptState, meter: EnergyMeter) -> None:
    simulation, rows = state.simulation, list[Row]()
    survey = simulation.records.survey(simulation.network.numbering)
    for branch in survey.zones.get(meter, Zone()).branches:
        ends = (*branch.element.bus_specs(), "")[:2]
        km = survey.distances[(*branch.to_buses, branch.from_bus)[0]]
        rows.append([branch.depth, branch.element.full_name, *ends, km])
        rows += [[-1, shunt.full_name, shunt.bus_specs()[0]] for shunt in branch.shunts]
    text = csv_text("Level, Branch, Bus1, Bus2, Distance", rows)
    _write(state, f"Zone_{meter.name}.csv", text)


def _write(state: ScriptState, name: str, text: str) -> None:
    path = state.workspace.write_text(safe_name(name), text)
    Request(state, "Export", []).announce(path)


@report("Show", "Zone")
def show_zone(request: Request) -> None:
    """The tree of branches and loads in one meter's zone."""
    found = {meter.name: zone for meter, zone in zones(request.simulation).items()}
    name = fold(request.word(0))
    if name not in found:
        missing = f"there is no enabled EnergyMeter.{name}" if name else "name a meter"
        raise NothingToReportError("; ".join(filter(None, (missing, suggest(name, found)))))
    lines = [f"Zone of EnergyMeter.{name}", ""]
    for branch in found[name].branches:
        indent, loop = "\t" * branch.depth, f" (loop: {branch.loop})" if branch.loop else ""
        lines.append(f"{indent}{branch.element}{loop}")
        lines += [f"{indent}\t{shunt}" for shunt in branch.shunts]
    request.write(f"ZoneOut_{name}.txt", "".join(f"{line}\n" for line in lines))


@report("Export", "Unserved")
@report("Show", "Unserved")
def unserved(request: Request) -> None:
    """Loads beyond an overload or below their voltage limit; with UEonly, the emergency ones."""
    if request.simulation.frame is None:
        raise NothingToReportError("the circuit has not been solved")
    is_emergency = request.letter(0) == "u" and "." not in request.word(0)
    rows = [
        [capitals(load.name), load.bus_specs()[0], load.kw, *factors.tolist()]
        for load, factors in load_shortfalls(request.simulation).items()
        if factors[int(is_emergency)] > 0
    ]
    if request.verb == "Export":
        text = csv_text("Load, Bus, kW, EEN_Factor, UE_Factor", rows)
        request.write("EXP_UNSERVED.csv", text, argument=int(is_emergency))
    else:
        columns = {"Load": "", "Bus": "", "kW": ".1f", "EEN factor": ".3f", "UE factor": ".3f"}
        request.write("Unserved.txt", aligned(columns, rows))
