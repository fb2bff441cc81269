"""The active bus. Its values come in rising order of node number."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Phasors
from dssflow.model.core.element import Connected, Conversion, Delivery
from dssflow.model.core.units import SQRT3
from dssflow.model.shunts.shunt import ShuntOrSeries
from dssflow.solver.analysis.roles import buses_of
from dssflow.solver.analysis.short_circuit import Thevenin, admittance, sequence_impedances
from dssflow.solver.studies.faults import refresh_impedance, studied_at

from . import quantities
from .accessors import of_solution
from .arrays import TO_SEQUENCE, given_number, pairs
from .basic import class_number
from .context import Context, NothingActiveError
from .interface import GET, Interface
from .zones import bus_distances, bus_reliability

# What OpenDSS gives as the line-to-line voltage of a bus with one node.
_NO_PAIR = [-99999.0, 0.0]


def _elements_by_bus(context: Context) -> dict[str, list[Connected]]:
    found = defaultdict[str, list[Connected]](list)
    for element in context.model.circuit_elements:
        if isinstance(element, Connected) and element.enabled:
            for bus in set(buses_of(element)):
                found[bus].append(element)
    return found


def _stays_on_one_bus(element: Connected) -> bool:
    first, *others = buses_of(element)
    return others[:1] == [first]


def _active(context: Context) -> str:
    """Until a bus is asked for, it is the first."""
    name, numbering = context.interpreter.active_bus, context.numbering
    if name in numbering.bus_index:
        return name
    if name or "no first bus" in context.kept:
        raise NothingActiveError(
            "no bus is active", hint="call Circuit.SetActiveBus with a bus's name"
        )
    return numbering.buses[0]


class Bus(Interface):
    Voltages = of_solution("Voltages", quantities.node_volts, _active)
    PuVoltage = of_solution("PuVoltage", quantities.node_pu, _active)
    VMagAngle = of_solution("VMagAngle", quantities.polar_node_volts, _active)
    puVmagAngle = of_solution("puVmagAngle", quantities.polar_node_pu, _active)
    SeqVoltages = of_solution("SeqVoltages", quantities.bus_sequence_sizes, _active)
    CplxSeqVoltages = of_solution("CplxSeqVoltages", quantities.bus_sequences, _active)
    Lambda = bus_reliability("fault_rate")
    TotalMiles = bus_reliability("miles")
    N_Customers = bus_reliability("customers")
    N_interrupts = bus_reliability("interruptions")
    Int_Duration = bus_reliability("duration")
    Cust_Interrupts = bus_reliability("customer_interruptions")
    Cust_Duration = bus_reliability("customer_hours")
    SectionID = bus_reliability("section")

    def Name(self) -> str:
        return _active(self._context)

    def NumNodes(self) -> int:
        context = self._context
        name = _active(context)
        span = context.survey.bus_spans[name]
        return int(span.stop - span.start)

    def Nodes(self) -> list[int]:
        context = self._context
        name, survey = _active(context), context.survey
        return survey.node_numbers[survey.bus_spans[name]]

    def GetUniqueNodeNumber(self, StartNumber: int) -> int:
        """The first free number from `StartNumber` on. It is not given out again."""
        given = self._context.kept.setdefault(("node numbers", self._name), set())
        taken, number = given | set(self.Nodes()), int(given_number(StartNumber))
        while number in taken:
            number += 1
        given.add(number)
        return number

    def kVBase(self) -> float:
        context = self._context
        return context.interpreter.model.kv_bases.get(_active(context), 0.0)

    def Distance(self) -> float:
        context = self._context
        return float(context.derived(bus_distances)[context.numbering.bus_index[self._name]])

    def Coorddefined(self) -> bool:
        return self._name in self._context.model.coordinates

    def X(self, value: float = GET) -> Any:
        return self._coordinate(0, value)

    def Y(self, value: float = GET) -> Any:
        return self._coordinate(1, value)

    def VLL(self) -> list[float]:
        return self._line_to_line(1.0)

    def puVLL(self) -> list[float]:
        return self._line_to_line(1000.0 * self.kVBase() * SQRT3 or 1.0)

    def LineList(self) -> list[str]:
        return [f"LINE.{each.name}" for each in self._attached if each.kind == "Line"]

    def LoadList(self) -> list[str]:
        return [f"LOAD.{each.name}" for each in self._attached if each.kind == "Load"]

    def AllPCEatBus(self) -> list[str]:
        return [
            each.full_name
            for each in self._attached_by_class
            if isinstance(each, Conversion | ShuntOrSeries) and buses_of(each)[0] == self._name
        ]

    def AllPDEatBus(self) -> list[str]:
        return [
            each.full_name
            for each in self._attached_by_class
            if isinstance(each, Delivery) and not _stays_on_one_bus(each)
        ]

    def ZscRefresh(self) -> bool:
        """Work out the impedance that the network presents at this bus."""
        name = self._name
        with self._context.solving() as simulation:
            refresh_impedance(simulation, name)
        return True

    def Voc(self) -> list[float]:
        """Of the last fault study, and until then zero. These come in the order of mention."""
        found = self._equivalent
        return pairs(found.volts if found else np.zeros(self.NumNodes()))

    def Isc(self) -> list[float]:
        found = self._equivalent
        return pairs(found.all_to_ground() if found else np.zeros(self.NumNodes()))

    def ZscMatrix(self) -> list[float]:
        return [0.0] if self._zsc is None else pairs(self._zsc)

    def YscMatrix(self) -> list[float]:
        return [0.0] if self._zsc is None else pairs(admittance(self._zsc))

    def ZSC012Matrix(self) -> list[float]:
        if self._zsc is None or len(self._zsc) != 3:
            return [0.0]
        return pairs((TO_SEQUENCE @ self._zsc @ np.linalg.inv(TO_SEQUENCE)).T)

    def Zsc1(self) -> list[float]:
        return self._sequence_impedance(0)

    def Zsc0(self) -> list[float]:
        return self._sequence_impedance(1)

    @property
    def _name(self) -> str:
        return _active(self._context)

    @property
    def _attached(self) -> list[Connected]:
        return self._context.derived(_elements_by_bus)[self._name]

    @property
    def _attached_by_class(self) -> list[Connected]:
        return sorted(self._attached, key=lambda element: class_number(element.kind))

    @property
    def _equivalent(self) -> Thevenin | None:
        return studied_at(self._context.simulation, self._name)

    @property
    def _zsc(self) -> Phasors | None:
        """From the fault study or from ZscRefresh, whichever came last."""
        found, refreshed = self._equivalent, self._context.simulation.refreshed_impedances
        return refreshed.get(self._name, found.z[0] if found else None)

    def _coordinate(self, axis: int, value: float) -> float | None:
        coordinates = self._context.model.coordinates
        x, y = point = coordinates.get(self._name, (0.0, 0.0))
        if value is GET:
            return point[axis]
        coordinates[self._name] = (x, given_number(value)) if axis else (given_number(value), y)
        return None

    def _line_to_line(self, base: float) -> list[float]:
        context = self._context
        volts = context.readings.read(quantities.node_volts, _active(context))[:6]
        if len(volts) < 4:
            return list(_NO_PAIR)
        following = volts[2:] + volts[:2] if len(volts) == 6 else volts[2:]
        return [(one - other) / base for one, other in zip(volts, following, strict=False)]

    def _sequence_impedance(self, which: int) -> list[float]:
        z = self._zsc
        return [0.0, 0.0] if z is None or not len(z) else pairs(sequence_impedances(z)[which])
