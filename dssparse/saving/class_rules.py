"""For the classes whose properties overlap: which of them to write, and in what order."""

from __future__ import annotations

from collections.abc import Callable

from dssflow.model.core.element import grounded
from dssflow.model.core.matrices import lower_triangle
from dssflow.model.core.units import leg_volts
from dssflow.model.lines.conductors import CableData
from dssflow.model.lines.line_impedance import SequenceValues

from .statement import Draft, is_same

Recipe = Callable[[Draft], None]

_SEQUENCE = "r1 x1 r0 x0 c1 c0"
_IMPEDANCE = f"{_SEQUENCE} b1 b0 rmatrix xmatrix cmatrix"
_ALLOCATION = "xfkva allocationfactor kwh kwhdays cfactor"
_PER_WINDING = {
    "rneut": "rneuts", "xneut": "xneuts", "maxtap": "maxtaps", "mintap": "mintaps",
    "numtaps": "tap_counts", "rdcohms": "dc_ohms",
}  # fmt: skip
_CONDUCTOR_PROPERTIES = {"WireData": "wire", "CNData": "cncable", "TSData": "tscable"}


def _line_code(draft: Draft) -> None:
    draft.leave_out(f"{_IMPEDANCE} neutral")
    draft.put("phases")
    draft.match("basefreq units")
    draft.put_all(_SEQUENCE if draft.original.by_sequence else "rmatrix xmatrix cmatrix")


def _line(draft: Draft) -> None:
    line = draft.original
    _begin_line(draft)
    if line.geometry or line.spacing:
        _construction(draft)
    elif line.linecode:
        draft.match("linecode phases")
    elif line._sequence_pending or isinstance(line.per_length, SequenceValues):
        draft.match("phases basefreq")
        values = {key: getattr(line, key) / line.units_per_data_length for key in _SEQUENCE.split()}
        if not all(is_same(value, getattr(draft.twin, key)) for key, value in values.items()):
            for key, value in values.items():
                draft.put(key, value)
    else:
        _matrices(draft)
    draft.match("length units")


def line_by_matrices(draft: Draft) -> None:
    """For a line that its code or geometry no longer describes."""
    _begin_line(draft)
    _matrices(draft)
    draft.match("length units")


def _begin_line(draft: Draft) -> None:
    draft.leave_out(f"{_IMPEDANCE} linecode geometry spacing wires cncables tscables")
    draft.match("bus1 bus2 switch")


def _matrices(draft: Draft) -> None:
    line = draft.original
    draft.put("phases")
    draft.leave_out("basefreq")
    z, b = (matrix / line.units_per_data_length for matrix in line.phase_matrices())
    if (frequency := line.constructed_at or line.basefreq) != draft.twin.basefreq:
        draft.put("basefreq", frequency)
    draft.put("rmatrix", lower_triangle(z.real))
    draft.put("xmatrix", lower_triangle(z.imag))
    draft.put("cmatrix", lower_triangle(b / draft.twin.siemens_per_nanofarad()))


def _construction(draft: Draft) -> None:
    line = draft.original
    draft.leave_out("rho")
    draft.match("geometry" if line.geometry else "spacing")
    cables = tuple(wire for wire in line.wires if isinstance(wire, CableData))
    if cables:
        draft.put(_CONDUCTOR_PROPERTIES[cables[0].kind] + "s", cables)
    if line.spacing and all(line.wires):
        draft.put("wires", line.wires[len(cables) :])
    if "own_rho" in vars(line):
        draft.put("rho", line.own_rho)


def _line_geometry(draft: Draft) -> None:
    draft.leave_out("cond wire x h units spacing wires cncable tscable cncables tscables")
    draft.match("nconds phases")
    for number, position in enumerate(draft.original.positions, 1):
        draft.end_statement()
        draft.put("cond", number)
        if position.wire:
            draft.put(_CONDUCTOR_PROPERTIES[position.wire.kind], position.wire)
        draft.put("x", position.x)
        draft.put("h", position.h)
        draft.put("units", position.units or "m")


def _windings(draft: Draft) -> None:
    unit, twin = draft.original, draft.twin
    draft.leave_out("wdg bus conn kv kva tap pct_r pct_loadloss normamps emergamps xfmrcode")
    draft.leave_out(f"xhl xht xlt x12 x13 x23 xscarray buses {' '.join(_PER_WINDING)}")
    code = getattr(unit, "xfmrcode", None)
    if code and (code.phases, code.windings) == (unit.phases, unit.windings):
        draft.put("xfmrcode")
    draft.match("phases windings")
    if hasattr(unit, "buses"):
        draft.put("buses", unit.buses if all(unit.buses) and unit.buses else unit.bus_specs())
    draft.match("conns kvs kvas taps pct_rs")
    if unit.xscarray != twin.xscarray and unit.windings <= 3 and all(unit.xscarray):
        for attribute, reactance in zip(("xhl", "xht", "xlt"), unit.xscarray, strict=False):
            draft.put(attribute, reactance)
    else:
        draft.match("xscarray")
    for index in range(unit.windings):
        held = {key: getattr(unit, values)[index] for key, values in _PER_WINDING.items()}
        changed = [k for k in held if held[k] not in (None, getattr(twin, _PER_WINDING[k])[index])]
        if changed:
            draft.put("wdg", index + 1)
        for attribute in changed:
            draft.put(attribute, held[attribute])


def _voltage_source(draft: Draft) -> None:
    source = draft.original
    draft.leave_out("mvasc3 mvasc1 isc3 isc1 r1 x1 r0 x0 z1 z0 z2 puz1 puz0 puz2 bus2")
    draft.match("phases bus1 basekv pu angle daily")
    _second_bus(draft)
    sizes = {"power": "mvasc3 mvasc1", "current": "isc3 isc1", "impedance": "r1 x1 r0 x0"}
    draft.put_all(sizes[source.sized_by])
    if source.sized_by == "impedance":
        draft.match("z2")


def _second_bus(draft: Draft) -> None:
    """Ground at the first bus is the default, however many zeros it was written with."""
    element = draft.original
    specs = element.bus_specs()
    if len(specs) > 1 and not (
        specs[1].startswith(grounded(specs[0], element.phases)) and specs[1].endswith(".0")
    ):
        draft.put("bus2", specs[1])


def _shunt(draft: Draft) -> None:
    draft.leave_out(" ".join({"normamps", "emergamps"} - draft.original.given_ratings))
    draft.leave_out("bus2")
    draft.match("phases bus1 conn kv basefreq")
    _second_bus(draft)


def _capacitor(draft: Draft) -> None:
    _shunt(draft)
    draft.leave_out("kvar cuf cmatrix xl harm")
    draft.match("numsteps")
    draft.put(draft.original.sized_by)
    draft.match("harm" if draft.original._tuned else "xl")


def _reactor(draft: Draft) -> None:
    _shunt(draft)
    draft.leave_out("kvar x z z1 z2 z0 lmh rmatrix xmatrix")
    sizes = {"kvar": "kvar", "ohms": "r x", "matrix": "rmatrix xmatrix", "sequence": "z1 z2 z0"}
    draft.put_all(sizes[draft.original.sized_by])


def _one_terminal(draft: Draft) -> None:
    """Shapes come before the ratings, since one in kW resets them."""
    draft.match("bus1")
    draft.keep("phases conn kv")
    element = draft.original
    for attribute in {"base_volts", "rated_volts"} & vars(element).keys():
        if not is_same(getattr(element, attribute), getattr(draft.twin, attribute)):
            # Its kV was read for another number of phases.
            is_one_phase = is_same(getattr(element, attribute), leg_volts(element.kv, 1, "wye"))
            draft.put("phases", 1 if is_one_phase else 3)
            draft.put_all("kv phases")
    draft.match("daily yearly duty")


def _load(draft: Draft) -> None:
    load = draft.original
    _one_terminal(draft)
    draft.leave_out("kw kvar kva pf")
    if load.sized_by in ("xfkva", "kwh") and _allocated(draft):
        return
    draft.match(_ALLOCATION)
    draft.put("kva" if load.sized_by == "kva" else "kw")
    follows_pf = load.pf_given or not draft.differs("pf")
    if load.sized_by != "kva" and not (load.sized_by == "kw" and follows_pf):
        draft.put("kvar")
    if load.pf_given or load.sized_by == "kva":
        draft.put("pf")


def _allocated(draft: Draft) -> bool:
    """Size a load so that AllocateLoads still moves it. False if that gives another power."""
    load = draft.original
    kva = load.xfkva * load.allocationfactor if load.sized_by == "xfkva" else 0.0
    # Its kW follows the PF that it had when it was sized, which may have changed since.
    earlier = round(load.kw / kva, 14) if kva else abs(load.pf)
    has_changed = 0.0 < earlier <= 1.0 and not is_same(earlier, abs(load.pf))
    if not has_changed:
        draft.keep("pf")
    elif earlier != draft.twin.pf:
        draft.put("pf", earlier)
    draft.match(_ALLOCATION)
    if draft.twin.sized_by != load.sized_by:
        draft.put(load.sized_by)
    if has_changed:
        draft.put("pf")
    follows_pf = bool(load.pf) and is_same(load.kvar, load.kw * load.reactive_ratio(load.pf))
    return follows_pf and not draft.differs("kw")


def _generator(draft: Draft) -> None:
    _one_terminal(draft)
    draft.match_rest()
    # Model 3 finds its kvar again in the first solve.
    draft.twin.held_kvar = draft.original.held_kvar


def _inverter(draft: Draft) -> None:
    unit = draft.original
    _one_terminal(draft)
    draft.leave_out("kw kvar pf pct_stored")
    if unit.kind == "Storage":
        draft.keep("kwrated kwhrated pct_reserve")
    if unit.kva_given:
        draft.put("kva")
    if unit.holds_kvar:
        draft.put("kvar", unit.kvar_requested)
    else:
        draft.match("pf")


def _switch_control(draft: Draft) -> None:
    draft.match("switchedobj switchedterm")
    if draft.original.normal:
        draft.put("normal")
    draft.match("state action")


def _sensor(draft: Draft) -> None:
    """OpenDSS forgets measurements that come in the statement that places the sensor."""
    draft.match("element terminal kvbase conn")
    draft.end_statement()
    draft.match("kws kvars")


def _without(attributes: str) -> Recipe:
    return lambda draft: draft.leave_out(attributes)


def _load_shape(draft: Draft) -> None:
    draft.leave_out("memorymapping pmax")
    draft.match_rest(but="qmax")
    draft.end_statement()


RECIPES: dict[str, Recipe] = {
    "LoadShape": _load_shape,
    "XYcurve": _without("points x y"),
    **dict.fromkeys(_CONDUCTOR_PROPERTIES, lambda draft: draft.match("rac")),
    "LineCode": _line_code,
    "LineGeometry": _line_geometry,
    "Line": _line,
    "XfmrCode": _windings,
    "Transformer": _windings,
    "AutoTrans": _windings,
    "RegControl": _without("tapnum"),
    "Vsource": _voltage_source,
    "Capacitor": _capacitor,
    "Reactor": _reactor,
    "Load": _load,
    "Generator": _generator,
    "PVSystem": _inverter,
    "Storage": _inverter,
    "StorageController": _without("kwhtotal kwtotal kwhactual kwactual kwneed"),
    "SwtControl": _switch_control,
    "Recloser": _without("action"),
    "Relay": _without("action"),
    "Sensor": _sensor,
    "EnergyMeter": _without("saifi saifikw saidi caidi custinterrupts"),
}
