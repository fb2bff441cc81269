"""Exports of the Y-Bus that the iteration uses, loads included, in OpenDSS's order of rows."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_array, tril

from dssflow.dssparse.reports.layout import quoted
from dssflow.dssparse.reports.registry import report
from dssflow.dssparse.reports.request import NothingToReportError, Request
from dssflow.model.core.names import capitals
from dssflow.solver.flow.element_y import primitive_y
from dssflow.solver.flow.network import Network
from dssflow.solver.studies.metering import present_frame

from .rows import bare_name, lines, parts, repeated

# In full, this many nodes already make a file of 3 GB.
_MOST_DENSE_NODES = 10_000


@report("Export", "Y")
def system_y(request: Request) -> None:
    """The Y-Bus in full, or after `triplet` the entries of its lower triangle."""
    network = request.simulation.network
    order = network.numbering.y_order
    y = network.matrix()[order][:, order]
    if request.letter(0) == "t":
        lower = csc_array(tril(y)).sorted_indices().tocoo()
        rows = [
            f"{row + 1},{column + 1},{value.real + 0.0:.10g},{value.imag + 0.0:.10g}"
            for row, column, value in zip(lower.row, lower.col, lower.data.tolist(), strict=True)
        ]
        request.write("EXP_Y.csv", lines("Row,Col,G,B", rows), 1)
        return
    if len(order) > _MOST_DENSE_NODES:
        raise NothingToReportError(f"past {_MOST_DENSE_NODES} nodes, use Export Y triplet")
    workspace, by_rows = request.state.workspace, y.tocsr()
    with workspace.writing(request.file_name("EXP_Y.csv", 1)) as file:
        file.write(f"{len(order)}, \n".encode())
        for row, name in enumerate(_node_names(network)):
            cells = [_entry(0j)] * len(order)
            for at in range(by_rows.indptr[row], by_rows.indptr[row + 1]):
                cells[by_rows.indices[at]] = _entry(by_rows.data[at])
            file.write(f"{name}, {''.join(cells)}\n".encode("utf-8", "replace"))
    request.announce(workspace.written[-1])


def _entry(y: complex) -> str:
    return f"{y.real + 0.0:<13.10g}, +j {y.imag + 0.0:<13.10g},"


@report("Export", "YNodeList")
def node_list(request: Request) -> None:
    """The node of each row of the Y-Bus."""
    request.write("EXP_YNodeList.csv", lines(_node_names(request.simulation.network)), 0)


@report("Export", "YCurrents")
def injections(request: Request) -> None:
    """The current that is injected into each row of the Y-Bus."""
    request.operating_point()
    network, voltages = request.simulation.network, present_frame(request.simulation).voltages
    amps = parts(np.asarray(network.matrix() @ voltages[-1, :-1])[network.numbering.y_order])
    request.write("EXP_YCurrents.csv", repeated("%10.6g, %10.6g\n", amps), 0)


def _node_names(network: Network) -> list[str]:
    names = network.numbering.names
    return [quoted(capitals(names[node])) for node in network.numbering.y_order]


@report("Export", "YPrims")
def primitives(request: Request) -> None:
    """The primitive Y of each element."""
    network, rows = request.simulation.network, []
    for element in network.numbering.spans:
        rows.append(bare_name(element))
        rows += [repeated("%-13.10g, ", row) for row in parts(primitive_y(network, element))]
    request.write("EXP_YPRIM.csv", lines(rows), 0)
