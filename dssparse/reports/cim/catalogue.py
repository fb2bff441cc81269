"""The wires, cables and spacings that lines are built of."""

from __future__ import annotations

from collections.abc import Iterable

from dssflow.model.lines.cndata import CNData
from dssflow.model.lines.conductors import CableData, ConductorData, metres
from dssflow.model.lines.linegeometry import LineGeometry
from dssflow.model.lines.linespacing import LineSpacing
from dssflow.model.lines.tsdata import TSData
from dssflow.model.lines.wiredata import WireData

from .document import CAT, Choice, Resource, part
from .feeder import Feeder, key_of


def add_catalogue(feeder: Feeder) -> None:
    model = feeder.model
    for wire in model.named(WireData).values():
        _wire(feeder, "OverheadWireInfo", wire)
    for taped in model.named(TSData).values():
        size, cable = metres(taped.radunits), _wire(feeder, "TapeShieldCableInfo", taped)
        screen = size * (taped.diashield - 2.0 * taped.tapelayer)
        cable.put(CAT, "CableInfo", diameterOverScreen=screen, sheathAsNeutral=True)
        cable.put(CAT, tapeLap=taped.tapelap, tapeThickness=size * taped.tapelayer)
    for ringed in model.named(CNData).values():
        size, cable = metres(ringed.radunits), _wire(feeder, "ConcentricNeutralCableInfo", ringed)
        screen = size * (ringed.diacable - 2.0 * ringed.diastrand)
        cable.put(CAT, "CableInfo", diameterOverScreen=screen, sheathAsNeutral=False).put(
            CAT,
            diameterOverNeutral=size * ringed.diacable,
            neutralStrandRadius=size * ringed.diastrand / 2.0,
            neutralStrandGmr=metres(ringed.gmrunits) * ringed.gmrstrand,
            neutralStrandRDC20=ringed.rstrand / metres(ringed.runits),
            neutralStrandCount=ringed.k,
        )
    for geometry in model.named(LineGeometry).values():
        points = [(each.x, each.h, each.units) for each in geometry.positions]
        is_cable = any(isinstance(each.wire, CableData) for each in geometry.positions[:1])
        _spacing(feeder, geometry, points, is_cable=is_cable)
    for spacing in model.named(LineSpacing).values():
        points = [(x, h, spacing.units) for x, h in zip(spacing.x, spacing.h, strict=True)]
        _spacing(feeder, spacing, points, is_cable=spacing.h[0] <= 0.0)


def _wire(feeder: Feeder, kind: str, wire: ConductorData) -> Resource:
    size, length = metres(wire.radunits), metres(wire.runits)
    resource = feeder.add(kind, key_of(wire), wire.name, CAT).put(
        CAT,
        "WireInfo",
        sizeDescription=f"{wire.kind}_{wire.name}",
        gmr=wire.gmrac * metres(wire.gmrunits),
        radius=wire.radius * size,
        rDC20=wire.rdc / length,
        **dict.fromkeys(("rAC25", "rAC50", "rAC75"), wire.rac / length),
        ratedCurrent=max(wire.normamps, 0.0),
        strandCount=0,
        coreStrandCount=0,
        coreRadius=0.0,
        insulated=isinstance(wire, CableData),
    )
    if isinstance(wire, CableData):
        material = Choice("WireInsulationKind", "crosslinkedPolyethylene")
        resource.put(CAT, "WireInfo", insulationThickness=size * wire.inslayer)
        resource.put(CAT, "WireInfo", insulationMaterial=material).put(
            CAT,
            "CableInfo",
            isStrandFill=False,
            diameterOverCore=size * (wire.diains - 2.0 * wire.inslayer),
            diameterOverInsulation=size * wire.diains,
            diameterOverJacket=size * wire.diacable,
            nominalTemperature=90.0,
            relativePermittivity=wire.epsr,
        )
    return resource


def _spacing(
    feeder: Feeder,
    owner: LineGeometry | LineSpacing,
    points: Iterable[tuple[float, float, str]],
    *,
    is_cable: bool,
) -> None:
    spacing = feeder.add("WireSpacingInfo", key_of(owner), owner.name, CAT)
    spacing.put(CAT, usage=Choice("WireUsageKind", "distribution"), phaseWireCount=1)
    spacing.put(CAT, phaseWireSpacing=0.0, isCable=is_cable)
    for number, (x, h, unit) in enumerate(points, 1):
        name = f"WP_{owner.name}_{number}"
        key = part("WirePos", name, 1 + isinstance(owner, LineSpacing))
        position = feeder.add("WirePosition", key, name, CAT)
        position.put(CAT, WireSpacingInfo=spacing.key, sequenceNumber=number)
        position.put(CAT, xCoord=x * metres(unit), yCoord=h * metres(unit))
