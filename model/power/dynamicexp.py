"""DynamicExp: differential equations that take the place of a device's own."""

from __future__ import annotations

from dssflow.model.core.element import Element
from dssflow.model.core.errors import ScriptError, UnknownNameError, suggest
from dssflow.model.core.properties import choice, integer, names, text

from .equations import OPERATORS, Equation, read_equations


class DynamicExp(Element):
    """Equations in reverse Polish notation, for the DynamicEq of a generator or an inverter."""

    kind = "DynamicExp"

    nvariables = integer("NVariables", 0, "Number of variables", least=0)
    varnames = names("VarNames", "Names of the states, inputs and constants")
    var = text("Var", "", "Make a variable the active one")
    varidx = integer("VarIdx", -1, "Place of the active variable, from 0; it cannot be set")
    expression = text("Expression", "", "As in [speed dt = torque mass /; angle dt = speed]")
    domain = choice("Domain", "time", "time dq", "Accepted; as in OpenDSS, it has no effect")

    equations: tuple[Equation, ...] = ()

    def set_varnames(self, given: tuple[str, ...]) -> None:
        lower = tuple(name.lower() for name in given)
        for place, name in enumerate(lower):
            if name in OPERATORS or name in lower[:place]:
                what = "an operator" if name in OPERATORS else "given twice"
                raise ScriptError(f"'{name}' cannot name a variable, since it is {what}")
        self.varnames = lower

    def set_var(self, name: str) -> None:
        self.var = self.variable(name)

    def get_varidx(self) -> int:
        return self.varnames.index(self.var) if self.var in self.varnames else -1

    def set_varidx(self, place: int) -> None:
        """As in OpenDSS, it follows Var alone."""

    def set_expression(self, expression: str) -> None:
        self.equations = read_equations(expression, self.varnames, self.warn)
        self.expression = expression

    def finish(self) -> None:
        if self.expression:
            self.equations = read_equations(self.expression, self.varnames, lambda _: None)
            if self.nvariables != len(self.varnames):
                self.warn(f"all {len(self.varnames)} VarNames count, whatever NVariables says")

    def variable(self, name: str) -> str:
        if name.lower() not in self.varnames:
            hint = suggest(name, self.varnames)
            raise UnknownNameError(f"{self.full_name} has no variable '{name}'", hint=hint)
        return name.lower()

    @property
    def states(self) -> tuple[str, ...]:
        """The variables that have an equation."""
        return tuple(dict.fromkeys(each.variable for each in self.equations))
