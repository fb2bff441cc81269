"""The variables of the devices that have a DynamicEq, as arrays."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dssflow.model.core.arrays import Indices, Reals
from dssflow.model.power.dynamicexp import DynamicExp
from dssflow.model.power.equation_user import EquationUser

if TYPE_CHECKING:
    from .bank import Bank, Solved

_OF_TERMINAL = frozenset({"vmag", "vang", "imag", "iang"})


class Equations:
    """`values` and `rates` are [variable, column], with a column for each of `users`.

    A device with equations for each phase is given once for each.
    """

    def __init__(self, users: Sequence[EquationUser], outputs: int) -> None:
        self._users = users
        self._names = [_checked(user, outputs).varnames for user in users]
        self.values: Reals = np.zeros((max(map(len, self._names)), len(users)))
        self.rates: Reals = np.zeros_like(self.values)
        tied, members = defaultdict(list), defaultdict(list)
        for column, (user, names) in enumerate(zip(users, self._names, strict=True)):
            members[user.dynamiceq].append(column)
            for row, name in enumerate(names):
                self.values[row, column], self.rates[row, column] = user.reading(name)
                if name in user.inputs:
                    tied[user.inputs[name]].append((row, column))
        self._tied = {quantity: tuple(np.array(places).T) for quantity, places in tied.items()}
        self._groups = [
            (
                each.equations,
                {name: row for row, name in enumerate(each.varnames)},
                slice(None) if len(members) == 1 else np.array(columns),
            )
            for each, columns in members.items()
            if each
        ]
        rows = [list(map(names.index, user.dynout[:outputs])) for user, names in self._pairs()]
        # Indexes `values` and `rates` as [output, column].
        self.outputs: tuple[Indices, Indices] = np.array(rows).T, np.arange(len(users))

    def _pairs(self) -> zip[tuple[EquationUser, tuple[str, ...]]]:
        return zip(self._users, self._names, strict=True)

    def follows(self, quantity: str) -> bool:
        return quantity in self._tied

    def feed(self, quantity: str, values: Reals) -> None:
        """Set the variables that are tied to a quantity, from its value for each column."""
        if places := self._tied.get(quantity):
            self.values[places] = values[places[1]]

    def feed_terminals(self, bank: Bank[Any], rows: Indices, frame: Solved) -> None:
        """VMag, VAng, IMag and IAng: of the phase that carries most, and in radians.

        `rows` say where each column's device is in its bank.
        """
        if _OF_TERMINAL.isdisjoint(self._tied):
            return
        voltages, drawn = frame.voltages[-1], frame.drawn(bank)[-1]
        phases = bank.column("phases")[rows, None].astype(np.intp)
        legs = bank.first_leg[rows, None] + np.minimum(np.arange(phases.max()), phases - 1)
        amps = np.zeros(bank.conductors.max() + 2, complex)
        np.add.at(amps, bank.conductors, drawn[:, None] * [1.0, -1.0])
        amps[-1] = 0.0
        lines = amps[bank.conductors[legs, 0]]
        most = np.arange(len(rows)), abs(lines).argmax(axis=1)
        for letter, phasors in ("v", voltages[bank.plus[legs[most]]]), ("i", lines[most]):
            self.feed(f"{letter}mag", abs(phasors))
            self.feed(f"{letter}ang", np.angle(phasors))

    def solve(self) -> None:
        """Work out the rates from the values."""
        for equations, rows, columns in self._groups:
            values = dict(zip(rows, self.values[:, columns], strict=False)).__getitem__
            for equation in equations:
                self.rates[rows[equation.variable], columns] = equation.rate(values)

    def variables(self, column: int) -> Reals:
        """As `variable_names` lists them."""
        count = len(self._names[column])
        return np.column_stack([self.values[:count, column], self.rates[:count, column]]).ravel()

    def store(self) -> None:
        """Of a device that has several columns, the last is kept."""
        for column, (user, names) in enumerate(self._pairs()):
            pairs = zip(
                self.values[:, column].tolist(), self.rates[:, column].tolist(), strict=True
            )
            user.equation_values = dict(zip(names, pairs, strict=False))


def _checked(user: EquationUser, outputs: int) -> DynamicExp:
    equations = user.dynamiceq
    assert equations
    if len(user.dynout) < outputs or not set(user.dynout) <= set(equations.states):
        wanted = "its speed and its angle" if outputs == 2 else "its current"
        raise user.invalid(
            f"DynOut must name the states of {equations.full_name} that are {wanted}"
        )
    if idle := [name for name in equations.states if name not in user.dynout[:outputs]]:
        user.warn_at_definition(
            f"as in OpenDSS, only its DynOut is integrated, so {idle[0]} stays as it is"
        )
    return equations
