"""Interruptions in a radial zone, from its branches' failure rates and its protective devices.

A fault interrupts all that lies beyond the nearest device on the way to the meter. The branches
from one device up to the next are a section.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from dssflow.model.core.element import CircuitElement
from dssflow.model.core.units import length_ratio
from dssflow.model.lines.line import Line
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.solver.analysis.zones import Branch, Zone

from . import enums
from .context import Context
from .roles import bus_of, protection_of
from .zones import place_of, zones


@dataclass
class BusFigures:
    fault_rate: float = 0.0  # a year, of what lies beyond it up to the next devices
    miles: float = 0.0
    customers: int = 0
    interruptions: float = 0.0  # a year
    duration: float = 0.0  # hours of each
    customer_interruptions: float = 0.0
    customer_hours: float = 0.0
    section: int = 0


@dataclass
class BranchFigures:
    fault_rate: float = 0.0
    accumulated_rate: float = 0.0
    miles: float = 0.0
    section: int = 0


@dataclass
class Section:
    device: enums.OCPDevType
    first_branch: int  # its number in the zone
    total_customers: int
    fault_rate: float
    branches: int = 0
    customers: int = 0
    weighted_rate: float = 0.0
    weighted_hours: float = 0.0

    @property
    def repair_hours(self) -> float:
        return self.weighted_hours / self.weighted_rate if self.weighted_rate else 0.0


class Study:
    """What the calculation has found so far, for all meters. Everything else reads zero."""

    def __init__(self) -> None:
        self.buses = defaultdict[str, BusFigures](BusFigures)
        self.branches = defaultdict[CircuitElement, BranchFigures](BranchFigures)
        self.sections: dict[EnergyMeter, list[Section]] = {}

    def calculate(self, context: Context, meter: EnergyMeter, *, restores: bool) -> None:
        """With `restores`, a recloser or relay shields what it feeds from faults before it."""
        zone = context.derived(zones).get(meter)
        if not zone or not any(protection_of(context, each.element) for each in zone.branches):
            raise meter.invalid("its zone has no relay, recloser or fuse")
        for branch in zone.branches:
            self.buses[branch.from_bus] = BusFigures()
        for branch in reversed(zone.branches):
            self._accumulate(context, branch)
        head = self.buses[zone.branches[0].from_bus]
        head.interruptions, head.duration = meter.int_rate, meter.int_duration
        head.customer_interruptions = meter.int_rate * head.customers
        sections = self.sections[meter] = list[Section]()
        for number, branch in enumerate(zone.branches, 1):
            self._interrupt(context, branch, number, sections, restores=restores)
        for far in map(self._far_bus, zone.branches):
            if far.section:
                far.duration = meter.int_duration + sections[far.section - 1].repair_hours
        self._total(meter, zone, sections)

    def _far_bus(self, branch: Branch) -> BusFigures:
        return self.buses[branch.to_buses[0] if branch.to_buses else branch.from_bus]

    def _accumulate(self, context: Context, branch: Branch) -> None:
        element, near, far = branch.element, self.buses[branch.from_bus], self._far_bus(branch)
        rate, miles = element.faultrate * element.pctperm / 100.0, 0.0
        if isinstance(element, Line):
            rate *= element.length
            miles = 0.0 if element.switch else element.length * length_ratio(element.units, "mi")
        figures = BranchFigures(rate, rate + far.fault_rate, miles + far.miles)
        self.branches[element] = figures
        near.customers += place_of(context, element).total_customers
        near.miles += figures.miles
        if not protection_of(context, element):
            near.fault_rate += figures.accumulated_rate

    def _interrupt(
        self,
        context: Context,
        branch: Branch,
        number: int,
        sections: list[Section],
        *,
        restores: bool,
    ) -> None:
        element, near, far = branch.element, self.buses[branch.from_bus], self._far_bus(branch)
        figures, place = self.branches[element], place_of(context, element)
        far.interruptions, far.section = near.interruptions, near.section
        near.customer_interruptions += near.interruptions * place.total_customers
        if devices := [each.kind for each in protection_of(context, element)]:
            if restores and set(devices) != {"Fuse"}:
                far.interruptions = 0.0
            far.interruptions += figures.accumulated_rate
            device = enums.OCPDevType[devices[0]]
            sections.append(
                Section(device, number, place.total_customers, figures.accumulated_rate)
            )
            far.section = len(sections)
        figures.section = far.section
        if far.section:
            section = sections[far.section - 1]
            section.branches += 1
            section.customers += place.customers
            section.weighted_rate += far.interruptions * figures.fault_rate
            section.weighted_hours += far.interruptions * figures.fault_rate * element.repair

    def _total(self, meter: EnergyMeter, zone: Zone, sections: list[Section]) -> None:
        customers = kw = interrupted = interrupted_kw = 0.0
        for load in zone.loads:
            bus = self.buses[bus_of(load.bus_specs()[0])]
            customers += load.numcust * load.relweight
            kw += load.kw * load.relweight
            interrupted += load.numcust * load.relweight * bus.interruptions
            interrupted_kw += load.kw * load.relweight * bus.interruptions
            weight = (bus.customers + load.numcust) * load.relweight
            bus.customer_hours = weight * bus.duration * bus.interruptions
        hours = sum(each.fault_rate * each.repair_hours * each.total_customers for each in sections)
        meter.custinterrupts = interrupted
        meter.saifi = interrupted / customers if customers else 0.0
        meter.saidi = hours / customers if customers else hours
        meter.caidi = meter.saidi / meter.saifi if meter.saifi else 0.0
        meter.saifikw = interrupted_kw / kw if kw > 0 else 0.0


def study_of(context: Context) -> Study:
    if Study not in context.kept:
        context.kept[Study] = Study()
    study: Study = context.kept[Study]
    return study


def bus_reliability(attribute: str) -> Callable[..., Any]:
    return lambda self: getattr(study_of(self._context).buses[self._name], attribute)


def branch_reliability(attribute: str) -> Callable[..., Any]:
    return lambda self: getattr(study_of(self._context).branches[self._active], attribute)
