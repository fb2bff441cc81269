"""Show's reports that need no solution."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import tril

from dssflow.dssparse.inputs.files import safe_name
from dssflow.dssparse.reports import results
from dssflow.dssparse.reports.pages import laid_out, write_page
from dssflow.dssparse.reports.registry import report
from dssflow.dssparse.reports.request import NothingToReportError, Request
from dssflow.dssparse.reports.results import Columns, texts
from dssflow.model.core.element import Connected, Delivery, Element
from dssflow.model.core.registry import element_classes
from dssflow.model.core.units import SQRT3
from dssflow.model.transformers.regcontrol import RegControl
from dssflow.solver.analysis.operating_point import tap_of
from dssflow.solver.flow.element_y import primitive_y
from dssflow.solver.ybus.factor import dead_nodes
from dssflow.solver.ybus.numbering import GROUND


@report("Show", "Buses")
def buses(request: Request) -> None:
    """The base, position and nodes of each bus."""
    model, numbering = request.model, request.simulation.network.numbering
    x, y = np.array([model.coordinates.get(bus, (np.nan, np.nan)) for bus in numbering.buses]).T
    nodes = np.split(numbering.node_number, numbering.bus_start[1:-1])
    columns: Columns = {
        "bus": texts(numbering.buses),
        "base_kv": np.array([model.kv_bases.get(bus, np.nan) for bus in numbering.buses]) * SQRT3,
        "x": x,
        "y": y,
        "nodes": texts(" ".join(map(str, each.tolist())) for each in nodes),
    }
    write_page(request, "Buses.txt", f"{len(nodes)} buses, {numbering.size} nodes", columns)


@report("Show", "Elements")
def elements(request: Request) -> None:
    """The circuit's elements and their buses, or the objects of one class."""
    members: list[Element] = list(request.model.circuit_elements)
    if word := request.word(0):
        cls = element_classes().get(word.lower())
        if cls is None:
            raise NothingToReportError(f"there is no class '{word}'")
        members = list(request.model.named(cls).values())
    disabled = [each for each in members if not getattr(each, "enabled", True)]
    enabled = [each for each in members if getattr(each, "enabled", True)]
    write_page(request, "Elements_Disabled.txt", "disabled elements", _with_buses(disabled))
    write_page(request, "Elements.txt", "elements", _with_buses(enabled))


def _with_buses(members: Sequence[Element]) -> Columns:
    specs = (each.bus_specs() if isinstance(each, Connected) else () for each in members)
    names = texts(each.full_name for each in members)
    return {"element": names, "buses": texts(map("  ".join, specs))}


@report("Show", "Isolated")
def isolated(request: Request) -> None:
    """The nodes and elements that have no path to a source."""
    network = request.simulation.network
    numbering, is_dead = network.numbering, dead_nodes(network.matrix(), network.source_nodes)
    cut_off = [
        element
        for element in numbering.spans
        if is_dead[(nodes := numbering.nodes_of(element))[nodes != GROUND]].all()
    ]
    dead: Columns = {"name": texts(numbering.names)[is_dead]}
    title = "what has no path to a source"
    write_page(request, "Isolated.txt", title, "Nodes", dead, "Elements", _with_buses(cut_off))


@report("Show", "Taps")
def taps(request: Request) -> None:
    """The tap of each regulator control."""
    found = [tap_of(control) for control in request.model.named(RegControl).values()]
    write_page(request, "RegTaps.txt", "regulator taps", results.tap_columns(found))


@report("Show", "Ratings")
def ratings(request: Request) -> None:
    """The current ratings of each branch."""
    branches = [each for each in request.model.circuit_elements if isinstance(each, Delivery)]
    normal, emergency = np.reshape([each.current_ratings() for each in branches], (-1, 2)).T
    names = texts(each.full_name for each in branches)
    columns: Columns = {"element": names, "normal_amps": normal, "emergency_amps": emergency}
    write_page(request, "RatingsOut.txt", "ratings", columns)


@report("Show", "Y")
def system_y(request: Request) -> None:
    """The entries of the Y-Bus on and below its diagonal."""
    network = request.simulation.network
    lower, names = tril(network.matrix()).tocsr().tocoo(), texts(network.numbering.names)
    columns: Columns = {
        "row": names[lower.row],
        "column": names[lower.col],
        "G, siemens": lower.data.real,
        "B, siemens": lower.data.imag,
    }
    write_page(request, "SystemY.txt", "Y-Bus, with the loads' nominal admittances", columns)


@report("Show", "YPrim")
def primitive(request: Request) -> None:
    """The primitive Y of the element that was last defined, edited or selected."""
    element, network = request.state.active, request.simulation.network
    if not isinstance(element, Connected) or not element.enabled:
        raise NothingToReportError("choose an enabled element first, as in Select Line.name")
    y = primitive_y(network, element)
    blocks = [
        f"{element.full_name}: {part} between its conductors, in siemens\n\n"
        + laid_out({str(number): column for number, column in enumerate(matrix.T, 1)})
        for part, matrix in (("conductance", y.real), ("susceptance", y.imag))
    ]
    name = safe_name(f"{element.kind}_{element.name}_Yprim.txt")
    request.announce(request.state.workspace.write_text(name, "\n".join(blocks)))


@report("Show", "Result")
def result(request: Request) -> None:
    """What the last query answered."""
    request.write("Result.csv", request.state.variables.values["@result"] + "\n")
