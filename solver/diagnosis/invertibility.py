"""The conditions under which the Y-Bus has an inverse, tested element by element."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import splu

from dssflow.model.core.arrays import Flags, Phasors, Reals
from dssflow.model.core.errors import SingularError
from dssflow.model.core.matrices import NOT_SYMMETRIC
from dssflow.model.lines.line import Line
from dssflow.model.transformers.tapped import TappedTransformer
from dssflow.solver.flow.network import Network
from dssflow.solver.ybus.factor import dead_nodes
from dssflow.solver.ybus.floating import floating_nodes

from .findings import Finding, about, listed

_ROUNDING = 1e-9
_NO_LOSS = 1e-14
_MOST_EXPLAINED = 5


def asymmetries(network: Network) -> Iterator[Finding]:
    for warning in network.model.warnings:
        if NOT_SYMMETRIC in warning.message:
            name = warning.message.partition(": ")[0]
            fix = "make the two triangles agree, or give the lower one alone"
            yield Finding("asymmetry", warning.message, fix, name, warning.location)
    for group in network.groups:
        skew = np.abs(group.total - group.total.transpose(0, 2, 1)).max(axis=(1, 2))
        for row in np.flatnonzero(skew > 1e-5 * np.abs(group.total).max(axis=(1, 2))).tolist():
            yield about(
                group.elements[row],
                "asymmetry",
                "its admittance is not symmetric, so the Y-Bus is not sure to have an inverse",
                "unless it stands for a rotating machine, make Z2 equal to Z1",
            )


def resistances(network: Network) -> Iterator[Finding]:
    """A line must lose power at every current. Anything else may be lossless, but not gain."""
    for group in network.groups:
        gains = _least_loss(group.total) < -_ROUNDING
        lossless = np.zeros_like(gains)
        if isinstance(group.elements[0], Line):
            order = group.total.shape[-1] // 2
            lossless = _least_loss(-group.total[:, :order, order:]) < _NO_LOSS
            lossless &= np.array([not line.opened for line in group.elements])
        for row in np.flatnonzero(gains | lossless).tolist():
            element, effect = group.elements[row], "gives power" if gains[row] else "has no loss"
            fault = f"its resistance is not positive definite: at some currents it {effect}"
            fix = "give it positive resistances, and mutual ones smaller than each phase's own"
            yield about(element, "resistance", fault, fix)


def _least_loss(y: Phasors) -> Reals:
    """The smallest eigenvalue of each conductance, against the size of its admittance."""
    scale = np.sqrt(np.abs(y).max(axis=2)) + 1e-150
    scaled = y / scale[:, :, None] / scale[:, None, :]
    return np.asarray(np.linalg.eigvalsh(scaled + scaled.conj().transpose(0, 2, 1))[:, 0] / 2.0)


def floating(network: Network, *, loads: bool) -> Flags:
    stamps = network.branch_stamps() + (network.leg_stamps() if loads else [])
    return floating_nodes(stamps, dead_nodes(network.matrix(stamps), network.source_nodes))


def ungrounded(network: Network, is_floating: Flags, effect: str) -> list[Finding]:
    """Name the windings on floating nodes, or failing that, any element there."""
    numbering, flags = network.numbering, np.append(is_floating, False)
    touching = [each for each in numbering.spans if flags[numbering.nodes_of(each)].any()]
    found = []
    for unit in touching:
        if isinstance(unit, TappedTransformer):
            terminals = numbering.nodes_of(unit).reshape(unit.windings, -1)
            for winding in np.flatnonzero(flags[terminals].any(axis=1)).tolist():
                names = listed(numbering.names[node] for node in terminals[winding] if flags[node])
                message = (
                    f"winding {winding + 1} ({unit.conns[winding]}) has no ground reference at "
                    f"{names}, {effect}"
                )
                found.append(about(unit, "floating", message, _grounding_fix(unit)))
    if found or not touching:
        return found
    names = listed(numbering.names[node] for node in np.flatnonzero(is_floating))
    message = f"there is no ground reference at {names}, {effect}"
    fix = "connect those nodes to a supplied phase or, through a Reactor, to ground"
    return [about(touching[0], "floating", message, fix)]


def _grounding_fix(unit: TappedTransformer) -> str:
    if unit.model.options.antifloat == "epsilon":
        return "Set Epsilon=1e-6, or ground the winding"
    return "give it ppm_antifloat=1 or more, ground the winding, or Set Epsilon=1e-6"


def singular_error(network: Network, is_floating: Flags) -> SingularError:
    """One error with every cause; the first gives it its place."""
    causes = ungrounded(network, is_floating, "so its voltage to ground is undetermined")
    first, *others = causes or [*_cancelling(network), *resistances(network)]
    also = [f"also {each.location}: {each.message}" for each in others[:_MOST_EXPLAINED]]
    hint = "\n  ".join([first.fix, *also])
    return SingularError(f"the Y-Bus is singular: {first.message}", first.location, hint)


def _cancelling(network: Network) -> Iterator[Finding]:
    """Admittances that cancel leave a voltage that needs no current. Find where it is."""
    numbering = network.numbering
    stamps = [*network.branch_stamps(), *network.leg_stamps()]
    sizes = network.matrix(each._replace(y=np.abs(each.y) + 0j) for each in stamps)
    live = ~dead_nodes(sizes, network.source_nodes)
    scale = diags_array(live / np.sqrt(np.abs(sizes.diagonal()) + 1e-300))
    shift = diags_array(np.where(live, 1e-13 + 1e-13j, 1.0))
    pattern = np.exp(1j * np.arange(numbering.size) ** 2.0)
    try:
        pattern = splu(csc_array(scale @ network.matrix() @ scale + shift)).solve(pattern)
    except RuntimeError:
        pattern = ~np.isfinite(sizes.diagonal())
    node = int(np.abs(pattern).argmax())
    there = [each for each in numbering.spans if node in numbering.nodes_of(each)]
    message = (
        f"the admittances of {listed(each.full_name for each in there)} cancel at "
        f"{numbering.names[node]}"
    )
    fix = "look for a resonance without loss, a negative impedance, or one far below the others"
    yield about(there[-1], "singular", message, fix) if there else Finding("singular", message, fix)
