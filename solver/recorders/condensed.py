"""Zone sums of a feeder with few legs, without the current of any branch.

While Y stays the same, every solution is a combination of the network's responses to one ampere
in each leg. A sum of powers is then a small quadratic form in the weights of that combination.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.arrays import Flags, Phasors, Reals
from dssflow.solver.flow.frame import Frame

from .flows import Flows
from .zone_sums import Matrix, ZoneSums

# Responses that differ by less than this, as those of legs on the same nodes do, count as one.
_ALIKE = 1e-13


class Condensed:
    @staticmethod
    def pays(frame: Frame, flows: Flows, steps: int) -> bool:
        """Whether it is worth building, once this many steps have had the frame's Y."""
        legs = frame.network.leg_incidence.shape[1]
        is_small = 0 < legs**2 <= int((flows.size**2).sum())
        return is_small and steps >= 2 * legs and frame.groups is frame.network.groups

    def __init__(
        self, frame: Frame, flows: Flows, sums: ZoneSums, of_cores: Matrix[np.complex128]
    ) -> None:
        network = frame.network
        counts = np.cumsum([len(bank.owner) for bank in network.banks.values()])
        responses = network.voltages_for(np.hsplit(np.eye(counts[-1], dtype=complex), counts[:-1]))
        self._ports = np.flatnonzero(np.diff(network.leg_incidence.indptr))
        self._to_weights = np.linalg.pinv(responses[:, self._ports], _ALIKE)

        voltages = np.ascontiguousarray(responses.T)
        volts, amps = voltages[flows.nodes], flows.amps(frame, voltages)
        parts: list[tuple[Any, Any, Any]] = [
            (sums.of_branches @ sums.gather, volts, amps),
            (sums.of_zero_sequence, sums.phase_sums @ volts, sums.phase_sums @ amps),
            (of_cores, volts[flows.core_rows], flows.core_amps(frame, voltages)),
        ]
        forms, shares = [], []
        for matrix, left, right in parts:
            # Conductors that count alike in every register share one form.
            columns = matrix.tocsc()
            marks = columns.T @ np.sqrt(np.arange(2.0, matrix.shape[0] + 2) + np.pi)
            for mark in np.unique(marks[marks != 0]):
                alike = np.flatnonzero(marks == mark)
                forms.append(left[alike].T @ right[alike].conj())
                shares.append(columns[:, alike[:1]].toarray())
        self._forms, self._shares = np.hstack(forms), np.hstack(shares)
        self._loading = flows.loading(amps)
        self._reach = np.abs(self._loading)

    def sums(self, frame: Frame) -> tuple[Reals, Flags]:
        """Rates [meter and register, step], and the steps in which some branch is overloaded."""
        weights = frame.voltages[:, self._ports] @ self._to_weights
        halves = (weights @ self._forms).reshape(len(frame), -1, weights.shape[1])
        powers = (halves @ weights.conj()[:, :, None])[:, :, 0]
        return (self._shares @ powers.T).real, self._is_overloaded(weights)

    def _is_overloaded(self, weights: Phasors) -> Flags:
        mean = weights.mean(axis=0)
        bound = np.abs(self._loading @ mean) + self._reach @ np.abs(weights - mean).max(axis=0)
        return np.asarray((np.abs(self._loading[bound > 1.0] @ weights.T) > 1.0).any(axis=0))
