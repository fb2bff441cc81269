"""For the classes whose properties overlap: which of them to write, and in what order."""

from __future__ import annotations

from collections.abc import Callable

from dssflow.model.core.element import grounded
from dssflow.model.core.matrices import lower_triangle
from dssflow.model.core.units import leg_volts
from dssflow.model.gic.gicsource import GICsource
from dssflow.model.gic.induced import FIELD
from dssflow.model.lines.conductors import CableData
from dssflow.model.lines.line_impedance import SequenceValues
from dssflow.model.lines.linegeometry import full_names
from dssflow.model.power.equation_user import EquationUser

from .statement import Statement, is_same

Rule = Callable[[Statement], None]

_SEQUENCE = "r1 x1 r0 x0 c1 c0"
_IMPEDANCE = f"{_SEQUENCE} b1 b0 rmatrix xmatrix cmatrix"
_ALLOCATION = "xfkva allocationfactor kwh kwhdays cfactor"
_PER_WINDING = {
    "rneut": "rneuts", "xneut": "xneuts", "maxtap": "maxtaps", "mintap": "mintaps",
    "numtaps": "tap_counts", "rdcohms": "dc_ohms",
}  # fmt: skip
_CONDUCTOR_PROPERTIES = {"WireData": "wire", "CNData": "cncable", "TSData": "tscable"}


def _line_code(statement: Statement) -> None:
    statement.leave_out(f"{_IMPEDANCE} neutral")
    statement.put("phases")
    statement.match("basefreq units")
    statement.put_all(_SEQUENCE if statement.original.by_sequence else "rmatrix xmatrix cmatrix")


def _line(statement: Statement) -> None:
    line = statement.original
    _begin_line(statement)
    if line.geometry or line.spacing:
        _construction(statement)
    elif line.linecode:
        statement.match("linecode phases")
    elif line._sequence_pending or isinstance(line.per_length, SequenceValues):
        statement.match("phases basefreq")
        values = {key: getattr(line, key) / line.units_per_data_length for key in _SEQUENCE.split()}
        if not all(is_same(value, getattr(statement.twin, key)) for key, value in values.items()):
            for key, value in values.items():
                statement.put(key, value)
    else:
        _matrices(statement)
    statement.match("length units")


def line_by_matrices(statement: Statement) -> None:
    """For a line that its code or geometry no longer describes."""
    _begin_line(statement)
    _matrices(statement)
    statement.match("length units")


def _begin_line(statement: Statement) -> None:
    statement.leave_out(f"{_IMPEDANCE} linecode geometry spacing wires cncables tscables")
    statement.leave_out("conductor_list")
    line = statement.original
    source = line.model.named(GICsource).get(line.name)
    if source and source.bus1 == line.bus2:
        statement.leave_out("bus2")  # the source moves it again
        statement.match("bus1")
        statement.put("bus2", source.bus2)
    else:
        statement.match("bus1 bus2")
    statement.match("switch")


def _matrices(statement: Statement) -> None:
    line = statement.original
    statement.put("phases")
    statement.leave_out("basefreq")
    z, b = (matrix / line.units_per_data_length for matrix in line.phase_matrices())
    if (frequency := line.constructed_at or line.basefreq) != statement.twin.basefreq:
        statement.put("basefreq", frequency)
    statement.put("rmatrix", lower_triangle(z.real))
    statement.put("xmatrix", lower_triangle(z.imag))
    statement.put("cmatrix", lower_triangle(b / statement.twin.siemens_per_nanofarad()))


def _construction(statement: Statement) -> None:
    line = statement.original
    statement.leave_out("rho")
    if line.spacing and line.phases != line.spacing.phases:
        statement.put("phases")  # OpenDSS 10 wants it first
    statement.match("geometry" if line.geometry else "spacing")
    cables = tuple(wire for wire in line.wires if isinstance(wire, CableData))
    is_mixed = len(set(map(type, cables))) > 1 or line.wires[: len(cables)] != cables
    if "conductor_list" in line.assigned or is_mixed or not all(line.wires):
        statement.put("conductor_list", full_names(line.wires))
    elif line.spacing:
        if cables:
            statement.put(_CONDUCTOR_PROPERTIES[cables[0].kind] + "s", cables)
        statement.put("wires", line.wires[len(cables) :])
    if "own_rho" in vars(line):
        statement.put("rho", line.own_rho)


def _line_geometry(statement: Statement) -> None:
    statement.leave_out("cond wire x h units spacing wires cncable tscable cncables tscables")
    statement.leave_out("conductor_list")
    statement.match("nconds phases")
    geometry = statement.original
    if geometry.equivalent:
        statement.put("spacing")
    for number, position in enumerate(geometry.positions, 1):
        statement.end_statement()
        statement.put("cond", number)
        if position.wire:
            statement.put(_CONDUCTOR_PROPERTIES[position.wire.kind], position.wire)
        statement.put("x", position.x)
        statement.put("h", position.h)
        statement.put("units", position.units or "m")
    if any(position.is_empty for position in geometry.positions):
        statement.match("reduce")
        statement.put("conductor_list", full_names(geometry.get_wires()))


def _windings(statement: Statement) -> None:
    unit, twin = statement.original, statement.twin
    statement.leave_out("wdg bus conn kv kva tap pct_r pct_loadloss normamps emergamps xfmrcode")
    statement.leave_out(f"xhl xht xlt x12 x13 x23 xscarray buses {' '.join(_PER_WINDING)}")
    code = getattr(unit, "xfmrcode", None)
    if code and (code.phases, code.windings) == (unit.phases, unit.windings):
        statement.put("xfmrcode")
    statement.match("phases windings")
    if hasattr(unit, "buses"):
        statement.put("buses", unit.buses if all(unit.buses) and unit.buses else unit.bus_specs())
    statement.match("conns kvs kvas taps pct_rs")
    if unit.xscarray != twin.xscarray and unit.windings <= 3 and all(unit.xscarray):
        for attribute, reactance in zip(("xhl", "xht", "xlt"), unit.xscarray, strict=False):
            statement.put(attribute, reactance)
    else:
        statement.match("xscarray")
    for index in range(unit.windings):
        held = {key: getattr(unit, values)[index] for key, values in _PER_WINDING.items()}
        changed = [k for k in held if held[k] not in (None, getattr(twin, _PER_WINDING[k])[index])]
        if changed:
            statement.put("wdg", index + 1)
        for attribute in changed:
            statement.put(attribute, held[attribute])


def _voltage_source(statement: Statement) -> None:
    source = statement.original
    statement.leave_out("mvasc3 mvasc1 isc3 isc1 r1 x1 r0 x0 z1 z0 z2 puz1 puz0 puz2 bus2")
    statement.match("phases bus1 basekv pu angle daily")
    _second_bus(statement)
    sizes = {"power": "mvasc3 mvasc1", "current": "isc3 isc1", "impedance": "r1 x1 r0 x0"}
    statement.put_all(sizes[source.sized_by])
    if source.sized_by == "impedance":
        statement.match("z2")


def _second_bus(statement: Statement) -> None:
    """Ground at the first bus is the default, however many zeros it was written with."""
    element = statement.original
    specs = element.bus_specs()
    if len(specs) > 1 and not (
        specs[1].startswith(grounded(specs[0], element.phases)) and specs[1].endswith(".0")
    ):
        statement.put("bus2", specs[1])


def _shunt(statement: Statement) -> None:
    statement.leave_out(" ".join({"normamps", "emergamps"} - statement.original.given_ratings))
    statement.leave_out("bus2")
    statement.match("phases bus1 conn kv basefreq")
    _second_bus(statement)


def _capacitor(statement: Statement) -> None:
    _shunt(statement)
    statement.leave_out("kvar cuf cmatrix xl harm")
    statement.match("numsteps")
    statement.put(statement.original.sized_by)
    statement.match("harm" if statement.original._tuned else "xl")


def _reactor(statement: Statement) -> None:
    _shunt(statement)
    statement.leave_out("kvar x z z1 z2 z0 lmh rmatrix xmatrix")
    sizes = {"kvar": "kvar", "ohms": "r x", "matrix": "rmatrix xmatrix", "sequence": "z1 z2 z0"}
    statement.put_all(sizes[statement.original.sized_by])


def _one_terminal(statement: Statement) -> None:
    """Shapes come before the ratings, since one in kW resets them."""
    statement.match("bus1")
    statement.keep("phases conn kv")
    element = statement.original
    for attribute in {"base_volts", "rated_volts"} & vars(element).keys():
        if not is_same(getattr(element, attribute), getattr(statement.twin, attribute)):
            # Its kV was read for another number of phases.
            is_one_phase = is_same(getattr(element, attribute), leg_volts(element.kv, 1, "wye"))
            statement.put("phases", 1 if is_one_phase else 3)
            statement.put_all("kv phases")
    statement.match("daily yearly duty")


def _load(statement: Statement) -> None:
    load = statement.original
    _one_terminal(statement)
    statement.leave_out("kw kvar kva pf")
    if load.sized_by in ("xfkva", "kwh") and _allocated(statement):
        return
    statement.match(_ALLOCATION)
    statement.put("kva" if load.sized_by == "kva" else "kw")
    follows_pf = load.pf_given or not statement.differs("pf")
    if load.sized_by != "kva" and not (load.sized_by == "kw" and follows_pf):
        statement.put("kvar")
    if load.pf_given or load.sized_by == "kva":
        statement.put("pf")


def _allocated(statement: Statement) -> bool:
    """Size a load so that AllocateLoads still moves it. False if that gives another power."""
    load = statement.original
    kva = load.xfkva * load.allocationfactor if load.sized_by == "xfkva" else 0.0
    # Its kW follows the PF that it had when it was sized, which may have changed since.
    earlier = round(load.kw / kva, 14) if kva else abs(load.pf)
    has_changed = 0.0 < earlier <= 1.0 and not is_same(earlier, abs(load.pf))
    if not has_changed:
        statement.keep("pf")
    elif earlier != statement.twin.pf:
        statement.put("pf", earlier)
    statement.match(_ALLOCATION)
    if statement.twin.sized_by != load.sized_by:
        statement.put(load.sized_by)
    if has_changed:
        statement.put("pf")
    follows_pf = bool(load.pf) and is_same(load.kvar, load.kw * load.reactive_ratio(load.pf))
    return follows_pf and not statement.differs("kw")


def _generator(statement: Statement) -> None:
    _one_terminal(statement)
    statement.match_rest()
    statement.put_variables()
    # Model 3 finds its kvar again in the first solve.
    statement.twin.regulating_kvar = statement.original.regulating_kvar


def _wind_turbine(statement: Statement) -> None:
    turbine = statement.original
    _one_terminal(statement)
    statement.leave_out("kw pf kvar kva mva")
    kw = turbine.kw
    if turbine.is_kva_given and (ratio := turbine.reactive_ratio(turbine.pf)):
        kw = turbine.fixed_kvar / ratio  # kVA replaces it, but leaves models 4 and 5 that kvar
    if "kw" in turbine.assigned or statement.differs("kw pf kvar") or turbine.is_kva_given:
        statement.put("kw", kw)
        statement.match("pf")
    if turbine.is_kva_given:
        statement.put("kva")


def _induction_machine(statement: Statement) -> None:
    statement.leave_out("pf")
    statement.match("daily yearly duty maxslip")


def _converter(statement: Statement) -> None:
    # The first solve finds its DC current again.
    statement.twin.dc_amps = statement.original.dc_amps


def _induced(statement: Statement) -> None:
    """Whichever of the voltage and the field comes last decides."""
    statement.leave_out("volts")
    statement.match("bus1 bus2")
    if statement.original.follows_field:
        statement.match("angle")
        statement.put_all(FIELD)
    else:
        statement.match(f"{FIELD} angle")
        statement.put("volts")


def _gic_transformer(statement: Statement) -> None:
    unit = statement.original
    statement.leave_out("r1 r2 pct_r1 pct_r2")
    statement.match("bush busx type busnh busnx")
    statement.put_all("pct_r1 pct_r2" if unit.is_in_percent else "r1 r2")
    statement.match("k varcurve")
    if unit.varcurve and not unit.follows_curve:
        statement.put("k")


def _inverter(statement: Statement) -> None:
    unit = statement.original
    _one_terminal(statement)
    statement.leave_out("kw kvar pf pct_stored")
    if unit.kind == "Storage":
        statement.keep("kwrated kwhrated pct_reserve")
    if unit.kva_given:
        statement.put("kva")
    if unit.holds_kvar:
        statement.put("kvar", unit.kvar_requested)
    else:
        statement.match("pf")
    if isinstance(unit, EquationUser):
        statement.put_variables()


def _regulator_control(statement: Statement) -> None:
    statement.leave_out("tapnum fwdthreshold")
    if statement.original.has_own_fwdthreshold:
        statement.put_all("revthreshold fwdthreshold")


def _switch_control(statement: Statement) -> None:
    statement.match("switchedobj switchedterm")
    if statement.original.normal:
        statement.put("normal")
    statement.match("state action")
    statement.keep("ratedcurrent")


def _fuse(statement: Statement) -> None:
    if statement.original.is_later:
        statement.match("monitoredobj monitoredterm switchedobj switchedterm")
        statement.put_all("fusecurve curvemultiplier")


def _recloser(statement: Statement) -> None:
    statement.leave_out("action")
    if not statement.original.is_later:
        statement.leave_out("eventlog")
    else:
        # These names are gone from OpenDSS 10, and a locked one takes no State.
        statement.leave_out("phaseinst groundinst reset delay tdgrfast")
        statement.match("monitoredobj monitoredterm switchedobj switchedterm")
        statement.put_all("phfastcurve phslowcurve gndfastcurve gndslowcurve")
        statement.match_rest(but="lock")


def _sensor(statement: Statement) -> None:
    """OpenDSS forgets measurements that come in the statement that places the sensor."""
    statement.match("element terminal kvbase conn")
    statement.end_statement()
    statement.match("kws kvars")


def _without(attributes: str) -> Rule:
    return lambda statement: statement.leave_out(attributes)


def _load_shape(statement: Statement) -> None:
    statement.leave_out("memorymapping pmax")
    statement.match_rest(but="qmax")
    statement.end_statement()


CLASS_RULES: dict[str, Rule] = {
    "LoadShape": _load_shape,
    "XYcurve": _without("points x y"),
    **dict.fromkeys(_CONDUCTOR_PROPERTIES, lambda statement: statement.match("rac")),
    "LineCode": _line_code,
    "LineGeometry": _line_geometry,
    "Line": _line,
    "XfmrCode": _windings,
    "Transformer": _windings,
    "AutoTrans": _windings,
    "RegControl": _regulator_control,
    "Vsource": _voltage_source,
    "Capacitor": _capacitor,
    "Reactor": _reactor,
    "Load": _load,
    "DynamicExp": _without("varidx"),
    "Generator": _generator,
    "WindGen": _wind_turbine,
    "IndMach012": _induction_machine,
    "VSConverter": _converter,
    "GICLine": _induced,
    "GICsource": _induced,
    "GICTransformer": _gic_transformer,
    "PVSystem": _inverter,
    "Storage": _inverter,
    "StorageController": _without("kwhtotal kwtotal kwhactual kwactual kwneed"),
    "SwtControl": _switch_control,
    "Recloser": _recloser,
    "Fuse": _fuse,
    "Relay": _without("action"),
    "Sensor": _sensor,
    "EnergyMeter": _without("saifi saifikw saidi caidi custinterrupts"),
}
