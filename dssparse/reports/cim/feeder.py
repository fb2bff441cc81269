"""What all equipment refers to: the feeder, its buses, base voltages, limits and places."""

from __future__ import annotations

from dssflow.model.core.element import Connected, Delivery, Element
from dssflow.model.core.units import SQRT3
from dssflow.solver.analysis.roles import buses_of
from dssflow.solver.simulation import Simulation

from .document import FUN, GEO, TOPO, Choice, Document, Key, Resource, part

# What stands for each class in the keys of terminals, in a file of UUIDs.
_CLASS_NUMBERS = {
    "Vsource": 25, "Transformer": 34, "Line": 50, "Load": 59, "Generator": 83, "Capacitor": 106,
    "Reactor": 138, "Storage": 171, "PVSystem": 195, "AutoTrans": 298,
}  # fmt: skip
_ALWAYS, _DAY = 5e9, 86400.0
# The name of each kind of limit, for how many seconds it may be reached, and its direction.
_LIMIT_TYPES = {
    "NormalAmps": ("NormAmps", _ALWAYS, "absoluteValue"),
    "EmergencyAmps": ("EmergencyAmps", 7200.0, "absoluteValue"),
    "AHi": ("RangeAHi", _ALWAYS, "high"),
    "ALo": ("RangeALo", _ALWAYS, "low"),
    "BHi": ("RangeBHi", _DAY, "high"),
    "BLo": ("RangeBLo", _DAY, "low"),
}
# The service voltages of ANSI C84.1, in per unit.
_RANGES = {"AHi": 1.05, "ALo": 0.95, "BHi": 1.0583333, "BLo": 0.9166667}
# By number of phases, the base in kV below which an element is on a split-phase secondary.
_SECONDARY_KV = {1: 0.13, 2: 0.25}
_COORDINATES, _ISLAND = part("CoordSys", "Local"), part("TopoIsland", "Island")

STATION = part("Station", "Station")
REGION, SUBREGION = part("GeoRgn", "GeoRgn"), part("SubGeoRgn", "SubGeoRgn")


def key_of(element: Element) -> Key:
    return Key(element.full_name)


def terminal_key(element: Connected, terminal: int) -> Key:
    return part(str(_CLASS_NUMBERS[element.kind]), element.name, terminal)


def is_exported(element: Connected) -> bool:
    is_series_capacitor = element.kind == "Capacitor" and not getattr(element, "is_shunt", True)
    return element.enabled and element.kind in _CLASS_NUMBERS and not is_series_capacitor


class Feeder(Document):
    def __init__(self, simulation: Simulation, station: str, subregion: str, region: str) -> None:
        self.simulation, self.model = simulation, simulation.model
        super().__init__(self.model.identifiers)
        self.numbering, name = simulation.network.numbering, self.model.name
        self.key, place = Key(f"Circuit.{name}"), part("FdrLoc", name)
        system = self.add("CoordinateSystem", _COORDINATES, f"{name}_CrsUrn", GEO)
        system.put(GEO, crsUrn="OpenDSSLocalBusCoordinates")
        self.add("GeographicalRegion", REGION, region)
        self.add("SubGeographicalRegion", SUBREGION, subregion).put(FUN, Region=REGION)
        self.add("Substation", STATION, station).put(FUN, Region=SUBREGION)
        self.add("Location", place, f"{name}_Location", GEO).put(GEO, CoordinateSystem=_COORDINATES)
        feeder = self.add("Feeder", self.key, name).put(FUN, NormalEnergizingSubstation=STATION)
        feeder.put(FUN, "PowerSystemResource", Location=place)
        for word, (title, seconds, direction) in _LIMIT_TYPES.items():
            self.add("OperationalLimitType", part("OpLimT", word), f"{name}_{title}Type").put(
                FUN,
                acceptableDuration=seconds,
                direction=Choice("OperationalLimitDirectionKind", direction),
            )
        for kv in self.model.options.voltagebases:
            self._level(kv)
        self._add_buses()

    def _add_buses(self) -> None:
        for bus in self.numbering.buses:
            node = part("Topo", bus)
            self.add("TopologicalNode", node, bus, TOPO).put(TOPO, TopologicalIsland=_ISLAND)
            self.add("ConnectivityNode", Key(f"Bus.{bus}"), bus, TOPO).put(
                TOPO,
                TopologicalNode=node,
                OperationalLimitSet=self._level(SQRT3 * self._base_kv(bus))[1],
                ConnectivityNodeContainer=self.key,
            )
        island = self.add("TopologicalIsland", _ISLAND, f"{self.model.name}_Island", TOPO)
        for source in [each for each in self.numbering.spans if each.kind == "Vsource"][:1]:
            island.put(TOPO, AngleRefTopologicalNode=part("Topo", buses_of(source)[0]))

    def _base_kv(self, bus: str) -> float:
        return self.model.kv_bases.get(bus, 0.0)

    def _level(self, kv: float) -> tuple[Key, Key]:
        """A line-to-line base voltage, and its set of limits."""
        name, title = f"BaseV_{kv:.4f}", f"OpLimV_{kv:.4f}"
        base, limits = part("BaseV", name), part("OpLimV", title)
        if base not in self.resources:
            self.add("BaseVoltage", base, name).put(FUN, nominalVoltage=1000.0 * kv)
            self.add("OperationalLimitSet", limits, title)
            for word, pu in _RANGES.items():
                limit = self.add("VoltageLimit", part(f"OpLim{word}", name), f"{title}_Range{word}")
                _limit(limit, limits, word, 1000.0 * kv * pu)
        return base, limits

    def base_voltage(self, element: Connected, terminal: int = 1) -> Key:
        return self._level(SQRT3 * self._base_kv(buses_of(element)[terminal - 1]))[0]

    def _current_limits(self, normal: float, emergency: float) -> Key:
        title = f"OpLimI_{_tenths(normal)}_{_tenths(emergency)}"
        limits = part("OpLimI", title, 0)
        if limits not in self.resources:
            self.add("OperationalLimitSet", limits, title)
            limit = self.add("CurrentLimit", part("NormAmps", title), f"{title}_Norm")
            _limit(limit, limits, "NormalAmps", normal)
            limit = self.add("CurrentLimit", part("EmergAmps", title), f"{title}_Emerg")
            _limit(limit, limits, "EmergencyAmps", emergency)
        return limits

    def equipment(
        self, kind: str, element: Connected, place: Key, *, has_base: bool = True
    ) -> Resource:
        """The resource of an element, with its terminals and positions."""
        resource = self.add(kind, key_of(element), element.name).locate(place)
        resource.put(FUN, "Equipment", EquipmentContainer=self.key)
        if has_base:
            resource.put(FUN, "ConductingEquipment", BaseVoltage=self.base_voltage(element))
        self.connect(element, resource.key, place)
        return resource

    def connect(self, element: Connected, owner: Key, place: Key) -> None:
        """A terminal that is on no phase is left out."""
        location = self.add("Location", place, f"{element.name}_Loc", GEO)
        location.put(GEO, CoordinateSystem=_COORDINATES)
        for number, bus in enumerate(buses_of(element), 1):
            if not self.phases(element, number):
                continue
            terminal = self.add(
                "Terminal", terminal_key(element, number), f"{element.name}_T{number}"
            )
            terminal.put(FUN, ConductingEquipment=owner).put(
                FUN, "ACDCTerminal", sequenceNumber=number
            )
            terminal.put(TOPO, ConnectivityNode=Key(f"Bus.{bus}"))
            if number == 1 and isinstance(element, Delivery):
                normal, emergency = element.current_ratings()
                limits = (
                    self._current_limits(normal, max(normal, emergency)) if normal > 0 else None
                )
                terminal.put(FUN, "ACDCTerminal", OperationalLimitSet=limits)
            x, y = self.model.coordinates.get(bus, (0.0, 0.0))
            point = self.add("PositionPoint", part("PosPt", element.full_name, number), None, GEO)
            point.put(GEO, Location=place, sequenceNumber=number, xPosition=x, yPosition=y)

    def nodes(self, element: Connected, terminal: int = 1) -> list[int]:
        """The node number of each conductor."""
        numbers = self.numbering.conductor_number[self.numbering.spans[element]]
        return list(numbers.reshape(-1, element.conductors())[terminal - 1].tolist())

    def phases(self, element: Connected, terminal: int = 1, *, may_split: bool = True) -> list[str]:
        """A, B and C in the order of the conductors, or s1 and s2 on a split-phase secondary."""
        nodes = [node for node in dict.fromkeys(self.nodes(element, terminal)) if 1 <= node <= 3]
        base = self._base_kv(buses_of(element)[terminal - 1])
        if may_split and 3 not in nodes and 0.0 < base < _SECONDARY_KV.get(element.phases, 0.0):
            return [f"s{node}" for node in sorted(nodes)]
        return ["ABC"[node - 1] for node in nodes]


def _limit(limit: Resource, limits: Key, kind: str, value: float) -> None:
    limit.put(FUN, "OperationalLimit", OperationalLimitSet=limits)
    limit.put(FUN, "OperationalLimit", OperationalLimitType=part("OpLimT", kind)).put(
        FUN, value=value
    )


def _tenths(amps: float) -> str:
    """A half goes up, as in OpenDSS's names."""
    return f"{amps * (1.0 + 1e-12):.1f}"
