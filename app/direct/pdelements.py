"""Power delivery elements of every class, one at a time or all at once."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.element import Delivery
from dssflow.model.core.errors import DSSError, UnknownNameError
from dssflow.model.core.model import Model
from dssflow.model.core.names import fold
from dssflow.model.shapes.xycurve import XYCurve
from dssflow.solver.analysis.roles import is_pd

from .accessors import prop, reading
from .arrays import pairs, polar, reals
from .interface import GET, Listing, text_of
from .terminals import Terminals
from .zones import activate_parent, branch_figure, branch_reliability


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
        return min(self._context.step(self._context.walk(is_pd), 0), 1)

    def Next(self) -> int:
        cursor = self._context.walk(is_pd)
        return min(self._context.step(cursor, cursor.place + 1), 1)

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
        return pairs(_joined([each.currents() for each in self._terminals]))

    def AllCurrentsMagAng(self) -> list[float]:
        return polar(_joined([each.currents() for each in self._terminals]))

    def AllPowers(self) -> list[float]:
        return pairs(_joined([each.powers() for each in self._terminals]) / 1e3)

    def AllSeqCurrents(self) -> list[float]:
        return reals(np.abs(self._sequence_currents))

    def AllCplxSeqCurrents(self) -> list[float]:
        return pairs(self._sequence_currents)

    def AllSeqPowers(self) -> list[float]:
        return pairs(_joined([each.sequence_kva() for each in self._terminals]))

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
    def _sequence_currents(self) -> Phasors:
        return _joined([each.sequences_or_marks(each.currents()) for each in self._terminals])

    def _largest_currents(self, all_nodes: bool) -> Reals:
        return np.array(
            [
                np.abs(each.currents() if all_nodes else each.currents()[0, : each.phases]).max()
                for each in self._terminals
            ]
        )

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


def _joined(parts: list[Phasors]) -> Phasors:
    return np.concatenate([np.empty(0, complex), *(part.ravel() for part in parts)])
