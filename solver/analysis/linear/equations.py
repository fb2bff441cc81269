"""The equations of a load flow, in the changes from one of its solutions.

The unknowns are the volts of each node, the amperes of each tie of an ideal regulator, and the
banks' states. For changes x, with the banks' inputs moved by `sensing @ x` and their outputs by y,

    linear @ x + spreading @ y + rows @ (amperes that anything else draws) = 0.
"""

from __future__ import annotations

from functools import cached_property
from itertools import accumulate

import numpy as np
from scipy.sparse import block_array, block_diag, csr_array, diags_array, eye_array, vstack

from dssflow.model.core.arrays import Flags, Phasors, Reals
from dssflow.model.core.errors import UnsupportedError
from dssflow.solver.flow.frame import Frame
from dssflow.solver.ybus.stamps import Stamp, assemble

from .parts import Matrix, joined, picking, real_form, split
from .response import Response

# What may be left at a node, of the currents of its legs and of the terms of its branches.
_OF_LEGS, _OF_BRANCHES, _AMPS = 1e-3, 1e-9, 1e-5


class Equations:
    """About a frame of one well converged scenario. Real matrices act on split vectors."""

    def __init__(self, frame: Frame) -> None:
        network, numbering, ties = frame.network, frame.numbering, frame.ties
        self.frame, self.nodes = frame, numbering.size
        self.responses = [
            Response(bank, demand, frame.voltages)
            for bank, demand in frame.demands.items()
            if not bank.is_source
        ]
        self._first_state = self.nodes + (len(ties.ties) if ties else 0)
        self.size = self._first_state + sum(len(each.state) for each in self.responses)
        # [conductor, unknown]: the volts of each conductor, and its amperes through ties.
        self.conductor_volts = picking(numbering.conductor_node, self.size)
        self._tied: Matrix = csr_array(self.conductor_volts.shape, dtype=complex)
        if ties:
            self._tied = ties.weights @ picking(np.r_[self.nodes : self._first_state], self.size)
        tying = self.conductor_volts.T @ self._tied
        branches = assemble(network.branch_stamps(), self.size)
        states = diags_array(1.0 * (np.arange(self.size) >= self._first_state))
        linear, sensing = branches + tying + tying.T + states, self._sensing()

        # Dead nodes, and ties among them, stay at zero.
        self.is_dead: Flags = np.append(network.factor.dead, np.zeros(self.size - self.nodes, bool))
        self.is_dead |= abs(tying.T) @ self.is_dead > 0
        # Turned so, a node's equation has its largest term on the diagonal.
        self.turns: Phasors = np.exp(-1j * np.angle(branches.diagonal())) * ~self.is_dead
        self.rows = real_form(diags_array(self.turns))
        self.linear = real_form(diags_array(self.turns) @ linear + diags_array(1.0 * self.is_dead))
        self.sensing = real_form(sensing)
        self.spreading: Matrix = csr_array(self.rows @ self.sensing.T)

        limits = list(accumulate((len(each.inputs) for each in self.responses), initial=0))
        self._spans = list(map(slice, limits, limits[1:]))
        self._inputs: Phasors = np.hstack([[], *(each.inputs for each in self.responses)])
        self._outputs = self._respond(self._inputs[None])
        self.solution = self._solution()
        self._refuse_other_equations(csr_array(linear), sensing)

    def _sensing(self) -> Matrix:
        blocks, first = [picking(np.empty(0, np.intp), self.size)], self._first_state
        for each in self.responses:
            blocks.append(picking(each.bank.plus, self.size) - picking(each.bank.minus, self.size))
            blocks.append(picking(first + np.arange(len(each.state)), self.size))
            first += len(each.state)
        return csr_array(vstack(blocks))

    def _solution(self) -> Phasors:
        frame, carried = self.frame, np.empty(0, complex)
        if frame.ties:
            untied = Frame(
                frame.network, frame.voltages, frame.hours, frame.demands, frame.converged
            )
            untied.ties = None
            carried = frame.ties.carried(untied.currents)[:, 0]
        return np.hstack(
            [frame.voltages[0, :-1], carried, *(each.state for each in self.responses)]
        )

    def _refuse_other_equations(self, linear: Matrix, sensing: Matrix) -> None:
        """The load flow's answer must solve these equations, or it has terms that they lack."""
        frame = self.frame
        left = linear @ self.solution + sensing.T @ self._outputs[0]
        allowed = np.append(_OF_BRANCHES * (abs(linear) @ np.abs(self.solution)) + _AMPS, 0.0)
        left = np.append(left, 0.0)
        for bank, demand in frame.demands.items():
            amps = (
                demand.value[0] if bank.is_source else bank.stamped * bank.across(frame.voltages)[0]
            )
            for nodes, sign in (bank.plus, 1.0), (bank.minus, -1.0):
                np.add.at(left, nodes, sign * amps * bank.is_source)
                np.add.at(allowed, nodes, _OF_LEGS * np.abs(amps) * (not bank.is_source))
        allowed[:-1] += _OF_LEGS * (abs(sensing.T) @ np.abs(self._outputs[0]))
        is_unmet = ~(np.abs(left) <= allowed)[: self.nodes] & ~self.is_dead[: self.nodes]
        if is_unmet.any():
            raise UnsupportedError(
                f"a device at node {frame.numbering.names[is_unmet.argmax()]} follows no law of "
                "its voltage, so sensitivities and hosting capacity are not supported"
            )

    @cached_property
    def conductor_amps(self) -> Matrix:
        """[conductor, unknown]: the current into each conductor of a branch."""
        stamps = [Stamp(group.conductors, group.total) for group in self.frame.groups]
        primitives = assemble(stamps, self.conductor_volts.shape[0])
        return csr_array(primitives @ self.conductor_volts + self._tied)

    def _respond(self, inputs: Phasors) -> Phasors:
        pairs = zip(self.responses, self._spans, strict=True)
        return np.hstack([inputs[:, :0], *(each(inputs[:, span]) for each, span in pairs)])

    def outputs(self, moves: Reals) -> Reals:
        """The change of the banks' outputs, for changes [input, scenario] of their inputs."""
        return split((self._respond(joined(moves).T + self._inputs) - self._outputs).T)

    def slopes(self, moves: Reals | None = None) -> Matrix:
        """[output, input] of the banks: at the solution, or with their inputs so moved."""
        inputs = self._inputs + (0.0 if moves is None else joined(moves))
        if not self.responses:
            return csr_array(eye_array(0))
        pairs = zip(self.responses, self._spans, strict=True)
        by_bank = (each.slopes(inputs[span]) for each, span in pairs)
        real, imaginary = map(block_diag, zip(*by_bank, strict=True))
        whole = csr_array(block_array([[real.real, imaginary.real], [real.imag, imaginary.imag]]))
        whole.eliminate_zeros()
        return whole
