"""The hosting capacity of many buses at one solution, with their load flows side by side."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from dssflow.solver.analysis.linear.equations import Equations
from dssflow.solver.flow.frame import Frame
from dssflow.solver.machine_code import real_routines

from .flows import Flows, LoadFlow
from .limits import Limits, Watched
from .plants import Plant, Siting
from .search import COLLAPSE, NOTHING, Found, Search, Steps

# Buses go in sets of lanes, up to so many unknowns times buses. More are no faster.
_VALUES, _LANES, _MOST_SETS = 150_000, 16, 16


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

    def capacities(self, buses: Sequence[int]) -> Iterator[tuple[int, Capacity]]:
        """The place of each among `buses`, and its capacity, as they are found."""
        question, passed = self._question, self.watched.passed
        size, model = self._equations.size, self._frame.network.model
        width = _LANES * min(max(_VALUES // (_LANES * size), 1), _MOST_SETS)
        # A bus costs about half as much as a load flow from a cold start.
        compiled = real_routines(model, len(buses) * size // 2)
        self._flows = Flows(self._equations, self.watched, compiled)
        plant_at = Siting(self._frame, question.conn, question.volt_amperes).plant_at
        waiting, going = enumerate(buses), dict[int, tuple[Steps, LoadFlow]]()
        while (batch := list(islice(waiting, width * (len(going) < width)))) or going:
            plants: dict[int, Plant] = {}
            for place, bus in batch:
                plant = plant_at(bus)
                if isinstance(plant, str):
                    yield place, Capacity(math.nan, plant)
                elif passed and not question.new_only:
                    yield place, Capacity(0.0, passed[0].names[0], passed[0].limit, plant.conn)
                else:
                    plants[place] = plant
            going |= self._begin(plants)
            if going:
                yield from self._step(going, list(going)[:width])

    def _begin(self, plants: dict[int, Plant]) -> dict[int, tuple[Steps, LoadFlow]]:
        has_jumps = any(bank.has_jumps for bank in self._frame.demands)
        trends = self._flows.trends(list(plants.values())) if plants else []
        begun = {}
        for (place, plant), trend in zip(plants.items(), trends, strict=True):
            search = Search(self._flows, plant, self._question.max_kw, has_jumps=has_jumps)
            steps = search.run(trend)
            begun[place] = steps, next(steps)
        return begun

    def _step(
        self, going: dict[int, tuple[Steps, LoadFlow]], places: list[int]
    ) -> Iterator[tuple[int, Capacity]]:
        """One iteration for each of these searches."""
        for lane, point in self._flows.iterate([going[each][1] for each in places]):
            place = places[lane]
            steps, flow = going[place]
            try:
                going[place] = steps, steps.send(point)
            except StopIteration as end:
                del going[place]
                yield place, self._capacity(end.value, flow.plant)

    def _capacity(self, found: Found, plant: Plant) -> Capacity:
        special = {COLLAPSE: ("collapse", ""), NOTHING: ("nothing", "max_kw")}
        limited_by, limit = special.get(found.row) or self.watched.label(found.row)
        return Capacity(found.kw, limited_by, limit, plant.conn)
