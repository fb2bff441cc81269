"""Exports of currents, and of how they compare with ratings."""

from __future__ import annotations

import numpy as np

from dssflow.dssparse.reports.registry import report
from dssflow.dssparse.reports.request import Request
from dssflow.dssparse.reports.zones import customer_counts
from dssflow.model.core.element import Connected
from dssflow.solver.analysis.operating_point import nema_unbalance, ratio

from .rows import bare_name, lines, listed, polar, quoted_name, repeated


@report("Export", "Currents")
def currents(request: Request) -> None:
    """Amperes and angle of each conductor and each terminal's residual, an element to a row."""
    point = request.operating_point()
    terminals = point.terminals
    # Disabled elements count towards the number of columns.
    shapes = [
        (len(each.bus_specs()), each.conductors())
        for each in request.model.circuit_elements
        if isinstance(each, Connected)
    ]
    count, width = np.max([(2, 1), *shapes], axis=0)
    header = "Element" + "".join(
        "".join(f", I{t}_{c}, Ang{t}_{c}" for c in range(1, width + 1))
        + f", Iresid{t}, AngResid{t}"
        for t in range(1, count + 1)
    )
    amps = np.zeros((len(terminals.elements), count, width + 1), complex)
    owner, side, each = terminals.owner, terminals.number - 1, terminals.terminal
    amps[owner[each], side[each], terminals.place] = point.amps[terminals.conductors]
    amps[owner, side, width] = terminals.sums(point.amps)
    values = polar(amps)
    rows = [
        bare_name(element) + repeated(", %10.6g, %8.2f", values[terminals.row[element]])
        for element in listed(point, "sources branches faults devices")
    ]
    request.write("EXP_CURRENTS.csv", lines(header, rows), 0)


@report("Export", "SeqCurrents")
def sequence_currents(request: Request) -> None:
    """Sequence currents and unbalance at each terminal."""
    point = request.operating_point()
    terminals = point.terminals
    zero, positive, negative = np.abs(point.terminal_sequences(point.amps)).T
    ratings = np.zeros((len(positive), 2))
    rated = terminals.leading(point.branches)
    ratings[rated] = point.ratings[terminals.owner[rated]]
    values = np.column_stack(
        [
            terminals.number,
            positive,
            100.0 * ratio(np.column_stack([positive, positive]), ratings),
            negative,
            100.0 * ratio(negative, positive),
            zero,
            100.0 * ratio(zero, positive),
            # OpenDSS repeats the first terminal's residual for the others.
            np.abs(terminals.sums(point.amps))[terminals.first[terminals.owner]],
            nema_unbalance(terminals.three_phases(point.amps)) * (terminals.phases >= 3),
        ]
    )
    pattern = ", %3d, %10.6g, %8.4g, %8.4g, %10.6g, %8.4g, %10.6g, %8.4g, %10.6g, %8.4g"
    header = "Element, Terminal,  I1, %Normal, %Emergency, I2, %I2/I1, I0, %I0/I1, Iresidual, %NEMA"
    rows = [
        quoted_name(element) + repeated(pattern, values[terminal])
        for element in listed(point, "sources branches devices faults")
        for terminal in terminals.of(element)
    ]
    request.write("EXP_SEQCURRENTS.csv", lines(header, rows), 0)


@report("Export", "Overloads")
def overloads(request: Request) -> None:
    """The branches that carry more than a rating."""
    point = request.operating_point()
    terminals = point.terminals
    branches = [each for each in point.branches if each.kind != "Capacitor"]
    leading = terminals.leading(branches)
    phases = np.abs(terminals.three_phases(point.amps))[leading]
    # With fewer than three phases, OpenDSS looks at the first alone.
    has_three = terminals.phases[leading] >= 3
    peak = np.where(has_three, phases.max(axis=1), phases[:, 0])
    zero, positive, negative = np.abs(point.terminal_sequences(point.amps))[leading].T
    positive = np.where(has_three, positive, peak)
    normal, emergency = point.ratings[terminals.owner[leading]].T
    over = (peak - normal) * (normal > 0)
    values = np.column_stack(
        [
            positive,
            over,
            np.abs(point.terminal_powers[leading]) / 1000.0 * ratio(over, normal),
            100.0 * ratio(peak, normal),
            100.0 * ratio(peak, emergency),
            negative,
            100.0 * ratio(negative, positive),
            zero,
            100.0 * ratio(zero, positive),
        ]
    )
    is_over = (np.maximum(normal, emergency) > 0) & (peak > np.minimum(normal, emergency))
    pattern = ", 1, %8.2f, %8.2f, %10.2f" + ", %8.1f" * 6
    header = (
        "Element, Terminal,  I1, AmpsOver, kVAOver, %Normal, %Emergency, I2, %I2/I1, I0, %I0/I1"
    )
    rows = [
        quoted_name(branches[row]).ljust(22) + repeated(pattern, values[row])
        for row in np.flatnonzero(is_over)
    ]
    request.write("EXP_OVERLOADS.csv", lines(header, rows), 0)


@report("Export", "Capacity")
def capacity(request: Request) -> None:
    """The highest phase current of each branch, in percent of its ratings."""
    point = request.operating_point()
    terminals, customers = point.terminals, customer_counts(request)
    leading = terminals.leading(point.branches)
    peak, power = point.peak_amps[leading], point.terminal_powers[leading] / 1000.0
    owners = terminals.owner[leading]
    ratings = point.seasonal_ratings[owners] * point.ratings[owners].all(axis=1, keepdims=True)
    values = np.column_stack(
        [
            peak,
            100.0 * ratio(np.column_stack([peak, peak]), ratings),
            power.real,
            power.imag,
            np.reshape([customers.get(each, (0, 0)) for each in point.branches], (-1, 2)),
            terminals.phases[leading],
            point.bus_bases[terminals.bus[leading]] / 1000.0,
        ]
    )
    pattern = ", %10.6g, %8.2f, %8.2f, %10.6g, %10.6g, %d, %d, %d, %.3g"
    header = (
        "Name, Imax, %normal, %emergency, kW, kvar, NumCustomers, TotalCustomers, NumPhases, kVBase"
    )
    rows = [
        bare_name(element) + repeated(pattern, row)
        for element, row in zip(point.branches, values, strict=True)
    ]
    request.write("EXP_CAPACITY.csv", lines(header, rows), 0)
