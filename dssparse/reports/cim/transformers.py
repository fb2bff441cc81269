"""Transformers, and their banks and tanks.

A three-phase unit without a code is given by its ends and the mesh between them. Any other is a
tank, which is given by the results of its tests.
"""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import combinations

from dssflow.model.transformers.autotrans import AutoTrans
from dssflow.model.transformers.tapped import TappedTransformer
from dssflow.model.transformers.transformer import Transformer
from dssflow.model.transformers.windings import Windings
from dssflow.model.transformers.xfmrcode import XfmrCode

from .document import CAT, EP, FUN, Choice, Key, Resource, part
from .feeder import Feeder, key_of, terminal_key


def add_transformers(feeder: Feeder) -> None:
    model, banks = feeder.model, defaultdict[str, list[TappedTransformer]](list)
    for code in model.named(XfmrCode).values():
        _tank_info(feeder, key_of(code), code.name, code)
    units: list[TappedTransformer] = [*model.enabled(AutoTrans), *model.enabled(Transformer)]
    for unit in units:
        name = unit.bank or f"={unit.name}"
        banks[name].append(unit)
        _unit(feeder, unit, part("Bank", name, 0))
    for name, members in banks.items():
        bank = feeder.add("PowerTransformer", part("Bank", name, 0), name.removeprefix("="))
        bank.put(FUN, "Equipment", EquipmentContainer=feeder.key)
        bank.put(FUN, vectorGroup=_vector_group(feeder, members))
        bank.locate(part("XfLoc", members[-1].name))


def _base_ohms(data: Windings, winding: int, rated_as: int = 0) -> float:
    """Windings count from 0."""
    return 1000.0 * data.kvs[winding] ** 2 / data.kvas[rated_as]


def _pairs(data: Windings) -> list[tuple[int, int, complex]]:
    """Each pair of windings, and the per-unit impedance between them."""
    pairs = zip(combinations(range(data.windings), 2), data.xscarray, strict=True)
    return [(i, j, complex(data.pct_rs[i] + data.pct_rs[j], x) / 100.0) for (i, j), x in pairs]


def _connection(data: Windings, winding: int) -> dict[str, Choice | int]:
    conn, clock = data.conns[winding], int(data.conns[winding] != data.conns[0])
    has_impedance = data.rneuts[winding] > 0.0 or data.xneuts[winding] > 0.0
    letter = "D" if conn == "delta" else "Yn" if has_impedance else "Y"
    if isinstance(data, AutoTrans):
        letter, clock = "YA"[winding] if winding < 2 else "D", int(winding >= 2)
    elif data.phases < 3:
        # The second half of a centre-tapped secondary is reversed.
        letter, clock = "I", 6 if winding == 2 and data.kvs[2] < 0.3 else 0
    return {"connectionKind": Choice("WindingConnection", letter), "phaseAngleClock": clock}


def _tank_info(feeder: Feeder, key: Key, name: str, data: Windings) -> None:
    feeder.add("TransformerTankInfo", key, name, CAT)
    ends, base_kva = [part("WdgInf", name, n + 1) for n in range(data.windings)], data.kvas[0]
    for n, end in enumerate(ends):
        feeder.add("TransformerEndInfo", end, f"{name}_{n + 1}", CAT).put(
            CAT,
            TransformerTankInfo=key,
            endNumber=n + 1,
            **_connection(data, n),
            ratedU=1000.0 * data.kvs[n],
            ratedS=1000.0 * data.kvas[n],
            shortTermS=1000.0 * data.kvas[n] * data.normhkva / base_kva,
            emergencyS=1000.0 * data.kvas[n] * data.emerghkva / base_kva,
            r=data.pct_rs[n] / 100.0 * _base_ohms(data, n),
            insulationU=0.0,
        )

    def test(kind: str, role: str, number: int, kw: float) -> Resource:
        resource = feeder.add(kind, part(role, name, number), f"{name}_{number}", CAT)
        resource.put(CAT, "TransformerTest", basePower=1000.0 * base_kva, temperature=50.0)
        return resource.put(CAT, loss=kw, lossZero=kw)

    exciting = math.hypot(data.pct_imag, data.pct_noloadloss)
    no_load = test("NoLoadTest", "OcTest", 1, data.pct_noloadloss / 100.0 * base_kva)
    no_load.put(CAT, EnergisedEnd=ends[0], energisedEndVoltage=1000.0 * data.kvs[0])
    no_load.put(CAT, excitingCurrent=exciting, excitingCurrentZero=exciting)
    for number, (i, j, z) in enumerate(_pairs(data), 1):
        ohms = abs(z) * _base_ohms(data, i)
        shorted = test("ShortCircuitTest", "ScTest", number, z.real * base_kva)
        shorted.put(CAT, EnergisedEnd=ends[i], energisedEndStep=data.tap_counts[i] // 2)
        shorted.put(CAT, GroundedEnds=ends[j], groundedEndStep=data.tap_counts[j] // 2)
        shorted.put(CAT, leakageImpedance=ohms, leakageImpedanceZero=ohms)


def _unit(feeder: Feeder, unit: TappedTransformer, bank: Key) -> None:
    name, place, code = unit.name, part("XfLoc", unit.name), getattr(unit, "xfmrcode", None)
    is_tank = isinstance(unit, Transformer) and (code is not None or unit.phases != 3)
    feeder.connect(unit, bank, place)
    if is_tank:
        info = key_of(code) if code else part("TankInfo", f"cimxfmrcode_{name}")
        if not code:
            _tank_info(feeder, info, f"cimxfmrcode_{name}", unit)
        tank = feeder.add("TransformerTank", key_of(unit), name).locate(place)
        tank.put(FUN, "Equipment", EquipmentContainer=feeder.key)
        tank.put(FUN, TransformerTankInfo=info, PowerTransformer=bank)
    else:
        _mesh(feeder, unit)
    for n in range(unit.windings):
        kind = "TransformerTankEnd" if is_tank else "PowerTransformerEnd"
        end = feeder.add(kind, part("Wdg", name, n + 1), f"{name}_End_{n + 1}")
        if is_tank:
            phases = Choice("OrderedPhaseCodeKind", _ordered_phases(feeder, unit, n))
            end.put(FUN, orderedPhases=phases, TransformerTank=key_of(unit))
        else:
            end.put(FUN, PowerTransformer=bank, **_connection(unit, n))
            end.put(EP, ratedS=1000.0 * unit.kvas[n], ratedU=1000.0 * unit.kvs[n])
            end.put(EP, r=unit.pct_rs[n] / 100.0 * _base_ohms(unit, n, n))
        earth = _earthing(feeder, unit, n)
        end.put(FUN, "TransformerEnd", grounded=earth is not None, endNumber=n + 1)
        end.put(FUN, "TransformerEnd", Terminal=terminal_key(unit, n + 1))
        end.put(FUN, "TransformerEnd", BaseVoltage=feeder.base_voltage(unit, n + 1))
        if earth is not None:
            end.put(EP, "TransformerEnd", rground=earth.real, xground=earth.imag)


def _mesh(feeder: Feeder, unit: TappedTransformer) -> None:
    name = unit.name
    g, b = (each / 100.0 / _base_ohms(unit, 0) for each in (unit.pct_noloadloss, unit.pct_imag))
    b = -b if isinstance(unit, AutoTrans) else b  # the signs are OpenDSS's
    core = feeder.add("TransformerCoreAdmittance", part("XfCore", name), f"{name}_Yc", EP)
    core.put(EP, g=g, g0=g, b=b, b0=b, TransformerEnd=part("Wdg", name))
    for number, (i, j, pu) in enumerate(_pairs(unit), 1):
        z, key = pu * _base_ohms(unit, i), part("XfMesh", name, number)
        mesh = feeder.add("TransformerMeshImpedance", key, f"{name}_Zsc_{number}", EP)
        mesh.put(EP, r=z.real, r0=z.real, x=z.imag, x0=z.imag)
        mesh.put(EP, FromTransformerEnd=part("Wdg", name, i + 1))
        mesh.put(EP, ToTransformerEnd=part("Wdg", name, j + 1))


def _earthing(feeder: Feeder, unit: TappedTransformer, winding: int) -> complex | None:
    """The ohms between a winding and ground, if it is grounded."""
    if isinstance(unit, AutoTrans):
        return 0j if winding == 1 else None
    nodes = feeder.nodes(unit, winding + 1)
    if unit.conns[winding] == "delta":
        return None
    if 0 in (nodes[0], nodes[-1]):
        return 0j
    return (
        complex(unit.rneuts[winding], unit.xneuts[winding]) if unit.rneuts[winding] >= 0 else None
    )


def _ordered_phases(feeder: Feeder, unit: TappedTransformer, winding: int) -> str:
    phases, nodes = feeder.phases(unit, winding + 1), feeder.nodes(unit, winding + 1)
    if phases == ["s1", "s2"]:
        return "s12"
    if unit.conns[winding] == "delta" or 1 <= nodes[0] <= 3 >= nodes[-1] >= 1:
        return "".join(phases)
    return "".join(["N", *phases] if nodes[0] == 0 or phases == ["s2"] else [*phases, "N"])


def _vector_group(feeder: Feeder, units: list[TappedTransformer]) -> str:
    count, group = max(each.windings for each in units), ""
    if isinstance(units[0], AutoTrans):
        return "YNa" if count < 3 else "YNad1"
    for n in range(count):
        having = [each for each in units if n < each.windings]
        if not {"A", "B", "C"} <= {
            phase for each in having for phase in feeder.phases(each, n + 1)
        }:
            group += "i"
            continue
        is_delta = having[-1].conns[n] == "delta"
        has_impedance = any(each.rneuts[n] >= 0.0 or each.xneuts[n] > 0.0 for each in having)
        group += "d" if is_delta else "yn" if has_impedance else "y"
        group += "1" * any(each.conns[n] != each.conns[0] for each in having)
    return group[0].upper() + group[1:]
