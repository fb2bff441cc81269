"""Turn every element into the one phase that stands for its positive sequence."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.control import Watcher
from dssflow.model.core.element import CircuitElement, Connected
from dssflow.model.core.errors import UnsupportedError, first_few
from dssflow.model.core.matrices import symmetric
from dssflow.model.core.units import SQRT3
from dssflow.model.lines.line import Line
from dssflow.solver.simulation import Simulation

from .changes import bus_of, change, disable, nodes_of

# A rule changes one element, and may return what the user should know of it.
Rule = Callable[[Any], str | None]


def make_positive_sequence(simulation: Simulation) -> None:
    model = simulation.model
    elements = [each for each in model.circuit_elements if isinstance(each, Connected)]
    if unknown := next((each for each in elements if each.kind not in _RULES), None):
        raise UnsupportedError(f"MakePosSeq is not supported for {unknown.full_name}")
    simulation.network  # noqa: B018 - lines work out their constants when Y is built
    simulation.store()
    model.touch(model.options)
    model.options.cktmodel = "positive"
    model.options.note_assigned(("cktmodel",))
    notes = defaultdict[str | None, list[str]](list)
    for element in elements:
        model.touch(element)
        was_enabled, opened = element.enabled, _open_terminals(element)
        note = _RULES[element.kind](element)
        if element.enabled or not was_enabled:
            _strip_nodes(element)
            if element.opened:
                element.opened = frozenset(each * element.conductors() for each in opened)
        if was_enabled:
            notes[note].append(element.full_name)
            notes[_STAYS_OPEN if opened else None].append(element.full_name)
    for watcher in model.circuit_elements:
        if isinstance(watcher, Watcher):
            notes[_follow(watcher)].append(watcher.full_name)
    for note, names in notes.items():
        if note:
            model.warn(f"{note}: {first_few(names, 3)}")


_ON_LOST_PHASES = "these watch the one phase here; in OpenDSS they go on with phases that are gone"
_STAYS_OPEN = "open terminals stay open here; OpenDSS closes those of several phases"


def _open_terminals(element: Connected) -> list[int]:
    """From 0: those of which every phase is open."""
    return [
        terminal
        for terminal in range(len(element.bus_specs()) if element.opened else 0)
        if not any(element.is_closed(terminal + 1, phase + 1) for phase in range(element.phases))
    ]


def _one_node(spec: str) -> str:
    """A terminal that is on no phase goes to ground."""
    is_on_phase = "." not in spec or any(f".{phase}" in spec for phase in (1, 2, 3))
    return bus_of(spec) if is_on_phase else f"{bus_of(spec)}.0"


def _strip_nodes(element: Any) -> None:
    specs = tuple(map(_one_node, element.bus_specs()))
    if hasattr(element, "buses"):
        element.buses = specs
    else:
        vars(element).update(zip(("bus1", "bus2"), specs, strict=False))


def _phase_kv(kv: float, phases: int, conn: str) -> float:
    return kv / SQRT3 if phases > 1 or conn != "wye" else kv


def _self_less_mutual(matrix: Phasors | Reals) -> complex:
    own, order = matrix.trace(), len(matrix)
    return complex(own / order - (matrix.sum() - own) / (order * (order - 1)))


def _one_phase(element: Connected) -> None:
    change(element, phases=1)


def _line(line: Line) -> str | None:
    if line.phases == 1:
        return None
    units, scale, note = line.units, line.units_per_data_length, None
    if line.switch:
        change(line, r1=1.0, x1=1.0, c1=1.1, phases=1, length=0.001, units=units)
        return None
    if line.by_sequence:
        z1, c1 = complex(line.r1, line.x1), line.c1
        if scale != 1.0:
            note = "lengths are converted to the code's unit here, and read raw by OpenDSS"
    else:
        z, b = line.phase_matrices()
        own, pairs = b.trace(), line.phases * (line.phases - 1) / 2
        # Right for three phases, and OpenDSS's figure for any other number.
        b1 = (own - (b.sum() - own) / 2) / pairs
        z1, c1 = _self_less_mutual(z), float(b1) / line.siemens_per_nanofarad()
    z1, c1 = z1 / scale, c1 / scale
    change(line, r1=z1.real, x1=z1.imag, c1=c1, phases=1, units=units)
    return note


def _transformer(unit: Any) -> str | None:
    phases = unit.phases
    if phases < 3 and any(1 not in (nodes_of(spec) or (1,)) for spec in unit.bus_specs()):
        disable(unit)
        return "as in OpenDSS, a transformer with a winding that is not on phase 1 is disabled"
    change(
        unit,
        phases=1,
        conns=("wye",) * unit.windings,
        kvs=tuple(map(_phase_kv, unit.kvs, [phases] * unit.windings, unit.conns)),
        kvas=tuple(kva / phases for kva in unit.kvas),
        normhkva=unit.normhkva / phases,
        emerghkva=unit.emerghkva / phases,
    )
    return None


_MATRIX_NOTE = "self less mutual terms are taken here; OpenDSS sums the wrong entries"


def _capacitor(bank: Any) -> str | None:
    if bank.sized_by == "kvar":
        kv = _phase_kv(bank.kv, bank.phases, bank.conn)
        change(bank, phases=1, kv=kv, kvar=tuple(kvar / 3.0 for kvar in bank.kvar))
    elif bank.sized_by == "cuf":
        _one_phase(bank)
    elif bank.phases > 1:
        cuf = _self_less_mutual(symmetric(bank.cmatrix, bank.phases, bank)).real
        change(bank, phases=1, cuf=(cuf,) * bank.numsteps)
        return _MATRIX_NOTE
    return None


def _reactor(reactor: Any) -> str | None:
    if reactor.sized_by == "kvar":
        kv = _phase_kv(reactor.kv, reactor.phases, reactor.conn)
        change(reactor, phases=1, kv=kv, kvar=reactor.kvar / 3.0)
    elif reactor.sized_by != "matrix":
        _one_phase(reactor)
    elif reactor.phases > 1:
        rows = reactor.rmatrix, reactor.xmatrix
        r, x = (_self_less_mutual(symmetric(each, reactor.phases, reactor)).real for each in rows)
        change(reactor, phases=1, x=x, **({"r": 0.0, "rp": r} if reactor.parallel else {"r": r}))
        return _MATRIX_NOTE
    return None


def _source(source: Any) -> None:
    change(source, phases=1, basekv=source.basekv / SQRT3, r1=source.r1, x1=source.x1)


def _change_device(device: Any, **sizes: Any) -> None:
    kv = _phase_kv(device.kv, device.phases, device.conn)
    change(device, phases=1, conn="wye", kv=kv, **sizes)


def _load(load: Any) -> None:
    """A load on fewer phases is spread over all three."""
    allocated = {"xfkva": load.xfkva / 3.0} if load.xfkva > 0.0 else {}
    _change_device(load, kw=load.kw / 3.0, kvar=load.kvar / 3.0, **allocated)


def _generator(unit: Any) -> str | None:
    phases = unit.phases
    if phases == 1:
        _change_device(unit)
        return _UNDIVIDED
    sizes = {"kw": unit.kw / phases, "pf": unit.pf}
    if {"minkvar", "maxkvar"}.intersection(unit.assigned):
        sizes |= {"minkvar": unit.minkvar / phases, "maxkvar": unit.maxkvar / phases}
    if {"kva", "mva"}.intersection(unit.assigned):
        sizes["kva"] = unit.kva / phases
    _change_device(unit, **sizes)
    return None


_UNDIVIDED = "as in OpenDSS, a one-phase unit keeps its size, and so counts three times"


def _inverter(rating: str, left: str) -> Rule:
    def rule(unit: Any) -> str:
        if unit.phases == 1:
            _change_device(unit)
            return _UNDIVIDED
        _change_device(unit, **{rating: getattr(unit, rating) / unit.phases}, pf=unit.pf)
        return f"as in OpenDSS, {left} are not divided among the phases"

    return rule


def _follow(watcher: Any) -> str | None:
    """Have a control or meter look at the one phase that is left."""
    values: dict[str, Any] = {
        name: 1 for name in ("ptphase", "ctphase", "monphase") if _is_later_phase(watcher, name)
    }
    is_misread = watcher.enabled and (bool(values) or watcher.kind == "Fuse")
    for name in ("bus", "vbus"):
        if isinstance(getattr(watcher, name, None), str) and getattr(watcher, name):
            values[name] = _one_node(getattr(watcher, name))
    if watcher.kind in ("RegControl", "CapControl"):
        switched = watcher.transformer if watcher.kind == "RegControl" else watcher.capacitor
        values["enabled"] = watcher.enabled and switched.enabled
    change(watcher, **values)
    return _ON_LOST_PHASES if is_misread else None


def _is_later_phase(control: CircuitElement, attribute: str) -> bool:
    phase = getattr(control, attribute, 1)
    return isinstance(phase, int) and phase > 1


_RULES: dict[str, Rule] = {
    "Line": _line,
    "Transformer": _transformer,
    "AutoTrans": _transformer,
    "Capacitor": _capacitor,
    "Reactor": _reactor,
    "Vsource": _source,
    "Isource": _one_phase,
    "Fault": _one_phase,
    "Load": _load,
    "Generator": _generator,
    "PVSystem": _inverter("kva", "Pmpp and kvar"),
    "Storage": _inverter("kwrated", "kWhRated and a given kVA"),
}
