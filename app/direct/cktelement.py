"""The active circuit element, of whatever class."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from dssflow.dssparse.commands.switching import switch_conductors
from dssflow.model.core.element import CircuitElement, Connected
from dssflow.model.core.errors import DSSError, ScriptError, UnsupportedError
from dssflow.model.core.names import fold
from dssflow.model.core.registry import element_class
from dssflow.model.power.equation_user import variable_names
from dssflow.solver.analysis.roles import (
    PROTECTION,
    controls_by_element,
    is_pc,
    is_pd,
    protection_among,
)
from dssflow.solver.analysis.variables import state_variables

from . import enums, quantities
from .accessors import name_of, of_solution, put_property
from .arrays import given_number, pairs
from .context import Context, NothingActiveError
from .generation import STORAGE_STATES
from .interface import GET, Interface, text_of
from .objects import styled_names
from .roles import Layout, value_of
from .terminals import Terminals
from .topology import feeder_tree

_SETTABLE_VARIABLES = {"Irradiance": "Irradiance", "kWh": "kWhStored", "State": "State"}


def _active(context: Context) -> CircuitElement:
    return context.element


def _if_enabled(context: Context) -> CircuitElement | None:
    return context.element if context.element.enabled else None


def _controls(context: Context) -> dict[CircuitElement, list[CircuitElement]]:
    return controls_by_element(context.model)


class CktElement(Interface):
    Voltages = of_solution("Voltages", quantities.volts, _active)
    VoltagesMagAng = of_solution("VoltagesMagAng", quantities.polar_volts, _active)
    Currents = of_solution("Currents", quantities.amps, _active)
    CurrentsMagAng = of_solution("CurrentsMagAng", quantities.polar_amps, _active)
    Residuals = of_solution("Residuals", quantities.residuals, _active)
    Powers = of_solution("Powers", quantities.kva, _active)
    TotalPowers = of_solution("TotalPowers", quantities.terminal_kva, _active)
    Losses = of_solution("Losses", quantities.losses, _active)
    SeqVoltages = of_solution("SeqVoltages", quantities.sequence_volt_sizes, _if_enabled)
    CplxSeqVoltages = of_solution("CplxSeqVoltages", quantities.sequence_volts, _if_enabled)
    SeqCurrents = of_solution("SeqCurrents", quantities.sequence_amp_sizes, _if_enabled)
    CplxSeqCurrents = of_solution("CplxSeqCurrents", quantities.sequence_amps, _if_enabled)
    SeqPowers = of_solution("SeqPowers", quantities.sequence_kva, _active)

    def Name(self) -> str:
        return self._context.element.full_name

    def DisplayName(self, name: str = GET) -> Any:
        element, kept = self._element, self._context.kept
        if name is GET:
            return kept.get(("display name", element)) or f"{element.kind}_{element.name}"
        kept["display name", element] = text_of(name)
        return None

    def GUID(self) -> str:
        return self._context.model.identifiers.braced(self._element.full_name)

    def Handle(self) -> int:
        return self._element.place + 1

    def AllPropertyNames(self) -> list[str]:
        return styled_names(self._context, self._element)

    def NumProperties(self) -> int:
        return len(self.AllPropertyNames())

    def NumPhases(self) -> int:
        element = self._context.element
        return (element if isinstance(element, Connected) else Layout(element)).phases

    def NumConductors(self) -> int:
        return Layout(self._context.element).width

    def NumTerminals(self) -> int:
        return len(Layout(self._context.element).specs)

    def BusNames(self, names: Sequence[str] = GET) -> Any:
        if names is GET:
            return list(Layout(self._context.element).specs)
        element, specs = self._connected, [fold(text_of(name).strip()) for name in names]
        if len(specs) != len(element.bus_specs()):
            raise ScriptError(f"{element.full_name} has {len(element.bus_specs())} terminals")
        with self._context.editing(element):
            if hasattr(element, "buses"):
                element.declaration("Buses").set(element, tuple(specs))
            else:
                for terminal, spec in enumerate(specs, 1):
                    element.declaration(f"Bus{terminal}").set(element, spec)
        return None

    def NodeOrder(self) -> list[int]:
        return self._context.survey.conductor_numbers[self._places]

    def NodeRef(self) -> list[int]:
        """Rows of Y, counted from 1; 0 for ground."""
        return self._context.survey.conductor_rows[self._places]

    def Enabled(self, value: bool = GET) -> Any:
        element = self._element
        if value is GET:
            return element.enabled
        return put_property(self._context, element, element.declaration("Enabled"), value)

    def NormalAmps(self, amps: float = GET) -> Any:
        return self._rating("NormAmps", amps)

    def EmergAmps(self, amps: float = GET) -> Any:
        return self._rating("EmergAmps", amps)

    def Open(self, Term: int, Phs: int) -> None:
        with self._context._acting():
            switch_conductors(self._connected, Term, Phs, closed=False)

    def Close(self, Term: int, Phs: int) -> None:
        with self._context._acting():
            self._connected.switch_terminal(Term, Phs, closed=True)

    def IsOpen(self, Term: int, Phs: int) -> bool:
        element = self._element
        if not isinstance(element, Connected):
            return False
        conductors = [Phs] if Phs else range(1, element.conductors() + 1)
        return not all(element.is_closed(Term, conductor) for conductor in conductors)

    def IsIsolated(self) -> bool:
        return self._element not in self._context.derived(feeder_tree).reached

    def PhaseLosses(self) -> list[float]:
        context = self._context
        layout, kva = (
            Layout(context.element),
            context.readings.read(quantities.kva, context.element),
        )
        return [sum(kva[place :: 2 * layout.width]) for place in range(2 * layout.phases)]

    def YPrim(self) -> list[float]:
        y = Terminals(self._context, self._element).primitive()
        return [0.0] if y is None else pairs(y.T)

    def NumControls(self) -> int:
        return len(self._controls)

    def Controller(self, idx: int) -> str:
        return name_of(
            self._controls[idx - 1] if 0 < idx <= len(self._controls) else None, full=True
        )

    def HasVoltControl(self) -> bool:
        return any(each.kind in ("RegControl", "CapControl") for each in self._controls)

    def HasSwitchControl(self) -> bool:
        return any(each.kind == "SwtControl" for each in self._controls)

    def HasOCPDevice(self) -> bool:
        return bool(protection_among(self._controls))

    def OCPDevIndex(self) -> int:
        return next((n for n, each in enumerate(self._controls, 1) if each.kind in PROTECTION), 0)

    def OCPDevType(self) -> enums.OCPDevType:
        number = self.OCPDevIndex()
        return enums.OCPDevType[self._controls[number - 1].kind if number else "none"]

    def EnergyMeter(self) -> str:
        """The meter that sits on this element."""
        meters = self._context.model.enabled(element_class("EnergyMeter"))
        return next((m.name for m in meters if value_of(m, "Element") is self._element), "")

    def AllVariableNames(self) -> list[str]:
        return [name for name, _ in self._variables]

    def AllVariableValues(self) -> list[float]:
        return [value for _, value in self._variables]

    def Variable(self, MyVarName: str) -> float:
        """By its name, or the start of that."""
        start = text_of(MyVarName).lower()
        for name, value in self._variables:
            if name.lower().startswith(start):
                return value
        raise DSSError(f"{self._element.full_name} has no variable '{start}'")

    def Variablei(self, Idx: int) -> float:
        values = [value for _, value in self._variables]
        if not 1 <= Idx <= len(values):
            raise DSSError(f"{self._element.full_name} has no variable number {Idx}")
        return values[Idx - 1]

    def setVariableByName(self, Idx: str, Value: float) -> int:
        """0 when it was set, and 1 when there is no such variable."""
        names, start = [name.lower() for name, _ in self._variables], text_of(Idx).lower()
        number = next((n for n, name in enumerate(names, 1) if name.startswith(start)), 0)
        return self.setVariableByIndex(number, Value)

    def setVariableByIndex(self, Idx: int, Value: float) -> int:
        element, names = self._element, [name for name, _ in self._variables]
        if not 1 <= Idx <= len(names):
            return 1
        name = names[Idx - 1]
        if hasattr(element, "put_variable"):
            with self._context.editing(element):
                element.put_variable(name, given_number(Value))
            return 0
        if name not in _SETTABLE_VARIABLES:
            raise UnsupportedError(f"the variable {name} of {element.full_name} cannot be set")
        codes = STORAGE_STATES if name == "State" else None
        declared = element.declaration(_SETTABLE_VARIABLES[name])
        put_property(self._context, element, declared, Value, codes)
        return 0

    @property
    def _variables(self) -> list[tuple[str, float]]:
        element: Any = self._element
        if not is_pc(element):
            raise NothingActiveError(f"{element.full_name} has no state variables")
        if not variable_names(element):
            return []
        return state_variables(self._context.network, self._context.frame, element)

    @property
    def _element(self) -> CircuitElement:
        return self._context.element

    @property
    def _connected(self) -> Connected:
        element = self._element
        if not isinstance(element, Connected):
            raise DSSError(f"{element.full_name} has no terminals of its own")
        return element

    @property
    def _places(self) -> slice:
        context = self._context
        element: Any = context.element
        numbering = context.numbering
        places = numbering.spans.get(element) or Layout(element).places(numbering)
        if places is None:
            raise DSSError(f"{element.full_name} is on no nodes", hint="is it disabled?")
        return places

    @property
    def _controls(self) -> list[CircuitElement]:
        return self._context.derived(_controls)[self._element]

    def _rating(self, name: str, amps: float) -> float | None:
        element = self._element
        if amps is GET:
            return float(value_of(element, name)) if is_pd(element) else 0.0
        if is_pd(element):
            with self._context.editing(element, restamp=False):
                set_rating(element, name, given_number(amps))
        return None


def set_rating(element: Any, name: str, amps: float) -> None:
    """A transformer holds its ratings in kVA."""
    if hasattr(element, "amps_per_kva"):
        name, amps = name.replace("Amps", "HkVA"), amps / element.amps_per_kva()
    element.declaration(name).set(element, amps)
