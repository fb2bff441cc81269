"""How much generation, or added load, each bus takes before a limit is passed."""

from __future__ import annotations

import copy
import math
import pickle
from collections.abc import Iterable, Iterator, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Literal

import numpy as np

from dssflow.batch import TASKS, require_positive
from dssflow.dssparse.reports.results import Columns, texts
from dssflow.labels import listed_names
from dssflow.model.core.errors import DSSError
from dssflow.session import Session
from dssflow.solver.flow.frame import Frame
from dssflow.solver.studies.base_case import base_case
from dssflow.solver.studies.hosting.limits import Limits
from dssflow.solver.studies.hosting.plants import NO_SUPPLY
from dssflow.solver.studies.hosting.study import Capacity, Question, Study
from dssflow.solver.studies.progress import Watch
from dssflow.studies import completed
from dssflow.table import Table

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MIN_PU_FOR_LOAD = 0.95
_CONNECTIONS = ("auto", "wye", "delta")


class HostingMethods(Session):
    def hosting_capacity(
        self,
        buses: Iterable[str] | None = None,
        *,
        max_pu: float | None = 1.05,
        max_loading: float | None = 1.0,
        min_pu: float | Literal["auto"] | None = "auto",
        max_change: float | None = None,
        load: bool = False,
        pf: float = 1.0,
        conn: str = "auto",
        at: Iterable[float | str] | None = None,
        new_only: bool = True,
        max_kw: float = 1e6,
        details: bool = False,
        executor: Executor | None = None,
    ) -> Table:
        """For each bus, the most constant power before a limit is passed, and what sets it.

        The power is generation, or with `load` added load, shared equally by the bus's phases,
        with the controls held. None switches a limit off; `min_pu` is by default 0.95 for load and
        off for generation. `at` lists operating points, each a LoadMult or script text, and the
        least over them is given. `details` adds the columns limit, conn and at.
        """
        if isinstance(min_pu, str) and min_pu == "auto":
            min_pu = _MIN_PU_FOR_LOAD if load else None
        limits = Limits(max_pu, min_pu, max_change, max_loading)
        question = _question(limits, load, pf, conn, max_kw, new_only)
        points = _operating_points(at)
        with self._acting() as interpreter, np.errstate(all="ignore"):
            numbering = interpreter.simulation.network.numbering
            names = numbering.buses if buses is None else listed_names("buses", buses)
            for name in filter(lambda name: "." in name, names):
                raise DSSError(f"buses takes names of whole buses, without nodes, not '{name}'")
            names = [numbering.buses[numbering.bus(name)] for name in names]
            least = [(Capacity(math.nan, NO_SUPPLY), points[0])] * len(names)
            with Watch(len(names) * len(points), "buses") as watch:
                done = 0
                for point in points:
                    for place, found in self._capacities(point, question, names, executor):
                        if found.kw < least[place][0].kw or math.isnan(least[place][0].kw):
                            least[place] = found, point
                        watch.show(done := done + 1)
                        if watch.interrupted:
                            raise KeyboardInterrupt
        return Table(_columns(names, least, details=details))

    def _capacities(
        self, point: str, question: Question, names: list[str], executor: Executor | None
    ) -> Iterator[tuple[int, Capacity]]:
        model = self._interpreter.model
        frame = self._solved_after(point) if point else base_case(self._interpreter.simulation)
        study = Study(frame, question)
        for passed in study.watched.passed:
            model.warn(
                f"{f'after {point!r}, ' if point else ''}the feeder is already past "
                f"{passed.describe(getattr(question.limits, passed.limit))}; "
                + ("only new violations count" if question.new_only else "so it can host nothing")
            )
        buses = [frame.numbering.bus(name) for name in names]
        if executor is None:
            return study.capacities(buses)
        return _through(executor, frame, question, buses)

    def _solved_after(self, script: str) -> Frame:
        with copy.deepcopy(self)._acting() as interpreter:
            interpreter.keeps_going = False
            interpreter.run_text(script)
            return base_case(interpreter.simulation)


def _question(
    limits: Limits, load: bool, pf: float, conn: str, max_kw: float, new_only: bool
) -> Question:
    given = {name: limit for name, limit in limits._asdict().items() if limit is not None}
    require_positive(**given, max_kw=max_kw)
    if given.get("min_pu", 0.0) >= given.get("max_pu", math.inf):
        raise DSSError(f"min_pu, {limits.min_pu}, is not below max_pu, {limits.max_pu}")
    if not (isinstance(pf, Real) and 0.0 < abs(pf) <= 1.0):
        raise DSSError(f"pf takes a number from -1 to 1 other than 0, not {pf!r}")
    if conn not in _CONNECTIONS:
        raise DSSError(f"conn takes one of {', '.join(_CONNECTIONS)}, not {conn!r}")
    volt_amperes = (-1000.0 if load else 1000.0) * complex(1.0, math.sqrt(1.0 - pf * pf) / pf)
    return Question(limits, volt_amperes, conn, float(max_kw), new_only)


def _operating_points(at: Iterable[float | str] | None) -> list[str]:
    """Each as script text, which is empty for the circuit as it stands."""
    if at is None:
        return [""]
    points = list(at) if isinstance(at, Iterable) and not isinstance(at, str) else [at]
    if not points:
        raise DSSError("at lists no operating point")
    for point in points:
        if not (isinstance(point, str) or (isinstance(point, Real) and math.isfinite(point))):
            raise DSSError(f"at takes values of LoadMult, or script text, not {point!r}")
    return [
        each if isinstance(each, str) else f"Set LoadMult={float(each):.15g}" for each in points
    ]


def _through(
    executor: Executor, frame: Frame, question: Question, buses: list[int]
) -> Iterator[tuple[int, Capacity]]:
    size, pickled = max(-(-len(buses) // TASKS), 1), pickle.dumps(frame)
    tasks = (
        (pickled, question, buses[first : first + size]) for first in range(0, len(buses), size)
    )
    for index, part in completed(executor, _study_part, tasks):
        yield from ((index * size + place, found) for place, found in part)


def _study_part(pickled: bytes, question: Question, buses: list[int]) -> list[tuple[int, Capacity]]:
    with np.errstate(all="ignore"):
        return list(Study(pickle.loads(pickled), question).capacities(buses))


def _columns(names: list[str], least: Sequence[tuple[Capacity, str]], *, details: bool) -> Columns:
    columns: Columns = {
        "bus": texts(names),
        "kw": np.array([found.kw for found, _ in least], float),
        "limited_by": texts(found.limited_by for found, _ in least),
    }
    if details:
        columns["limit"] = texts(found.limit for found, _ in least)
        columns["conn"] = texts(found.conn for found, _ in least)
        columns["at"] = texts(point for _, point in least)
    return columns
