"""A bank's own law as a function of its legs' voltages and its state, and the slopes of that.

The slopes are differences of the law itself, so they hold for every class, model and range.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.core.errors import UnsupportedError
from dssflow.solver.flow.acceleration import internal_states
from dssflow.solver.flow.kernel import several
from dssflow.solver.injections.bank import Bank, Demand

from .parts import Matrix

# Of an input's size. The differences are of second order, so rounding leaves about 1e-9.
_STEP = 1e-6
_STEPS_EACH_WAY = np.array([1.0, 2.0, -1.0, -2.0])
_SHAKE, _UNMOVED = 1e-3, 1e-10


def may_adjust(bank: Bank[Any]) -> bool:
    return type(bank).adjust is not Bank.adjust


class Response:
    """Its inputs are the volts of each leg, and then any state that the iteration moves.

    Its outputs are the amperes drawn, and then minus the state that the iteration would go on to.
    """

    def __init__(self, bank: Bank[Any], demand: Demand, voltages: Phasors) -> None:
        self.bank, self._demand = bank, demand
        self.state: Phasors = np.hstack(
            [[], *(each[0] for each in internal_states({bank: demand}))]
        )
        self.inputs: Phasors = np.append(bank.across(voltages)[0], self.state)
        legs, elements = len(bank.owner), np.arange(len(bank.elements))
        # A state is held leg by leg, or element by element in one or more rounds.
        keepers = bank.owner if len(self.state) == legs else np.resize(elements, len(self.state))
        self._owner: Indices = np.append(bank.owner, keepers)
        order = np.argsort(self._owner, kind="stable")
        self._place: Indices = np.argsort(order) - self._owner[order].searchsorted(self._owner)
        # [element, place]: which input or output that is, or -1.
        self._members: Indices = np.full((len(elements), self._place.max() + 1), -1)
        self._members[self._owner, self._place] = np.arange(len(self.inputs))
        # Each input's size is its own, or that of its element's highest leg voltage.
        self.sizes: Reals = np.maximum(np.abs(self.inputs), 1.0)
        self.sizes[:legs] = np.maximum.reduceat(self.sizes[:legs], bank.first_leg[:-1])[bank.owner]
        self._refuse_hidden_inputs()

    def __call__(self, inputs: Phasors) -> Phasors:
        """[scenario, output] for [scenario, input]."""
        count, legs = len(inputs), len(self.bank.owner)
        if not len(self.state):
            return self.bank.drawn(inputs, self._demand.rows(np.zeros(count, np.intp)))
        inputs = inputs[several(np.arange(count))]
        volts, state = inputs[:, :legs], inputs[:, legs:]
        demand = Demand(self._demand.value.repeat(len(inputs), axis=0), state)
        amps = self.bank.drawn(volts, demand)
        self.bank.adjust(volts, demand)
        return np.hstack([amps, -state])[:count]

    def slopes(self, inputs: Phasors) -> tuple[Matrix, ...]:
        """[output, input]: the change for the real part of each input, and for the imaginary.

        Elements do not sense each other, so one input of every element is moved at once.
        """
        legs, places = len(self.bank.owner), self._members.shape[1]
        steps = _STEP * self.sizes
        centre = self(inputs[None])[0]
        columns = self._members[self._owner].T  # [place, output]
        slopes = np.empty((2, places, len(inputs)), complex)
        for place, moved in enumerate(columns):
            for part, direction in enumerate((1.0, 1j)):
                move = direction * steps * (self._place == place)
                changes = self(inputs + _STEPS_EACH_WAY[:, None] * move) - centre
                slopes[part, place] = _within_range(changes) / steps[moved]
        is_entry = columns >= 0
        slopes *= is_entry
        for part, of_outputs in enumerate((slopes.real, slopes.imag)):
            # A state that the iteration only hands on stays where it is.
            own = of_outputs[part, self._place[legs:], np.arange(legs, len(inputs))]
            is_alone = np.count_nonzero(of_outputs[..., legs:], axis=(0, 1)) == 1
            of_outputs[..., legs:] *= ~(is_alone & np.isclose(own, -1.0))
        where = np.nonzero(is_entry)[1], columns[is_entry]
        shape = len(inputs), len(inputs)
        return tuple(csr_array((each[is_entry], where), shape=shape) for each in slopes)

    def _refuse_hidden_inputs(self) -> None:
        """Shake half of the elements in each of several ways, and the others must not change."""
        bank, inputs = self.bank, self.inputs
        bits = np.arange((len(bank.elements) - 1).bit_length())[:, None]
        has_bit = self._owner >> bits & 1 > 0
        is_shaken = np.vstack([has_bit, ~has_bit, np.zeros(len(inputs), bool)])
        shake = _SHAKE * self.sizes * np.exp(1j * np.arange(len(inputs)))
        before = self(inputs[None])
        if may_adjust(bank):
            volts = (inputs + shake)[None, : len(bank.owner)]
            bank.adjust(volts, self._demand.rows(np.zeros(1, np.intp)))
        changes = np.abs(self(inputs + is_shaken * shake) - before)
        is_hidden = ~(changes <= _UNMOVED * (1.0 + np.abs(before))) & ~is_shaken
        if is_hidden.any():
            element = bank.elements[self._owner[is_hidden.any(axis=0).argmax()]]
            raise UnsupportedError(
                f"{element.full_name}: its current follows more than the voltages at its "
                "terminals, so sensitivities and hosting capacity are not supported",
                element.location,
            )


def _within_range(changes: Phasors) -> Phasors:
    """The change for one step, from the side that bends less, and so crosses no range's edge."""
    near, far = changes[::2], changes[1::2]
    ahead, behind = 2.0 * near - 0.5 * far
    bend_ahead, bend_behind = np.abs(far - 2.0 * near)
    return np.asarray(np.where(bend_ahead <= bend_behind, ahead, -behind))
