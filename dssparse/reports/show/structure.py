"""Show's reports on how the circuit hangs together, and on who controls what."""

from __future__ import annotations

from dssflow.dssparse.reports.layout import aligned, csv_text
from dssflow.dssparse.reports.pages import write_page
from dssflow.dssparse.reports.registry import report
from dssflow.dssparse.reports.request import Request
from dssflow.model.core.element import CircuitElement
from dssflow.model.core.units import SQRT3
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.model.meters.sensor import Sensor
from dssflow.model.power.generator import Generator
from dssflow.model.power.load import Load
from dssflow.solver.analysis.roles import buses_of, controls_by_element, is_pd
from dssflow.solver.analysis.topology import Tree
from dssflow.solver.studies.metering import zones

_MOST_INDENTS = 30
_MISMATCH = 0.1


@report("Show", "Loops")
def loops(request: Request) -> None:
    """The branches of each meter's zone that close a loop, or lie in parallel."""
    rows = []
    for meter, zone in zones(request.simulation).items():
        for branch in zone.branches:
            if other := branch.loop:
                is_parallel = other.kind == branch.element.kind == "Line"
                is_parallel &= {*buses_of(other)} == {*buses_of(branch.element)}
                kind = "parallel" if is_parallel else "loop"
                rows.append([meter.name, branch.element.full_name, other.full_name, kind])
    table = aligned(dict.fromkeys(("Meter", "Branch", "Meets", "As"), ""), rows)
    write_page(request, "Loops.txt", "loops in the meters' zones", table if rows else "None.")


@report("Show", "Topology")
def topology(request: Request) -> None:
    """The tree of branches from the source, and in a second file its counts."""
    model = request.model
    tree, attached = Tree(model.circuit_elements), controls_by_element(model)
    gauges: list[Sensor | EnergyMeter] = [*model.enabled(Sensor), *model.enabled(EnergyMeter)]
    for gauge in gauges:
        if gauge.element:
            attached[gauge.element].append(gauge)

    def row(element: CircuitElement, level: int, *notes: str) -> str:
        indent = "\t" * min(level, _MOST_INDENTS) + f"[{level}] " * (level > _MOST_INDENTS)
        told = ", ".join([*notes, *(each.full_name for each in attached[element])])
        return f"{indent}{element.full_name}" + f" ({told})" * bool(told)

    rows = []
    for branch in tree.branches:
        kind, other = "parallel to" if branch.is_parallel else "loop with", branch.closes_loop_with
        rows.append(row(branch.element, branch.level, *([f"{kind} {other}"] if other else [])))
        rows += [row(shunt, branch.level + 1) for shunt in branch.shunts]
    cut_off = [each for each in model.circuit_elements if is_pd(each) and each not in tree.reached]
    rows += [row(each, 0, "isolated") for each in cut_off]
    write_page(request, "TopoTree.txt", "branches and what hangs on them", "\n".join(rows))
    counts = {
        "Levels": max(branch.level for branch in tree.branches),
        "Loops": tree.loop_count,
        "Parallel branches": sum(branch.is_parallel for branch in tree.branches),
        "Isolated branches": len(cut_off),
        "Controlled switches": sum(each.kind == "SwtControl" for each in model.circuit_elements),
    }
    write_page(
        request, "TopoSumm.txt", "topology", aligned({"What": "", "Count": "d"}, counts.items())
    )


@report("Show", "Controlled")
def controlled(request: Request) -> None:
    """Each branch that has controls, followed by them."""
    controls = controls_by_element(request.model)
    rows = [
        [element.full_name, *(each.full_name for each in controls[element])]
        for element in request.model.circuit_elements
        if is_pd(element) and controls[element]
    ]
    request.write("ControlledElements.csv", csv_text("", rows))


@report("Show", "ControlQueue")
def control_queue(request: Request) -> None:
    """The control actions that wait."""
    rows = [
        [each.handle, int(each.due // 3600), each.due % 3600, each.code, 0, each.element.name]
        for each in request.simulation.context.queue.actions
    ]
    header = "Handle, Hour, Sec, ActionCode, ProxyDevRef, Device"
    request.write("ControlQueue.csv", csv_text(header, rows))


@report("Show", "kVBaseMismatch")
def base_mismatches(request: Request) -> None:
    """The loads and generators whose kV is more than a tenth off their bus's base."""
    model, rows = request.model, []
    for device in (*model.enabled(Load), *model.enabled(Generator)):
        is_to_neutral = device.phases == 1 and device.conn == "wye"
        base = model.kv_bases.get(buses_of(device)[0], 0.0) * (1.0 if is_to_neutral else SQRT3)
        if base and abs(device.kv - base) > _MISMATCH * base:
            across = "line to neutral" if is_to_neutral else "line to line"
            rows.append([device.full_name, device.bus_specs()[0], device.kv, base, across])
    columns = {"Element": "", "Bus": "", "kV": ".6g", "Base kV": ".6g", "Taken": ""}
    table = aligned(columns, rows) if rows else "None."
    write_page(request, "kVBaseMismatch.txt", "ratings that do not fit their bus", table)
