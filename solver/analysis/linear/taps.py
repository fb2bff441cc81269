"""How a regulator's admittances and ties change with one of its taps."""

from __future__ import annotations

import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.errors import UnsupportedError
from dssflow.model.core.model import Model
from dssflow.model.transformers.regcontrol import RegControl
from dssflow.model.transformers.regulator import Regulator
from dssflow.model.transformers.tapped import TappedTransformer
from dssflow.model.transformers.transformer import Transformer
from dssflow.solver.ybus.stamps import primitives
from dssflow.solver.ybus.ties import tie_weights

from .equations import Equations

# A regulator's admittances are huge and nearly cancel, so the differences are of fourth order.
_PARTS_OF_A_STEP = 16
_NUDGES = -2, -1, 1, 2
_WEIGHTS = np.array([1.0, -8.0, 8.0, -1.0]) * _PARTS_OF_A_STEP / 12.0


class TapChanger(NamedTuple):
    unit: TappedTransformer | Regulator
    place: int  # of the winding or, in a Regulator, of the unit

    def nudged(self, parts: int) -> TappedTransformer | Regulator:
        """A copy, with this tap moved by so many parts of a step."""
        unit = copy.copy(self.unit)
        if isinstance(unit, Regulator):
            taps, move = unit.positions() * _PARTS_OF_A_STEP, float(parts)
            unit.step, unit.maxtap = (
                unit.step / _PARTS_OF_A_STEP,
                (unit.maxtap + 1) * _PARTS_OF_A_STEP,
            )
        else:
            taps = np.array(unit.taps)
            move = parts * unit.tap_step(self.place + 1) / _PARTS_OF_A_STEP
        taps[self.place] += move
        unit.taps = tuple(taps.tolist())
        return unit


def tap_changers(model: Model) -> dict[str, TapChanger]:
    """By the name of each RegControl, and as "regulator.name.1" for each unit of a Regulator."""
    found = {
        control.name: TapChanger(control.unit, control.tapwinding - 1)
        for control in model.named(RegControl).values()
        if control.transformer and control.transformer.enabled
    }
    for regulator in model.enabled(Regulator):
        for index in range(len(regulator.positions())):
            found[f"regulator.{regulator.name}.{index + 1}"] = TapChanger(regulator, index)
    return found


def tap_terms(equations: Equations, changer: TapChanger) -> tuple[Phasors, Phasors]:
    """What one step adds, with the unknowns held, to each equation and conductor's amperes."""
    frame, unit = equations.frame, changer.unit
    span, nudged = frame.numbering.spans[unit], list(map(changer.nudged, _NUDGES))
    volts = frame.element_voltages(unit)[0]
    terms = np.zeros(equations.size, complex)
    amps = np.zeros(len(frame.numbering.conductor_node), complex)
    amps[span] = _derivative(primitives(nudged, frame.network.model.options).total) @ volts
    ties = enumerate(frame.ties.ties if frame.ties else (), equations.nodes)
    if own := [row for row, tie in ties if tie.element is unit]:
        weights = _derivative(_tie_weights(nudged))
        amps[span] += equations.solution[own] @ weights
        terms[own] = weights @ volts
    terms += equations.conductor_volts.T @ amps
    return terms, amps


def _derivative(matrices: NDArray[Any]) -> NDArray[Any]:
    return np.tensordot(_WEIGHTS, matrices - matrices[0], 1)


def _tie_weights(nudged: list[TappedTransformer | Regulator]) -> Reals:
    weights = [
        np.array(tie_weights(each)) for each in nudged if isinstance(each, Regulator | Transformer)
    ]
    # With a conductor open, they may have kept different conditions.
    if len(set(map(np.shape, weights))) > 1 or np.ptp(weights, axis=0).max() > 0.1:
        raise UnsupportedError(
            f"{nudged[0].full_name} is ideal and has an open conductor, so the sensitivity to its "
            "tap is not supported",
            nudged[0].location,
        )
    return np.array(weights)
