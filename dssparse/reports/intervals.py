"""The demand-interval files, in the folder <case>/DI_yr_<year>."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice

from dssflow.dssparse.inputs.files import safe_name
from dssflow.dssparse.state import ScriptState
from dssflow.model.core.units import SQRT3
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.model.meters.registers import SYSTEM_REGISTERS
from dssflow.model.meters.samples import Samples
from dssflow.solver.analysis.zones import Zone
from dssflow.solver.recorders.intervals import IntervalLog

from .layout import Row, csv_text, quoted

_ROWS_AT_ONCE = 4096
_SYSTEM = ", ".join(f'"{name}"' if " " in name else name for name in SYSTEM_REGISTERS)
_OVERLOADS = (
    "Hour", "Element", "Normal Amps", "Emerg Amps", "% Normal", "% Emerg", "kVBase",
    "I1(A)", "I2(A)", "I3(A)",
)  # fmt: skip
_VOLTAGE_EXCEPTIONS = (
    "Hour", "Undervoltages", "Min Voltage", "Overvoltage", "Max Voltage", "Min Bus", "Max Bus",
    "LV Undervoltages", "Min LV Voltage", "LV Overvoltage", "Max LV Voltage", "Min LV Bus",
    "Max LV Bus",
)  # fmt: skip


def headings(names: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def close_intervals(state: ScriptState) -> None:
    """Write what has been logged. The next sample begins the files anew."""
    records = state.simulation.records
    log = records.intervals
    if log is None:
        return
    names = headings(next(iter(log.zones.values()), Zone()).register_names)
    meters = state.model.enabled(EnergyMeter)
    files: dict[str, tuple[str, Iterable[Row]]] = {}
    for meter, samples in log.meters.items():
        own = headings(("Hour", *log.zones[meter].register_names))
        files[meter.name] = own, _rows(samples)
    for meter, samples in log.phase_voltages.items():
        files[f"{meter.name}_PhaseVoltageReport"] = _phase_header(log.zones[meter]), _rows(samples)
    files |= {
        "DI_Totals": (f"Time, {names}", _rows(log.totals)),
        "DI_SystemMeter": (f'"Hour", {_SYSTEM}', _rows(log.system)),
        "EnergyMeterTotals": (
            f"Name, {names}",
            [[quoted(meter.name), *meter.registers.values.tolist()] for meter in meters],
        ),
        "Totals": (f"Year, {names}", [[log.year, *records.totals().tolist()]]),
        "SystemMeter": (f"Year, {_SYSTEM}", [[log.year, *records.system.values.tolist()]]),
    }
    try:
        for stem, (header, rows) in files.items():
            _write(state, log, stem, header, rows)
        write_overloads(state)
        write_voltage_exceptions(state)
    finally:
        records.intervals = None


def write_overloads(state: ScriptState) -> None:
    log = state.simulation.records.intervals
    if log and (len(log.overloads) or state.model.options.overloadreport):
        rows = _rows(log.overloads, [quoted(name) for name in log.names], (1,))
        _write(state, log, "DI_Overloads", headings(_OVERLOADS), rows)


def write_voltage_exceptions(state: ScriptState) -> None:
    log = state.simulation.records.intervals
    if log and len(log.voltage_exceptions):
        rows = _rows(log.voltage_exceptions, list(log.names), (5, 6, 11, 12))
        _write(state, log, "DI_VoltExceptions", headings(_VOLTAGE_EXCEPTIONS), rows)


def _phase_header(zone: Zone) -> str:
    names = (
        f"{kv * SQRT3:.3g}kV_Phs_{phase}_{measure}"
        for kv in zone.levels
        for measure in ("Max", "Min", "Avg")
        for phase in (1, 2, 3)
    )
    return ", ".join(['"Hour"', *names])


def _rows(
    samples: Samples, names: Sequence[str] = (), named: Collection[int] = ()
) -> Iterator[Row]:
    """The hour and the values. Those in the `named` columns are places in `names`."""
    for hour, values in zip(samples.hours, samples.values, strict=True):
        row = [float(hour), *values.tolist()]
        for column in named:
            row[column] = names[int(row[column])]
        yield row


def _write(
    state: ScriptState, log: IntervalLog, stem: str, header: str, rows: Iterable[Row]
) -> None:
    case = safe_name(state.model.options.casename or state.model.name)
    name = f"{case}/DI_yr_{log.year}/{safe_name(stem)}_{state.actors.number}.csv"
    waiting = iter(rows)
    with state.workspace.writing(name) as file:
        file.write(f"{header}\n".encode())
        while some := list(islice(waiting, _ROWS_AT_ONCE)):
            file.write(csv_text("", some).encode("utf-8", "replace"))
