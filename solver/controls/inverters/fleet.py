"""Controlled inverters, gathered into fleets that one pass over arrays serves."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, ClassVar, Generic, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from dssflow.model.core.arrays import Flags, Indices, Reals
from dssflow.model.core.errors import first_few
from dssflow.model.inverters.inverter import Inverter
from dssflow.model.inverters.inverter_control import InverterControl
from dssflow.solver.controls.context import ControlContext
from dssflow.solver.controls.controller import Controller
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.injections.inverter import InverterBank

from .memory import Memory

ControlT = TypeVar("ControlT", bound=InverterControl)

_MOST_NAMED = 5


class Fleet(Generic[ControlT]):
    """Inverters of one class under one function, whichever control each belongs to.

    Every array has one entry for each, and no inverter is in a fleet twice.
    """

    def __init__(
        self, pairs: Sequence[tuple[ControlT, Inverter]], network: Network, context: ControlContext
    ) -> None:
        self.network = network
        self.context = context
        self.options = context.options
        self.controls = [control for control, _ in pairs]
        self.inverters = [inverter for _, inverter in pairs]
        self.bank = cast(InverterBank[Any, Any], network.banks[type(self.inverters[0])])
        self.rows: Indices = np.array([self.bank.index[each] for each in self.inverters])
        self.due: Flags = np.zeros(len(pairs), bool)  # to act when the queue next says so
        self.moving = self.due.copy()  # at the last sample
        # How each voltage moved in the last two rounds.
        self._moves = np.zeros(len(pairs)), np.zeros(len(pairs))
        self._logged = np.flatnonzero(self.setting("eventlog"))

    def sample(self, frame: Frame) -> None:
        """Look at a solution, and pass those that must act to `call`."""
        raise NotImplementedError

    def act(self) -> None:
        """Move the inverters that are due."""
        raise NotImplementedError

    def end_step(self, frame: Frame) -> None:
        raise NotImplementedError

    def remedy(self, control: ControlT, is_swinging: bool) -> str:
        """The settings to change when a control does not settle."""
        raise NotImplementedError

    def setting(self, attribute: str) -> Reals:
        return np.array([getattr(control, attribute) for control in self.controls], float)

    def has(self, attribute: str, value: str) -> Flags:
        return np.array([getattr(control, attribute) == value for control in self.controls])

    def read(self, attribute: str) -> Any:
        """A copy of one of the bank's arrays."""
        return getattr(self.bank.units, attribute)[self.rows]

    def write(self, attribute: str, values: ArrayLike, where: Flags | None = None) -> None:
        array = getattr(self.bank.units, attribute)
        array[self.rows] = values if where is None else np.where(where, values, array[self.rows])

    def recompute(self) -> None:
        """Have the inverters that are due apply their own limits to what they were asked."""
        self.bank.recompute(self.rows[self.due])

    def call(self, moving: Flags, voltage_move: Reals) -> None:
        self.moving, self._moves = moving, (self._moves[1], voltage_move)
        self.due |= moving

    def recall(self, memory: Memory) -> None:
        """Fill a new memory with what earlier ones hold, and leave it with the controls."""
        kept = defaultdict[Memory, list[tuple[int, int]]](list)
        for row, (control, inverter) in enumerate(zip(self.controls, self.inverters, strict=True)):
            if control.memory and inverter in control.memory:
                earlier, earlier_row = control.memory[inverter]
                kept[earlier].append((row, earlier_row))
        for earlier, places in kept.items():
            rows, earlier_rows = np.array(places).T
            memory.adopt(rows, earlier, earlier_rows)
        records = {each: dict(each.memory or {}) for each in dict.fromkeys(self.controls)}
        for row, (control, inverter) in enumerate(zip(self.controls, self.inverters, strict=True)):
            records[control][inverter] = memory, row
        for control, record in records.items():
            control.memory = record

    def log(self, request: str, values: Reals) -> None:
        """Write to the event log for the controls that ask for it."""
        if len(self._logged):
            for row in self._logged[self.due[self._logged]]:
                name = f"{self.controls[row].full_name}, {self.inverters[row].full_name}"
                self.context.log(name, f"{request} = {values[row]:.5g}")

    def unsettled(self) -> list[str]:
        rows_of = defaultdict[ControlT, list[int]](list)
        for row in np.flatnonzero(self.moving).tolist():
            rows_of[self.controls[row]].append(row)
        before, last = self._moves
        # An oscillation that dies out quickly only needs more rounds.
        swinging = (before * last < 0.0) & (np.abs(last) > 0.7 * np.abs(before))
        sentences = []
        for control, rows in rows_of.items():
            names = first_few([self.inverters[row].full_name for row in rows], _MOST_NAMED)
            is_swinging = bool(swinging[rows].any())
            state = "swings {} back and forth" if is_swinging else "is still moving {}"
            remedy = self.remedy(control, is_swinging)
            sentences.append(f"{control.full_name} {state.format(names)}: {remedy}")
        return sentences


class FleetController(Controller[ControlT]):
    """One queued action stands for all its controls, since none of them has a delay."""

    fleet_class: ClassVar[type[Fleet[Any]]]

    def __init__(
        self, elements: Sequence[ControlT], network: Network, context: ControlContext
    ) -> None:
        super().__init__(elements, network, context)
        controls_over = Counter[Inverter]()
        alike = defaultdict[tuple[int, str, str], list[tuple[ControlT, Inverter]]](list)
        for control in elements:
            function = self.prepare(control)
            for inverter in control.inverters if function else ():
                if inverter.enabled:
                    key = controls_over[inverter], function, inverter.kind
                    alike[key].append((control, inverter))
                    controls_over[inverter] += 1
        # Where controls share an inverter, the fleets keep the order of the controls.
        ordered = sorted(alike, key=lambda key: key[0])
        self.fleets = [self.fleet_class(alike[key], network, context) for key in ordered]
        self._warn_of_latecomers()

    def prepare(self, control: ControlT) -> str:
        """Give a control its inverters if it has none yet, and name its function, if any."""
        control.enlist()
        return control.kind

    def _warn_of_latecomers(self) -> None:
        unlisted = [control for control in self.elements if not control.derlist]
        if unlisted:
            taken = {inverter for control in self.elements for inverter in control.inverters}
            model = self.network.model
            left = [each for cls in unlisted[0].steers for each in model.enabled(cls)]
            if left := [each for each in left if each not in taken]:
                unlisted[-1].warn_at_definition(
                    f"as in OpenDSS, it does not control {left[0].full_name}, which came after it"
                )

    def sample(self, frame: Frame) -> None:
        for fleet in self.fleets:
            fleet.sample(frame)
        for fleet in self.fleets:
            if fleet.moving.any():
                self.context.push(0.0, fleet.controls[int(fleet.moving.argmax())])
                return

    def act(self, element: ControlT, code: int) -> None:
        """As in OpenDSS, the control defined last acts first."""
        for fleet in reversed(self.fleets):
            if fleet.due.any():
                fleet.act()
                fleet.due[:] = False
            fleet.bank.stale = True

    def end_step(self, frame: Frame) -> None:
        for fleet in self.fleets:
            fleet.end_step(frame)

    def unsettled(self) -> list[str]:
        sentences = [sentence for fleet in self.fleets for sentence in fleet.unsettled()]
        if len(sentences) > _MOST_NAMED:
            sentences[_MOST_NAMED:] = [f"so do {len(sentences) - _MOST_NAMED} more such controls"]
        return sentences
