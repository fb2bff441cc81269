"""Controlled inverters, gathered into fleets that one pass of a law serves."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, ClassVar, TypeVar, cast

import numpy as np

from dssflow.model.core.arrays import Flags, Reals
from dssflow.model.core.errors import first_few
from dssflow.model.inverters.inverter import Inverter
from dssflow.model.inverters.inverter_control import InverterControl
from dssflow.model.inverters.pvsystem import PVSystem
from dssflow.model.inverters.storage import Storage
from dssflow.model.inverters.units import Units
from dssflow.model.shapes.curve_table import CurveTable, Segments
from dssflow.solver.controls.context import ControlContext
from dssflow.solver.controls.controller import Controller
from dssflow.solver.controls.instruments import Instrument, Instruments
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.injections.inverters.inverter import InverterBank

from .fleet_laws import Controlled, Fleets, each_member, move_fleets, sample_fleets
from .laws import Inverters
from .memory import Members, Memory

ControlT = TypeVar("ControlT", bound=InverterControl)
_MOST_NAMED = 5
_NO_INVERTERS = Inverters(Units(), Segments())


class FleetController(Controller[ControlT]):
    """A subclass names its columns and its three laws."""

    follows_steps = True
    member_class: ClassVar[type[Members]]
    remembered: ClassVar[Sequence[str]]  # the columns that outlast an edit
    averages_each: ClassVar[int] = 0
    sample_law: ClassVar[Any]
    act_law: ClassVar[Any]
    end_step_law: ClassVar[Any]

    def __init__(
        self, elements: Sequence[ControlT], network: Network, context: ControlContext
    ) -> None:
        super().__init__(elements, network, context)
        runs = self._gather()
        self.controls = [control for run in runs for control, _ in run]
        self.inverters = [inverter for run in runs for _, inverter in run]
        self.banks = {
            kind: cast(InverterBank[Any], network.banks[kind])
            for kind in dict.fromkeys(map(type, self.inverters))
        }
        self.members: Any = self.member_class(len(self.controls))
        self.members.read(["place", "eventlog"], self.controls)
        self.members.row = [self.banks[type(each)].index[each] for each in self.inverters]
        self.members.unit_place = [each.place for each in self.inverters]
        self.members.kw_asked = self.members.kvar_asked = np.nan
        self.fleets = Fleets(len(runs))
        self.fleets.stop = np.cumsum([len(run) for run in runs])
        self.fleets.first = self.fleets.stop - [len(run) for run in runs]
        self.fleets.is_storage = [isinstance(run[0][1], Storage) for run in runs]
        self.fleets.is_logged = [any(control.eventlog for control, _ in run) for run in runs]
        self._runs = self.fleets.rows()
        self.memory, self.curves = Memory(self.members, self.averages_each), CurveTable()
        if runs:
            self.instruments = Instruments(network, self.connect())
            self.describe()
            self._recall()
        self._warn_of_latecomers()

    def prepare(self, control: ControlT) -> str:
        """Give a control its inverters if it has none yet, and name its function, if any."""
        control.enlist()
        return control.kind

    def connect(self) -> list[Instrument]:
        """What each member reads."""
        raise NotImplementedError

    def describe(self) -> None:
        """Fill in the members' settings, and what they remember at first."""
        raise NotImplementedError

    def remedy(self, control: ControlT, is_swinging: bool) -> str:
        """The settings to change when a control does not settle."""
        raise NotImplementedError

    def setting(self, attribute: str) -> Reals:
        return np.array([getattr(control, attribute) for control in self.controls], float)

    def has(self, attribute: str, value: str) -> Flags:
        return np.array([getattr(control, attribute) == value for control in self.controls])

    def _gather(self) -> list[list[tuple[ControlT, Inverter]]]:
        controls_over = Counter[Inverter]()
        alike = defaultdict[tuple[int, str, str], list[tuple[ControlT, Inverter]]](list)
        for control in self.elements:
            function = self.prepare(control)
            if function and self.context.options.is_dynamic:
                control.warn_at_definition(
                    "it rests in dynamics, where inverters give neither its kvar nor its kW limit"
                )
                continue
            for inverter in control.inverters if function else ():
                if inverter.enabled:
                    key = controls_over[inverter], function, inverter.kind
                    alike[key].append((control, inverter))
                    controls_over[inverter] += 1
        # Where controls share an inverter, the fleets keep the order of the controls.
        return [alike[key] for key in sorted(alike, key=lambda key: key[0])]

    def _recall(self) -> None:
        """Fill the new memory with what earlier ones hold, and leave it with the controls."""
        kept = defaultdict[Memory, list[tuple[int, int]]](list)
        records = {each: dict(each.memory or {}) for each in dict.fromkeys(self.controls)}
        for row, (control, inverter) in enumerate(zip(self.controls, self.inverters, strict=True)):
            if control.memory and inverter in control.memory:
                earlier, earlier_row = control.memory[inverter]
                kept[earlier].append((row, earlier_row))
            records[control][inverter] = self.memory, row
        for earlier, places in kept.items():
            rows, earlier_rows = np.array(places).T
            self.memory.adopt(list(self.remembered), rows, earlier, earlier_rows)
        for control, record in records.items():
            control.memory = record

    def _warn_of_latecomers(self) -> None:
        unlisted = [control for control in self.elements if not control.derlist]
        if unlisted:
            taken = {inverter for control in self.elements for inverter in control.inverters}
            left = [each for cls in unlisted[0].steers for each in self.network.model.enabled(cls)]
            if left := [each for each in left if each not in taken]:
                unlisted[-1].warn_at_definition(
                    f"as in OpenDSS, it does not control {left[0].full_name}, which came after it"
                )

    @property
    def is_dormant(self) -> bool:
        return not self.controls

    def controlled(self) -> Controlled:
        pv, storage = (
            Inverters(bank.units, bank.table.curves) if bank else _NO_INVERTERS
            for bank in map(self.banks.get, (PVSystem, Storage))
        )
        averages, curves = self.memory.averages, self.curves.segments
        return Controlled(self._runs, self.members, averages, curves, pv, storage)

    def sense(self, frame: Frame) -> None:
        assert self.instruments
        self.members.sensed = self.instruments.volts(frame)[-1]

    def sample(self, frame: Frame) -> None:
        if self.controls:
            self.refresh()
            self.sense(frame)
            sample_fleets(
                type(self).sample_law, self.controlled(), self.context.clock, self.context
            )

    def act(self, element: ControlT, code: int) -> None:
        if self.controls:
            self.refresh()
            move_fleets(type(self).act_law, self.controlled(), self.context.clock, self.context)
        for bank in self.banks.values():
            bank.stale = True

    def end_step(self, frame: Frame) -> None:
        if self.controls:
            FleetController.sense(self, frame)
            self.memory.reserve(1)
            each_member(type(self).end_step_law, self.controlled(), self.context.clock)

    def unsettled(self) -> list[str]:
        rows_of = defaultdict[ControlT, list[int]](list)
        for row in np.flatnonzero(self.members.is_moving).tolist():
            rows_of[self.controls[row]].append(row)
        before, last = self.members.move_before, self.members.move
        # An oscillation that dies out quickly only needs more rounds.
        swinging = (before * last < 0.0) & (np.abs(last) > 0.7 * np.abs(before))
        sentences = []
        for control, rows in rows_of.items():
            names = first_few([self.inverters[row].full_name for row in rows], _MOST_NAMED)
            is_swinging = bool(swinging[rows].any())
            state = "swings {} back and forth" if is_swinging else "is still moving {}"
            remedy = self.remedy(control, is_swinging)
            sentences.append(f"{control.full_name} {state.format(names)}: {remedy}")
        if len(sentences) > _MOST_NAMED:
            sentences[_MOST_NAMED:] = [f"so do {len(sentences) - _MOST_NAMED} more such controls"]
        return sentences
