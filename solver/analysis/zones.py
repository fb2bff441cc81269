"""Meter zones: the tree of branches that each meter feeds, and what hangs on them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

from dssflow.model.core.element import Connected, Conversion, Delivery
from dssflow.model.core.errors import UnknownNameError
from dssflow.model.core.model import Model
from dssflow.model.core.units import SQRT3, length_ratio
from dssflow.model.lines.line import Line
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.model.meters.registers import LEVEL_REGISTERS, LEVELS, METER_REGISTERS
from dssflow.model.power.load import Load

from .roles import buses_of, is_branch

_SHUNT_KINDS = frozenset({"Load", "Generator", "PVSystem", "Storage", "Capacitor", "Reactor"})


@dataclass(eq=False)
class Branch:
    element: Delivery
    from_terminal: int  # the one nearer the meter, counted from 1
    from_bus: str
    parent: int = -1  # a place among the zone's branches; the metered one has none
    depth: int = 0
    level: int = -1  # a place among the zone's voltage levels, if its from-bus has one
    to_buses: list[str] = field(default_factory=list)
    shunts: list[Connected] = field(default_factory=list)  # loads and the like at those buses
    loop: Delivery | None = None  # a branch that it meets and that was reached another way
    is_end: bool = True


@dataclass(eq=False)
class Zone:
    """Branches come depth first, in OpenDSS's order, so each follows its parent."""

    branches: list[Branch] = field(default_factory=list)
    levels: list[float] = field(default_factory=list)  # line-to-neutral kV

    @property
    def loads(self) -> list[Load]:
        return [
            each for branch in self.branches for each in branch.shunts if isinstance(each, Load)
        ]

    @property
    def register_names(self) -> tuple[str, ...]:
        count, kinds = len(self.levels), len(LEVEL_REGISTERS)
        by_level = (
            f"{self.levels[level] * SQRT3:.3g} kV {name}"
            if level < count
            else f"Aux{(level - count) * kinds + kind + 1}"
            for kind, name in enumerate(LEVEL_REGISTERS)
            for level in range(LEVELS)
        )
        return (*METER_REGISTERS, *by_level)

    def level_of(self, kv: float) -> int:
        """The place of a voltage level, which is added if it is new and there is room."""
        for place, known in enumerate(self.levels):
            if abs(1.0 - kv / known) < 0.01:
                return place
        if kv <= 0 or len(self.levels) == LEVELS:
            return -1
        self.levels.append(kv)
        return len(self.levels) - 1


def open_branches(model: Model) -> frozenset[Delivery]:
    """Those with every phase of some terminal open. A zone stops at them."""
    return frozenset(
        each
        for each in model.circuit_elements
        if isinstance(each, Delivery)
        and each.opened
        and is_branch(each)
        and any(
            not any(each.is_closed(terminal, phase + 1) for phase in range(each.phases))
            for terminal in range(1, len(each.bus_specs()) + 1)
        )
    )


class Survey:
    """The zone of every enabled meter. What two could claim goes to the one defined first."""

    def __init__(self, model: Model, opened: Collection[Delivery]) -> None:
        self.zones: dict[EnergyMeter, Zone] = {}
        self.distances: dict[str, float] = {}  # km from its meter, by bus
        self._model = model
        meters = [meter for meter in model.enabled(EnergyMeter) if meter.head().enabled]
        self._heads = {meter.head() for meter in meters}
        self._reached: set[Connected] = set()
        self._branches_at = defaultdict[str, list[tuple[Delivery, int]]](list)
        self._shunts_at = defaultdict[str, list[Connected]](list)
        if meters:
            self._index(opened)
        for meter in model.enabled(EnergyMeter):
            self.zones[meter] = self._trace(meter) if meter.head().enabled else Zone()
        self._branches_at.clear()
        self._shunts_at.clear()

    def _index(self, opened: Collection[Delivery]) -> None:
        elements = [each for each in self._model.circuit_elements if each.enabled]
        for element in sorted(elements, key=lambda each: not isinstance(each, Conversion)):
            if isinstance(element, Delivery) and is_branch(element):
                for terminal, bus in enumerate(() if element in opened else buses_of(element), 1):
                    self._branches_at[bus].append((element, terminal))
            elif isinstance(element, Connected) and element.kind in _SHUNT_KINDS:
                self._shunts_at[buses_of(element)[0]].append(element)

    def _trace(self, meter: EnergyMeter) -> Zone:
        zone, head = Zone(), meter.head()
        waiting = [Branch(head, meter.terminal, buses_of(head)[meter.terminal - 1])]
        self.distances[waiting[0].from_bus] = 0.0
        self._reached.add(head)
        listed = iter(self._listed(meter))
        fed_by: dict[str, int] = {}
        while waiting:
            branch, place = waiting.pop(), len(zone.branches)
            branch.depth = zone.branches[branch.parent].depth + 1 if place else 0
            branch.level = zone.level_of(self._model.kv_bases.get(branch.from_bus, 0.0))
            zone.branches.append(branch)
            self._extend(branch)
            if not meter.zonelist:
                waiting += self._children(branch, place)
            elif element := next(listed, None):
                fed_by.update(dict.fromkeys(branch.to_buses, place))
                buses = buses_of(element)
                end = next((end for end, bus in enumerate(buses) if bus in fed_by), 0)
                waiting.append(Branch(element, end + 1, buses[end], fed_by.get(buses[end], 0)))
                zone.branches[waiting[-1].parent].is_end = False
        return zone

    def _listed(self, meter: EnergyMeter) -> list[Delivery]:
        try:
            named = dict.fromkeys(self._model.element(name) for name in meter.zonelist)
        except UnknownNameError as error:
            raise meter.invalid(f"in ZoneList, {error.message}", error.hint) from None
        branches = [each for each in named if isinstance(each, Delivery) and each.enabled]
        return [each for each in branches if each is not meter.element]

    def _extend(self, branch: Branch) -> None:
        """Measure the far buses of a branch, and claim what hangs on them."""
        element, km = branch.element, self.distances.get(branch.from_bus, 0.0)
        if isinstance(element, Line):
            km += element.length * length_ratio(element.units, "km")
        for terminal, bus in enumerate(buses_of(element), 1):
            if terminal != branch.from_terminal:
                branch.to_buses.append(bus)
                self.distances[bus] = km
                branch.shunts += [e for e in self._shunts_at.pop(bus, ()) if e not in self._heads]

    def _children(self, branch: Branch, place: int) -> list[Branch]:
        children = []
        for bus in dict.fromkeys(branch.to_buses):
            for element, terminal in self._branches_at[bus]:
                if element is branch.element or element in self._heads:
                    continue
                if element in self._reached:
                    branch.loop = element
                else:
                    self._reached.add(element)
                    children.append(Branch(element, terminal, bus, place))
        branch.is_end = not children
        return children
