"""Power delivery elements of every class, one at a time or all at once."""

from __future__ import annotations

from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Flags, Indices, Reals
from dssflow.model.core.element import Delivery
from dssflow.model.core.errors import UnknownNameError
from dssflow.solver.analysis.roles import is_pd
from dssflow.solver.analysis.seasons import present_season, season_amps

from . import quantities
from .accessors import Call, prop, reading
from .arrays import reals
from .context import Context, NothingActiveError
from .interface import GET, Listing, text_of
from .quantities import SHAPES, Quantity
from .roles import Layout
from .survey import joined
from .zones import activate_parent, branch_figure, branch_reliability


def _places(context: Context, quantity: Quantity, sizes: list[int]) -> Indices:
    """Where the floats of each element are, in all of a quantity followed by those of the disabled.

    `sizes` are the lengths of those parts.
    """
    spans, bounds = context.survey.spans(SHAPES[quantity]), pairwise(accumulate(sizes))
    return joined(spans.get(each) or slice(*next(bounds)) for each in context.walk(is_pd).members)


def _first_phases(context: Context) -> tuple[Indices, Flags]:
    """Where each element's conductors start, and which are the phases of a first terminal."""
    layouts = [Layout(each) for each in context.walk(is_pd).members]
    starts = np.cumsum([0, *(layout.size for layout in layouts)])[:-1]
    return starts, np.array([n < each.phases for each in layouts for n in range(each.size)], bool)


def _ratings(context: Context) -> Reals:
    ratings = np.array([seasonal_ratings(each) for each in context.walk(is_pd).members])
    return np.where(ratings, ratings, np.inf).reshape(-1, 2)


def _of_all(quantity: Quantity) -> Call:
    def read(self: PDElements) -> list[float]:
        return reals(self._gathered(quantity))

    return read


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
    AllCurrents = _of_all(quantities.amps)
    AllCurrentsMagAng = _of_all(quantities.polar_amps)
    AllPowers = _of_all(quantities.kva)
    AllSeqCurrents = _of_all(quantities.sequence_amp_sizes)
    AllCplxSeqCurrents = _of_all(quantities.sequence_amps)
    AllSeqPowers = _of_all(quantities.sequence_kva)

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
            raise NothingActiveError(
                f"the active element, {element.full_name}, does not deliver power"
            )
        return element

    @property
    def _members(self) -> list[Delivery]:
        self._context.interpreter.require_circuit()
        return self._context.walk(is_pd).members

    def _gathered(self, quantity: Quantity) -> Reals:
        context, members = self._context, self._members
        readings = context.readings
        parts = [readings.everywhere(quantity)]
        parts += [readings.alone(quantity, each) for each in members if not each.enabled]
        state = readings.survey, [len(part) for part in parts]
        known, places = context.kept.get((PDElements, quantity), (None, None))
        if known != state:
            places = _places(context, quantity, state[1])
            context.kept[PDElements, quantity] = state, places
        return np.asarray(np.concatenate(parts).take(places))

    def _largest_currents(self, all_nodes: bool) -> Reals:
        context, amps = self._context, np.abs(self._gathered(quantities.amps).view(complex))
        disabled = [Layout(each).size for each in self._members if not each.enabled]
        starts, is_first = context.remembered(_first_phases, (context.survey, disabled))
        return np.maximum.reduceat(amps if all_nodes else amps * is_first, starts)

    def _loading(self, which: int, all_nodes: bool) -> list[float]:
        amps, context = self._largest_currents(all_nodes), self._context
        ratings = context.derived(_ratings, present_season(context.model))
        return reals(100.0 * amps / ratings[:, which])


def seasonal_ratings(element: Delivery) -> tuple[float, float]:
    """Normal and emergency amperes. With several seasons, the present one's rating is both."""
    amps = season_amps(element, present_season(element.model))
    return element.current_ratings() if amps is None else (amps, amps)
