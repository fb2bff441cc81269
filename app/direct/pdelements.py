"""Power delivery elements of every class, one at a time or all at once."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.core.element import Delivery
from dssflow.model.core.errors import DSSError, UnknownNameError
from dssflow.model.core.model import Model
from dssflow.model.core.names import fold
from dssflow.model.shapes.xycurve import XYCurve
from dssflow.solver.analysis.roles import is_pd

from . import readings
from .accessors import prop, reading
from .arrays import in_polar, magnitudes, paired, pairs, reals
from .context import Context
from .interface import GET, Listing, text_of
from .roles import Layout
from .terminals import Terminals
from .zones import activate_parent, branch_figure, branch_reliability


class _Conductors(NamedTuple):
    """Those of all power delivery elements in turn, disabled ones included."""

    places: Indices  # in the numbering's flat sequence, or -1
    starts: Indices  # of each element
    is_first_phase: Flags  # a phase of a first terminal


def _conductors(context: Context) -> _Conductors:
    places, starts, is_first_phase = list[int](), list[int](), list[bool]()
    for layout in map(Layout, context.walk(is_pd).members):
        span = layout.places(context.numbering)
        starts.append(len(places))
        places += range(span.start, span.stop) if span else [-1] * layout.size
        is_first_phase += [place < layout.phases for place in range(layout.size)]
    return _Conductors(
        np.array(places, np.intp), np.array(starts, np.intp), np.array(is_first_phase, bool)
    )


class PDElements(Listing):
    _columns = """Name AccumulatedL ParentPDElement FromTerminal IsShunt NumCustomers SectionID
        FaultRate RepairTime TotalMiles TotalCustomers PctPermanent Lambda"""

    FaultRate = prop("FaultRate", restamp=False)
    PctPermanent = prop("pctPerm", restamp=False)
    RepairTime = prop("Repair", restamp=False)
    IsShunt = reading(lambda element: element.is_shunt)
    FromTerminal = branch_figure("from_terminal")
    NumCustomers = branch_figure("customers")
    TotalCustomers = branch_figure("total_customers")
    Lambda = branch_reliability("fault_rate")
    AccumulatedL = branch_reliability("accumulated_rate")
    TotalMiles = branch_reliability("miles")
    SectionID = branch_reliability("section")

    def __len__(self) -> int:
        return len(self._members)

    def Count(self) -> int:
        return len(self)

    def First(self) -> int:
        return self._context.walk(is_pd).step(0) and 1

    def Next(self) -> int:
        cursor = self._context.walk(is_pd)
        return cursor.step(cursor.place + 1) and 1

    def Name(self, name: str = GET) -> Any:
        if name is GET:
            return self._active.full_name
        element, cursor = self._context.model.element(text_of(name)), self._context.walk(is_pd)
        if element not in cursor.places:
            raise UnknownNameError(f"{element.full_name} is not a power delivery element")
        return self._context.choose(element)

    def ParentPDElement(self) -> int:
        return activate_parent(self._context, self._active)

    def AllNames(self) -> list[str]:
        return [element.full_name for element in self._members]

    def AllNumPhases(self) -> list[int]:
        return [element.phases for element in self._members]

    def AllNumConductors(self) -> list[int]:
        return [element.conductors() for element in self._members]

    def AllNumTerminals(self) -> list[int]:
        return [len(element.bus_specs()) for element in self._members]

    def AllCurrents(self) -> list[float]:
        return pairs(self._at_conductors(readings.amps))

    def AllCurrentsMagAng(self) -> list[float]:
        return pairs(in_polar(self._at_conductors(readings.amps)))

    def AllPowers(self) -> list[float]:
        return pairs(self._at_conductors(readings.kva))

    def AllSeqCurrents(self) -> list[float]:
        return magnitudes(self._sequence_currents)

    def AllCplxSeqCurrents(self) -> list[float]:
        return paired(self._sequence_currents)

    def AllSeqPowers(self) -> list[float]:
        return paired(kva for each in self._terminals for kva in each.sequence_kva())

    def AllMaxCurrents(self, AllNodes: bool = False) -> list[float]:
        """The largest phase current at the first terminal, or the largest in any conductor."""
        return reals(self._largest_currents(AllNodes))

    def AllPctNorm(self, AllNodes: bool = False) -> list[float]:
        return self._loading(0, AllNodes)

    def AllPctEmerg(self, AllNodes: bool = False) -> list[float]:
        return self._loading(1, AllNodes)

    @property
    def _active(self) -> Any:
        element = self._context.element
        if not is_pd(element):
            raise DSSError(f"the active element, {element.full_name}, does not deliver power")
        return element

    @property
    def _members(self) -> list[Delivery]:
        self._context.interpreter.require_circuit()
        return self._context.walk(is_pd).members

    @property
    def _terminals(self) -> list[Terminals]:
        return [Terminals(self._context, element) for element in self._members]

    @property
    def _sequence_currents(self) -> list[complex]:
        return [amps for each in self._terminals for amps in each.sequences(readings.amps)]

    @property
    def _conductors(self) -> _Conductors:
        context, members = self._context, self._members
        # The numbering does not notice a new shape of a disabled element.
        disabled = [Layout(each).size for each in members if not each.enabled]
        return context.remembered(_conductors, (context.survey, len(members), disabled))

    def _at_conductors(self, quantity: readings.AtConductors) -> Phasors:
        places = self._conductors.places
        return np.append(self._context.readings.everywhere(quantity), 0.0).take(places)

    def _largest_currents(self, all_nodes: bool) -> Reals:
        _, starts, is_first_phase = self._conductors
        amps = np.abs(self._at_conductors(readings.amps))
        return np.maximum.reduceat(amps if all_nodes else amps * is_first_phase, starts)

    def _loading(self, which: int, all_nodes: bool) -> list[float]:
        ratings = np.array([seasonal_ratings(element)[which] for element in self._members])
        return reals(100.0 * self._largest_currents(all_nodes) / np.where(ratings, ratings, np.inf))


def seasonal_ratings(element: Delivery) -> tuple[float, float]:
    """Normal and emergency amperes. With several seasons, the present one's rating is both."""
    ratings, season = getattr(element, "ratings", ()), present_season(element.model)
    if len(ratings) > 1 and 0 <= season < len(ratings):
        return ratings[season], ratings[season]
    return element.current_ratings()


def present_season(model: Model) -> int:
    """-1 unless seasonal ratings are on."""
    options = model.options
    curve = model.named(XYCurve).get(fold(options.seasonsignal)) if options.seasonrating else None
    return int(curve.y_at(options.hour)) if curve else -1
