"""The circuit's matrices, with named nodes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import LinearOperator

from dssflow.model.core.arrays import Flags, Phasors, Reals
from dssflow.model.core.element import Admittance, Connected, Conversion
from dssflow.model.core.errors import DSSError, ModelError, SingularError, UnknownNameError, suggest
from dssflow.model.core.names import fold
from dssflow.model.transformers.regulator import Regulator
from dssflow.session import Session
from dssflow.solver.analysis.partition import (
    Sparse,
    branch_stamps,
    impedance_load_stamps,
    slack,
    without_inner_nodes,
)
from dssflow.solver.diagnosis.invertibility import singular_error
from dssflow.solver.flow.element_y import stamped_legs
from dssflow.solver.flow.network import Network
from dssflow.solver.ybus.factor import Factor, dead_nodes
from dssflow.solver.ybus.floating import floating_nodes
from dssflow.solver.ybus.numbering import GROUND
from dssflow.solver.ybus.stamps import Stamp, assemble, leg_stamp


@dataclass(frozen=True, eq=False)
class YBus:
    """An admittance matrix, and the node of each row and column."""

    matrix: Sparse = field(repr=False)
    nodes: list[str] = field(repr=False)
    #: [circuit node, node]: gives every voltage of `circuit.nodes`, eliminated ones included.
    recovery: Sparse = field(repr=False)

    def __repr__(self) -> str:
        return f"<YBus of {len(self.nodes)} nodes, {self.matrix.nnz} entries>"


class PrimitiveY(NamedTuple):
    """Siemens between an element's conductors, and the node of each; "bus.0" is ground."""

    matrix: Phasors
    nodes: list[str]


class Gains(NamedTuple):
    """v1 = av v2 + z i1 and i1 = ai i2, for the current i1 that enters and i2 that leaves."""

    av: Reals
    ai: Reals
    z: Phasors


@dataclass(frozen=True, eq=False, repr=False)
class Partition:
    """The network split at the slack bus: (y + y_l) v + y_ns v_s = i, and so v = z i + w."""

    nodes: list[str]
    slack_nodes: list[str]
    y: Sparse
    y_ns: Sparse
    y_sn: Sparse
    y_ss: Sparse
    #: The constant-impedance share of the loads.
    y_l: Sparse
    #: The voltage behind the source's impedance.
    v_s: Phasors
    #: [circuit node, nodes and then slack nodes]: gives every voltage of `circuit.nodes`.
    recovery: Sparse
    _dead: Flags
    _singular: SingularError | None

    def __repr__(self) -> str:
        return f"<Partition of {len(self.nodes)} nodes and {len(self.slack_nodes)} slack nodes>"

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_factor"}

    @cached_property
    def _factor(self) -> Factor:
        if self._singular:
            raise self._singular
        return Factor(csc_array(self.y + self.y_l), self._dead)

    def _apply(self, currents: ArrayLike, *, adjoint: bool = False) -> Phasors:
        if not self.nodes:
            return np.asarray(currents, complex)
        columns = np.asarray(currents, complex).reshape(len(self.nodes), -1)
        lu: Any = self._factor.lu  # its stubs lack the second argument
        return np.asarray(lu.solve(columns * ~self._dead[:, None], "H" if adjoint else "N"))

    @property
    def z(self) -> LinearOperator[np.complex128]:
        """The inverse of y + y_l as an operator: `z @ currents`. It is never formed."""

        def adjoint(currents: ArrayLike) -> Phasors:
            return self._apply(currents, adjoint=True)

        return LinearOperator(
            self.y.shape, self._apply, adjoint, self._apply, np.complex128, adjoint
        )

    @property
    def w(self) -> Phasors:
        """The no-load voltage: that with no load but y_l."""
        return self._apply(-np.asarray(self.y_ns @ self.v_s)).ravel()

    def z_columns(self, nodes: str | Sequence[str]) -> Phasors:
        """The columns of Z for nodes such as "bus.1", as [node, chosen node]."""
        chosen = [nodes] if isinstance(nodes, str) else list(nodes)
        index = {name: row for row, name in enumerate(self.nodes)}
        unit = np.zeros((len(index), len(chosen)), complex)
        for column, name in enumerate(chosen):
            row = index.get(fold(str(name)))
            if row is None:
                raise UnknownNameError(f"Z has no column '{name}'", hint=suggest(str(name), index))
            unit[row, column] = 1.0
        return self._apply(unit) if chosen else unit


class _Reduction:
    """Takes stamps to a matrix over the nodes that are kept, in siemens or per unit."""

    def __init__(self, network: Network, per_unit: bool, base_kva: float) -> None:
        self._network = network
        self.kept, expansion = without_inner_nodes(network)
        self.nodes = [network.numbering.names[node] for node in self.kept]
        self.bases = _base_volts(network) if per_unit else np.ones(network.numbering.size)
        if not 0.0 < base_kva < np.inf:
            raise DSSError(f"base_kva must be positive, not {base_kva}")
        self._volt_amperes = 1000.0 * base_kva / 3.0 if per_unit else 1.0
        self._expansion = csc_array(expansion @ diags_array(self.bases[self.kept]))
        self.recovery = csc_array(diags_array(1.0 / self.bases) @ self._expansion)

    def matrix(self, stamps: list[Stamp]) -> Sparse:
        whole = self._network.matrix(stamps)
        siemens = self._expansion.T @ whole @ self._expansion
        reduced = csc_array(siemens / self._volt_amperes, dtype=np.complex128)
        reduced.sort_indices()
        return reduced


def _base_volts(network: Network) -> Reals:
    bases = network.numbering.base_volts(network.model.kv_bases)
    if not bases.all():
        raise ModelError(
            f"node {network.numbering.names[bases.argmin()]} has no voltage base, so no per unit",
            hint="end the script with Set VoltageBases=[...] and CalcVoltageBases",
        )
    return bases


class MatrixMethods(Session):
    def ybus(
        self,
        *,
        loads: bool = True,
        source: bool = True,
        per_unit: bool = False,
        base_kva: float = 1000.0,
    ) -> YBus:
        """The bus admittance matrix, at the present taps and switch positions.

        `loads` includes the admittance that stands for each load, generator and inverter, and
        `source` that of the voltage sources; with both it is OpenDSS's system Y. Per unit is on
        each bus's voltage base and on `base_kva` for three phases.
        """
        with self._acting() as interpreter:
            network = interpreter.simulation.network
            reduction = _Reduction(network, per_unit, base_kva)
            stamps = branch_stamps(network, source=source) + (network.leg_stamps() if loads else [])
            return YBus(reduction.matrix(stamps), reduction.nodes, reduction.recovery)

    def partition(self, *, per_unit: bool = False, base_kva: float = 1000.0) -> Partition:
        """The Y-Bus split at the buses of the voltage sources, with Y_L, Z and w."""
        with self._acting() as interpreter:
            network, hours = interpreter.simulation.network, interpreter.model.options.hours
            reduction = _Reduction(network, per_unit, base_kva)
            fed, volts = slack(network, hours)
            is_slack = np.isin(reduction.kept, fed)
            if is_slack.sum() < len(fed):
                raise ModelError("the slack bus is the load side of an ideal regulator")
            rest, slack_rows = np.flatnonzero(~is_slack), np.flatnonzero(is_slack)
            branches = branch_stamps(network, source=False)
            loads = impedance_load_stamps(network, hours)
            net = reduction.matrix(branches)
            dead = dead_nodes(network.matrix(branches + loads), fed)
            holding = Stamp(fed[:, None], np.ones((len(fed), 1, 1), complex))
            floating = floating_nodes([*branches, *loads, holding], dead)
            return Partition(
                nodes=[reduction.nodes[row] for row in rest],
                slack_nodes=[reduction.nodes[row] for row in slack_rows],
                y=net[rest][:, rest],
                y_ns=net[rest][:, slack_rows],
                y_sn=net[slack_rows][:, rest],
                y_ss=net[slack_rows][:, slack_rows],
                y_l=reduction.matrix(loads)[rest][:, rest],
                v_s=volts / reduction.bases[fed],
                recovery=reduction.recovery[:, np.concatenate([rest, slack_rows])],
                _dead=dead[reduction.kept[rest]],
                _singular=singular_error(network, floating) if floating.any() else None,
            )

    def primitive_y(self, element: str) -> PrimitiveY:
        """What "Class.name" adds to the Y-Bus, conductor by conductor."""
        with self._acting() as interpreter:
            network, found = interpreter.simulation.network, interpreter.model.element(element)
            numbering = network.numbering
            if not isinstance(found, Connected) or found not in numbering.spans:
                raise ModelError(f"{found.full_name} is disabled, or has no terminals")
            if network.ties and found in network.ties.elements:
                raise ModelError(
                    f"{found.full_name} has a phase without impedance, so it has no primitive Y",
                    hint="ybus() holds it together with what it feeds",
                )
            span = numbering.spans[found]
            places = zip(
                numbering.conductor_bus[span], numbering.conductor_number[span], strict=True
            )
            nodes = [f"{numbering.buses[bus]}.{number}" for bus, number in places]
            return PrimitiveY(_primitive(network, found), nodes)

    def regulator_gains(self, name: str) -> Gains:
        """The gain and impedance matrices of a Regulator, at its present taps."""
        with self._acting() as interpreter:
            model = interpreter.model
            found = model.find(Regulator, fold(name).removeprefix("regulator."))
            ohms = np.diag(found.impedances(model.options))
            return Gains(found.voltage_gain(), found.current_gain(), ohms)


def _primitive(network: Network, element: Connected) -> Phasors:
    span = network.numbering.spans[element]
    size = span.stop - span.start
    y = np.zeros((size, size), complex)
    if isinstance(element, Admittance):
        group, row = network.places[element]
        y += network.groups[group].total[row]
    if isinstance(element, Conversion):
        conductors, stamped = stamped_legs(network, element)
        ends = np.where(conductors < 0, GROUND, conductors - span.start)
        y += assemble([leg_stamp(ends[:, 0], ends[:, 1], stamped)], size).toarray()
    return y
