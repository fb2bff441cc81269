"""Exports of what AllocateLoads did."""

from __future__ import annotations

from collections.abc import Sequence

from dssflow.dssparse.reports.layout import csv_text, quoted
from dssflow.dssparse.reports.registry import report
from dssflow.dssparse.reports.request import Request
from dssflow.model.core.names import capitals
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.model.meters.sensor import Sensor
from dssflow.model.power.load import Load

from .rows import lines

_FACTORS = {"xfkva": "AllocationFactor", "kwh": "CFactor"}


@report("Export", "AllocationFactors")
def factors(request: Request) -> None:
    """A script that gives each load sized by XfkVA or kWh its present factor."""
    rows = [
        f"{load.full_name}.{name}={getattr(load, name.lower()):.5g}"
        for load in request.model.named(Load).values()
        if (name := _FACTORS.get(load.sized_by))
    ]
    request.write("AllocationFactors.txt", lines(rows), 0)


@report("Export", "Estimation")
def estimation(request: Request) -> None:
    """The measured currents of meters and sensors, beside those of the last round of allocation."""
    meters = [
        [quoted(f"Energymeter.{capitals(each.name)}"), *_compared(each, each.peakcurrent)]
        for each in request.model.enabled(EnergyMeter)
    ]
    sensors = []
    for each in request.model.enabled(Sensor):
        amps, name = each.get_currents(), quoted(f"Sensor.{capitals(each.name)}")
        voltages = _compared(each, each.kvs, ())
        errors = _squares((), each.kvs), _squares(each.solved_amps, amps) if any(amps) else 0.0
        sensors.append(
            [name, *_compared(each, amps), *voltages, *(each.weight * e for e in errors)]
        )
    currents, last = _headings("I"), '"WLS Voltage Err", "WLS Current Err"'
    text = csv_text(f'"Energy Meters" \n"energyMeter", {currents}', meters, digits=6)
    header = f'\n"Sensors" \n"Sensor", {currents}, {_headings("V")}, {last}'
    request.write("EXP_ESTIMATION.csv", text + csv_text(header, sensors, digits=6), 0)


def _headings(letter: str) -> str:
    kinds = ("Target", "Calc", "%Err")
    return ", ".join(f'"{letter}{phase} {kind}"' for kind in kinds for phase in (1, 2, 3))


def _compared(
    gauge: EnergyMeter | Sensor, given: Sequence[float], solved: Sequence[float] | None = None
) -> list[float]:
    """Three columns each of the target, of the solution and of the error in percent."""
    phases = min(gauge.element.phases, 3) if gauge.element else 3
    found = gauge.solved_amps if solved is None else solved
    targets, values = ([*each, 0.0, 0.0, 0.0][:phases] for each in (given, found))
    errors = [100.0 * (1.0 - a / max(b, 0.001)) for a, b in zip(values, targets, strict=True)]
    return [cell for each in (targets, values, errors) for cell in [*each, 0.0, 0.0][:3]]


def _squares(solved: Sequence[float], given: Sequence[float]) -> float:
    return float(sum(each**2 for each in solved) - sum(each**2 for each in given))
