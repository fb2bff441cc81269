"""Devices whose differential equations a DynamicExp can replace."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Self

from dssflow.model.core.element import Element
from dssflow.model.core.errors import ScriptError, UnknownNameError
from dssflow.model.core.properties import names, reference

from .dynamicexp import DynamicExp
from .one_terminal import OneTerminal

# What a variable may be tied to. The device sets p0, q0 and edp once, when dynamics begins.
QUANTITIES = ("p", "q", "vmag", "vang", "imag", "iang", "s", "p0", "q0", "edp", "kvdc", "mod")
_OWN = ("dynamiceq", "dynout", "given", "inputs", "equation_values")


class EquationUser(OneTerminal):
    """Once it has a DynamicEq, a script assigns its variables as if they were properties."""

    dynamiceq: DynamicExp | None = reference("DynamicEq", "DynamicExp", "Equations for dynamics")
    dynout = names("DynOut", "Which variables of DynamicEq are the device's own states")

    # By variable, and replaced whole: what was last assigned, the quantity that it follows, and
    # its present value and rate.
    given: Mapping[str, float | str] = {}
    inputs: Mapping[str, str] = {}
    equation_values: Mapping[str, tuple[float, float]] = {}

    def set_like(self, other: Self | None) -> None:
        """As in OpenDSS, the equations are not copied."""
        own = {name: getattr(self, name) for name in _OWN}
        super().set_like(other)
        if self.dynamiceq is not own["dynamiceq"] and self.dynamiceq:
            self.warn("as in OpenDSS, like= does not copy DynamicEq")
        for name in vars(self).keys() & own.keys():
            setattr(self, name, own[name])

    def set_dynamiceq(self, equations: DynamicExp | None) -> None:
        if equations is not self.dynamiceq:
            self.dynout, self.given, self.inputs, self.equation_values = (), {}, {}, {}
        self.dynamiceq = equations
        for name in equations.varnames if equations else ():
            if meant := self._property_for(name):
                self.warn(f"as in OpenDSS, {name}= sets the property {meant}, not the variable")

    def set_dynout(self, outputs: tuple[str, ...]) -> None:
        if not self.dynamiceq and outputs:
            raise ScriptError("DynOut names variables of a DynamicEq", hint="give that first")
        for name in outputs:
            assert self.dynamiceq
            if self.dynamiceq.variable(name) not in self.dynamiceq.states:
                raise ScriptError(f"{self.dynamiceq.full_name} has no equation for '{name}'")
        self.dynout = tuple(name.lower() for name in outputs)

    def has_variable(self, name: str) -> bool:
        is_known = self.dynamiceq is not None and name.lower() in self.dynamiceq.varnames
        return is_known and not self._property_for(name)

    def _property_for(self, name: str) -> str:
        try:
            return self.declaration(name).name
        except UnknownNameError:
            return ""

    def give(self, name: str, value: float | str) -> None:
        """Set a variable to a number, or tie it to one of `QUANTITIES`."""
        name = name.lower()
        self.given = {**{k: v for k, v in self.given.items() if k != name}, name: value}
        if isinstance(value, str):
            self.inputs = {**self.inputs, name: value.lower()}
        else:
            self.equation_values = {**self.equation_values, name: (value, self.reading(name)[1])}

    def reading(self, name: str) -> tuple[float, float]:
        """The value and the rate of a variable."""
        return self.equation_values.get(name, (0.0, 0.0))


def variable_names(element: Element) -> tuple[str, ...]:
    """Of the state variables that monitors record."""
    if isinstance(element, EquationUser) and element.dynamiceq:
        return tuple(start + name for name in element.dynamiceq.varnames for start in ("", "d"))
    return tuple(getattr(element, "variable_names", ()))


def equation_variables(user: EquationUser) -> list[float]:
    """The values that go with `variable_names`, as the device holds them between solves."""
    assert user.dynamiceq
    return [value for name in user.dynamiceq.varnames for value in user.reading(name)]
