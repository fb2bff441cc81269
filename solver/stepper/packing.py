"""Lay out a network's controllers as the arrays that compiled code takes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from dssflow.model.core.columns import Columns
from dssflow.model.shapes.curve_table import Segments
from dssflow.solver.controls.capcontrol import CapacitorSwitches
from dssflow.solver.controls.capcontrol_law import Capacitors
from dssflow.solver.controls.controller import Controller
from dssflow.solver.controls.inverters.expcontrol import ExpControls
from dssflow.solver.controls.inverters.expcontrol_law import ExpMembers
from dssflow.solver.controls.inverters.fleet import FleetController
from dssflow.solver.controls.inverters.fleet_laws import Controlled
from dssflow.solver.controls.inverters.fleet_laws import Fleets as InverterFleets
from dssflow.solver.controls.inverters.invcontrol import InvControls
from dssflow.solver.controls.inverters.invcontrol_members import InvMembers
from dssflow.solver.controls.inverters.laws import Inverters
from dssflow.solver.controls.inverters.memory import Averages, Windows
from dssflow.solver.controls.protection.device import Protector
from dssflow.solver.controls.regcontrol import TapChangers
from dssflow.solver.controls.regcontrol_law import Regulators
from dssflow.solver.controls.storage.fleets import Fleets, Members
from dssflow.solver.controls.storage.laws import Dispatchers
from dssflow.solver.controls.storage.storagecontroller import StorageControllers
from dssflow.solver.flow.compiled.kernel import NumbaKernel

from .controls import Coils, Controls, Pickups, Windings
from .instruments import Bench, can_read, wire

# In the order of their instruments.
_CLASSES = (TapChangers, CapacitorSwitches, Protector, StorageControllers, InvControls, ExpControls)
_EMPTY: dict[type[Columns], Any] = {
    cls: cls().records()
    for cls in (
        *(Regulators, Capacitors, Pickups, Dispatchers, Members, InvMembers, ExpMembers),
        *(InverterFleets, Windows, Segments, Windings, Coils),
    )
}
_NO_AVERAGES = Averages(_EMPTY[Windows], np.empty((0, 0)))


class Packing:
    """Valid for some controllers, and one layout of the kernel's entries."""

    def __init__(self, controllers: Sequence[Controller[Any]], kernel: NumbaKernel) -> None:
        self._controllers, self._places = controllers, kernel.network.places
        self.ordered = [each for cls in _CLASSES for each in controllers if isinstance(each, cls)]
        of_class: dict[type, Any] = {type(each): each for each in controllers}
        self.taps: TapChangers | None = of_class.get(TapChangers)
        self.switches: CapacitorSwitches | None = of_class.get(CapacitorSwitches)
        self._storage: StorageControllers | None = of_class.get(StorageControllers)
        self._protectors = [each for each in controllers if isinstance(each, Protector)]
        self.fleets: list[Any] = [of_class.get(InvControls), of_class.get(ExpControls)]
        self.signalling = [each for each in (self.switches, self._storage) if each]
        earlier = controllers[: controllers.index(self.switches)] if self.switches else []
        turns = enumerate((self._storage, *self.fleets), 1)
        self._capacitors_turn = max((turn for turn, each in turns if each in earlier), default=0)
        instruments = [each.instruments for each in self.ordered if each.instruments]
        units = self.taps.units if self.taps else []
        self._is_possible = (
            len(instruments) == len(controllers)
            and all(can_read(each, kernel) for each in instruments)
            and len(set(units)) == len(units)
            and self._keeps_order(controllers)
        )
        if self._is_possible:
            self._wiring = wire(instruments, kernel)
            members = len(self._storage.members) if self._storage else 0
            self.round_size = 4 * (len(self._wiring[0]) + members + 1)
        self._tap_tables: list[object] = []
        self._windings, self._coils = _EMPTY[Windings], _EMPTY[Coils]
        self.acting = {
            element for each in (self.taps, self._storage) if each for element in each.elements
        } | {control for each in self.fleets if each for control in each.controls}

    def holds_for(self, controllers: Sequence[Controller[Any]], kernel: NumbaKernel) -> bool:
        return controllers == self._controllers and kernel.network.places is self._places

    def _keeps_order(self, controllers: Sequence[Controller[Any]]) -> bool:
        """Those that change inverters while sampling must go in the order of the script."""
        steering = [
            each for each in controllers if isinstance(each, FleetController | StorageControllers)
        ]
        return steering == [each for each in self.ordered if each in steering]

    def is_ready(self, kernel: NumbaKernel) -> bool:
        """Bring the controllers up to date, and say whether compiled code can stand in for them."""
        if not self._is_possible:
            return False
        for each in self.ordered:
            each.refresh()
        table_of = kernel.network.tap_table
        return not (
            (self.fleets[1] and self.fleets[1].is_seeking)
            or (self._storage and kernel.network.model.options.is_dynamic)
            or not all(each.goes_by_current for each in self._protectors)
            or not all(table_of(unit).is_scaled for unit in (self.taps.units if self.taps else ()))
        )

    def columns(self) -> list[Columns]:
        """Those that compiled code changes, or that change without an edit."""
        found: list[Columns] = [self.taps.regulators] if self.taps else []
        found += [self._storage.dispatchers, self._storage.members] if self._storage else []
        for each in filter(None, self.fleets):
            found += each.members, each.memory.averages.windows
        return found

    def bench(self, kernel: NumbaKernel) -> Bench:
        wiring, potentials, sizes = self._wiring
        return Bench(wiring, potentials, kernel.matrix.entries, sizes)

    def controls(
        self, kernel: NumbaKernel, pv: Inverters, storage: Inverters, column: int
    ) -> Controls:
        self._read_windings(kernel)
        pickups = _EMPTY[Pickups]
        if self._protectors:
            levels = np.hstack([each.pickups() for each in self._protectors])
            pickups = np.ascontiguousarray(levels.T).view(Pickups.dtype).ravel()
        dispatching = self._storage
        return Controls(
            self.taps.regulators.records() if self.taps else _EMPTY[Regulators],
            self.switches.capacitors.records() if self.switches else _EMPTY[Capacitors],
            pickups,
            dispatching.dispatchers.records() if dispatching else _EMPTY[Dispatchers],
            _controlled(self.fleets[0], InvMembers, pv, storage),
            _controlled(self.fleets[1], ExpMembers, pv, storage),
            self._windings,
            self._coils,
            Fleets(
                dispatching.members.records() if dispatching else _EMPTY[Members], storage.units
            ),
            column,
            3.0 if kernel.network.model.options.cktmodel == "positive" else 1.0,
            self._capacitors_turn,
        )

    def _read_windings(self, kernel: NumbaKernel) -> None:
        if not self.taps:
            return
        network, pairs = kernel.network, list(zip(self.taps.elements, self.taps.units, strict=True))
        # A tap that no control moves is folded into the coils.
        tables = [
            (
                network.tap_table(unit),
                unit.taps[: each.tapwinding - 1],
                unit.taps[each.tapwinding :],
            )
            for each, unit in pairs
        ]
        if tables == self._tap_tables:
            return
        windings, coils = [], list[Any]()
        for (control, unit), (table, before, after) in zip(pairs, tables, strict=True):
            group, row = network.places[unit]
            width, tap = unit.conductors(), unit.taps[control.tapwinding - 1]
            ratios, (parts, to_ground) = table.ratios(np.array([*before, tap, *after])), table.parts
            first, size = (control.tapwinding - 1) * width, len(ratios)
            entry = kernel.starts[group] + row * size * size
            windings.append((entry, size, first, first + width, tap, sum(map(len, coils))))
            coils.append(
                np.stack([parts[0] * ratios[:, None] * ratios, to_ground], -1).reshape(-1, 2)
            )
        self._tap_tables, self._windings = list(tables), np.array(windings, Windings.dtype)
        self._coils = np.concatenate(coils).view(Coils.dtype).ravel()


def _controlled(
    controller: Any, members: type[Columns], pv: Inverters, storage: Inverters
) -> Controlled:
    if not controller:
        arrays = _EMPTY[InverterFleets], _EMPTY[members], _NO_AVERAGES, _EMPTY[Segments]
        return Controlled(*arrays, pv, storage)
    windows, samples = controller.memory.averages
    arrays = (
        controller.fleets.records(),
        controller.members.records(),
        Averages(windows.records(), samples),
        controller.curves.segments.records(),
    )
    return Controlled(*arrays, pv, storage)
