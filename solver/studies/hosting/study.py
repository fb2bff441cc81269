"""The hosting capacity of many buses at one solution, with their load flows side by side."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from dssflow.solver.analysis.linear.equations import Equations
from dssflow.solver.flow.frame import Frame

from .flows import Flows, Trial
from .limits import Limits, Watched
from .plants import Plant, plant_at
from .search import COLLAPSE, NOTHING, Found, Search, Steps

# So many unknowns times buses are under way at once. More are no faster, and would take memory.
_VALUES, _FEWEST_BUSES, _MOST_BUSES = 150_000, 8, 256


class Question(NamedTuple):
    limits: Limits
    volt_amperes: complex  # that a plant delivers for each of its kW
    conn: str
    max_kw: float
    new_only: bool


class Capacity(NamedTuple):
    kw: float
    limited_by: str
    limit: str = ""
    conn: str = ""


class Study:
    def __init__(self, frame: Frame, question: Question) -> None:
        self._frame, self._question = frame, question
        self._equations = Equations(frame)
        self.watched = Watched(self._equations, question.limits)

    @cached_property
    def _flows(self) -> Flows:
        return Flows(self._equations, self.watched)

    def capacities(self, buses: Sequence[int]) -> Iterator[tuple[int, Capacity]]:
        """The place of each among `buses`, and its capacity, as they are found."""
        question, passed = self._question, self.watched.passed
        width = min(max(_VALUES // self._equations.size, _FEWEST_BUSES), _MOST_BUSES)
        waiting, going = enumerate(buses), dict[int, tuple[Steps, Trial]]()
        while (batch := list(islice(waiting, width * (len(going) < width)))) or going:
            plants: dict[int, Plant] = {}
            for place, bus in batch:
                plant = plant_at(self._frame, bus, question.conn, question.volt_amperes)
                if plant is None:
                    yield place, Capacity(math.nan, "no supply")
                elif passed and not question.new_only:
                    yield place, Capacity(0.0, passed[0].names[0], passed[0].limit, plant.conn)
                else:
                    plants[place] = plant
            going |= self._begin(plants)
            yield from self._step(going, list(going)[:width])

    def _begin(self, plants: dict[int, Plant]) -> dict[int, tuple[Steps, Trial]]:
        has_jumps = any(bank.has_jumps for bank in self._frame.demands)
        trends = self._flows.trends(list(plants.values())) if plants else []
        begun = {}
        for (place, plant), trend in zip(plants.items(), trends, strict=True):
            search = Search(self._flows, plant, self._question.max_kw, has_jumps=has_jumps)
            steps = search.run(self.watched.excess, trend)
            begun[place] = steps, next(steps)
        return begun

    def _step(
        self, going: dict[int, tuple[Steps, Trial]], places: list[int]
    ) -> Iterator[tuple[int, Capacity]]:
        """One load flow for each of these searches."""
        points = self._flows.solve([going[place][1] for place in places]) if places else []
        for place, point in zip(places, points, strict=True):
            steps, trial = going[place]
            try:
                going[place] = steps, steps.send(point)
            except StopIteration as end:
                del going[place]
                yield place, self._capacity(end.value, trial.plant)

    def _capacity(self, found: Found, plant: Plant) -> Capacity:
        special = {COLLAPSE: ("collapse", ""), NOTHING: ("nothing", "max_kw")}
        return Capacity(
            found.kw, *special.get(found.row) or self.watched.label(found.row), plant.conn
        )
