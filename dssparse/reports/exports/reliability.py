"""Exports of what RelCalc found. Before it has run they hold zeros, or no rows."""

from __future__ import annotations

from dssflow.dssparse.reports.layout import Row, csv_text, quoted
from dssflow.dssparse.reports.registry import report
from dssflow.dssparse.reports.request import NothingToReportError, Request
from dssflow.model.core.names import capitals, fold
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.solver.analysis.places import Place, places_in
from dssflow.solver.analysis.roles import buses_of, is_pd
from dssflow.solver.studies.metering import zones

_BUSES = "Bus, Lambda, Num-Interruptions, Num-Customers, Cust-Interruptions, Duration, Total-Miles"
_BRANCHES = (
    'Element, Lambda, "Accumulated-Lambda", Num-Customers, Total-Customers, Num-Interrupts, '
    "Cust-Interruptions, Cust-Durations, Total-Miles, Cust-Miles, SAIFI"
)
_SECTIONS = (
    "Meter, SectionID, SeqIndex, DeviceType, NumCustomers, NumBranches, AvgRepairHrs, "
    "TotalDownlineCust, SectFaultRate, SumFltRatesXRepairHrs, SumBranchFltRates, HeadBranch "
)


@report("Export", "BusReliability")
def buses(request: Request) -> None:
    """The failure rate and interruptions of each bus."""
    simulation, rows = request.simulation, list[Row]()
    for name in simulation.network.numbering.buses:
        bus = simulation.records.reliability.buses[name]
        counts = bus.fault_rate, bus.interruptions, bus.customers, bus.customer_interruptions
        rows.append([capitals(name), *counts, bus.duration, bus.miles])
    request.write("EXP_BusReliability.csv", csv_text(_BUSES, rows, digits=11), 0)


@report("Export", "BranchReliability")
def branches(request: Request) -> None:
    """The same of each branch, and of its bus on the meter's side."""
    simulation = request.simulation
    found, places = (
        simulation.records.reliability,
        places_in(request.model, zones(simulation).values()),
    )
    listed = [
        (each, place, found.buses[buses_of(each)[place.from_terminal - 1]])
        for each in simulation.network.numbering.spans
        if is_pd(each) and (place := places.get(each, Place()))
    ]
    most, rows = max((bus.customers for _, _, bus in listed), default=0), list[Row]()
    for element, place, bus in listed:
        own, fed = found.branches[element], place.total_customers
        saifi = bus.customer_interruptions / bus.customers if bus.customers else 0.0
        rates = own.fault_rate, own.accumulated_rate, place.customers, fed
        outages = bus.interruptions, fed * bus.interruptions, bus.customer_hours
        rows.append(
            [element.full_name, *rates, *outages, own.miles, (most - fed) * own.miles, saifi]
        )
    request.write("EXP_BranchReliability.csv", csv_text(_BRANCHES, rows, digits=11), 0)


@report("Export", "Sections")
def sections(request: Request) -> None:
    """The sections between protective devices, of every meter or of Meter=name."""
    found, rows = zones(request.simulation), list[Row]()
    has_meter = bool(request.items and request.items[0][0][:1].lower() == "m")
    name = fold(request.word(0)) if has_meter else ""
    if name and name not in request.model.named(EnergyMeter):
        raise NothingToReportError(f"EnergyMeter.{name} is not defined")
    for meter in (each for each in found if name in ("", each.name)):
        for number, each in enumerate(
            request.simulation.records.reliability.sections.get(meter, ()), 1
        ):
            sizes = each.customers, each.branches, each.repair_hours, each.total_customers
            rates = each.fault_rate, each.weighted_hours, each.weighted_rate
            device, head = each.device.upper(), quoted(each.head.full_name)
            rows.append([meter.name, number, each.first_branch, device, *sizes, *rates, head])
    # OpenDSS takes the first argument for the meter, even if it is a file's name.
    argument = max(len(request.items) - 1, has_meter)
    request.write("EXP_SECTIONS.csv", csv_text(_SECTIONS, rows, digits=6), argument)
