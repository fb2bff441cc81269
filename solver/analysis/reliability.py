"""Interruptions in a radial zone, from its branches' failure rates and its protective devices.

A fault interrupts all that lies beyond the nearest device on the way to the meter. The branches
from one device up to the next are a section.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from dssflow.model.core.element import CircuitElement
from dssflow.model.core.model import Model
from dssflow.model.core.units import length_ratio
from dssflow.model.lines.line import Line
from dssflow.model.meters.energymeter import EnergyMeter

from .places import Place, places_in
from .roles import buses_of, controls_by_element, protection_among
from .zones import Branch, Zone

UNPROTECTED = "its zone has no relay, recloser or fuse"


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
    device: str  # the class of the one at its head
    head: CircuitElement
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


class Reliability:
    """What the calculation has found so far, for all meters. Everything else reads zero."""

    def __init__(self) -> None:
        self.buses = defaultdict[str, BusFigures](BusFigures)
        self.branches = defaultdict[CircuitElement, BranchFigures](BranchFigures)
        self.sections: dict[EnergyMeter, list[Section]] = {}
        self._places: dict[CircuitElement, Place] = {}
        self._devices: dict[CircuitElement, list[str]] = {}  # their classes, by protected branch

    def assess(
        self,
        model: Model,
        zones: Mapping[EnergyMeter, Zone],
        meters: Iterable[EnergyMeter],
        *,
        restores: bool,
    ) -> list[EnergyMeter]:
        """Returns the meters that were passed over, having no protective device in their zones.

        With `restores`, a recloser or relay shields what it feeds from faults before it.
        """
        self._places = places_in(model, zones.values())
        self._devices = {
            element: [each.kind for each in devices]
            for element, controls in controls_by_element(model).items()
            if (devices := protection_among(controls))
        }
        unprotected = []
        for meter in meters:
            zone = zones.get(meter, Zone())
            if any(branch.element in self._devices for branch in zone.branches):
                self._assess_zone(meter, zone, restores=restores)
            else:
                unprotected.append(meter)
        return unprotected

    def _assess_zone(self, meter: EnergyMeter, zone: Zone, *, restores: bool) -> None:
        for branch in zone.branches:
            self.buses[branch.from_bus] = BusFigures()
        for branch in reversed(zone.branches):
            self._accumulate(branch)
        head = self.buses[zone.branches[0].from_bus]
        head.interruptions, head.duration = meter.int_rate, meter.int_duration
        head.customer_interruptions = meter.int_rate * head.customers
        sections = self.sections[meter] = list[Section]()
        for number, branch in enumerate(zone.branches, 1):
            self._interrupt(branch, number, sections, restores=restores)
        for far in map(self._far_bus, zone.branches):
            if far.section:
                far.duration = meter.int_duration + sections[far.section - 1].repair_hours
        self._total(meter, zone, sections)

    def _far_bus(self, branch: Branch) -> BusFigures:
        return self.buses[branch.to_buses[0] if branch.to_buses else branch.from_bus]

    def _accumulate(self, branch: Branch) -> None:
        element, near, far = branch.element, self.buses[branch.from_bus], self._far_bus(branch)
        rate, miles = element.faultrate * element.pctperm / 100.0, 0.0
        if isinstance(element, Line):
            rate *= element.length
            # As in OpenDSS, a line that was given no length adds no miles.
            if not element.switch and {"length", "units"}.intersection(element.assigned):
                miles = element.length * length_ratio(element.units, "mi")
        figures = BranchFigures(rate, rate + far.fault_rate, miles + far.miles)
        self.branches[element] = figures
        near.customers += self._places[element].total_customers
        near.miles += figures.miles
        if element not in self._devices:
            near.fault_rate += figures.accumulated_rate

    def _interrupt(
        self, branch: Branch, number: int, sections: list[Section], *, restores: bool
    ) -> None:
        element, near, far = branch.element, self.buses[branch.from_bus], self._far_bus(branch)
        figures, place = self.branches[element], self._places[element]
        far.interruptions, far.section = near.interruptions, near.section
        near.customer_interruptions += near.interruptions * place.total_customers
        if devices := self._devices.get(element):
            if restores and set(devices) != {"Fuse"}:
                far.interruptions = 0.0
            far.interruptions += figures.accumulated_rate
            sections.append(
                Section(
                    devices[0], element, number, place.total_customers, figures.accumulated_rate
                )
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
            bus = self.buses[buses_of(load)[0]]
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
