"""The object model of OpenDSS's COM interface, which DSS-Python has too."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, ClassVar

from dssflow.model.core.errors import DSSError

from .faces import Conversions, Face, build, member, pairs_of, stepping
from .failures import warn_program
from .table import Call, Form, Table

# Where it differs from OpenDSSDirect.py: first the groups, then the calls of each.
_GROUP_NAMES = pairs_of(
    """Basic:DSS Element:DSSElement Executive:DSS_Executive Isource:ISources LoadShape:LoadShapes
    Progress:DSSProgress Properties:DSSProperty PVsystems:PVSystems"""
)
_OF_THE_ENGINE = "ActiveClass Error Executive Parser Progress Text YMatrix ZIP".split()
_OTHER_NAMES = {
    "Bus": "PuVoltage:puVoltages",
    "Circuit": "AllBusMagPu:AllBusVmagPu",
    "Loads": "RelWeighting:RelWeight kVABase:kva puSeriesRL:pctSeriesRL",
    "Meters": "SequenceList:SequenceIndex",
    "Sensors": "kvar:kVARS kW:kWS",
    "Solution": """Convergence:Tolerance ProcessTime:Process_Time TimeTimeStep:Time_of_Step
        TotalTime:Total_Time SampleDoControlActions:Sample_DoControlActions""",
    "YMatrix": "getYsparse:GetCompressedYMatrix IVector:GetIPointer VVector:GetVPointer",
}
_OTHER_CASE = {
    "Bus": "x y",
    "CapControls": "CTratio PTratio",
    "Circuit": "AllBusVmag YNodeVarray",
    "CktElement": "Yprim",
    "Fuses": "TCCcurve",
    "Generators": "kVArated",
    "Lines": "Cmatrix Rmatrix Xmatrix",
    "LoadShape": "PBase Pbase Pmult QBase Qbase Qmult SInterval Sinterval sInterval",
    "Loads": "CVRcurve Cfactor Vminemerg Vminnorm ZIPV daily duty kwh kwhdays xfkVA",
    "Meters": "Peakcurrent SAIFIKW SectSeqIdx",
    "PDElements": "Numcustomers Totalcustomers pctPermanent",
    "PVsystems": "PF kVArated",
    "RegControls": "PTratio",
    "Sensors": "kVbase",
    "Settings": "UEregs UEweight",
    "Solution": "SolvePflow StepsizeHr StepsizeMin Totaliterations dblHour pctGrowth",
    "Transformers": "kVA kva",
    "Vsources": "pu",
    "XYCurves": "Xarray Xscale Xshift Yarray Yscale Yshift x y",
    "YMatrix": "getYSparse",
}
_WRITE_ONLY = ("StepSizeHr", "StepSizeMin", "AllocationFactors", "Action", "Caption", "PctProgress")


class Object(Face):
    """COM's names ignore case. DSS-Python's do after `set_case_insensitive_attributes`."""

    __slots__ = ()
    _spellings: ClassVar[dict[str, str]] = {}
    _ignores_case: ClassVar[bool] = False
    _warns_of_case: ClassVar[bool] = False

    def __getattr__(self, name: str) -> Any:
        known = self._respelt(name)
        return super().__getattr__(name) if known == name else getattr(self, known)

    def _respelt(self, name: str) -> str:
        known = self._spellings.get(name.lower(), name) if self._ignores_case else name
        if known != name and self._warns_of_case:
            warn_program(f"{self._title}.{name} is spelt {known}")
        return known


def set_in_any_case(self: Object, name: str, value: object) -> None:
    """A `__setattr__`, which slows every assignment and so is given only where it is needed."""
    object.__setattr__(self, name if hasattr(type(self), name) else self._respelt(name), value)


@cache
def interface(group: str) -> type:
    """DSS-Python's class for a group, such as ILoads."""
    return type(f"I{_GROUP_NAMES.get(group, group)}", (Object,), {"__slots__": ()})


class ObjectModel:
    """Builds the objects of one engine. `common` holds members that all of them get."""

    def __init__(
        self, table: Table, conversions: Callable[[Call], Conversions], **common: Any
    ) -> None:
        self.table, self.conversions, self.common = table, conversions, common

    def engine(self, **members: Any) -> Any:
        run, circuit = self.table.run, self.circuit()

        def new_circuit(_: object, name: str) -> Any:
            run("Basic.NewCircuit", name)
            return circuit

        def command(_: object, text: str) -> None:
            self.table.context.error_number = 0
            run("Text.Command", text)

        parts = {name: self.object(name) for name in _OF_THE_ENGINE}
        parts["Text"] = self.object(
            "Text", Command=property(lambda _: run("Text.Command"), command)
        )
        parts["ZIP"] = self.object(
            "ZIP",
            __contains__=lambda _, name: run("ZIP.Contains", name),
            __getitem__=lambda _, name: run("ZIP.Extract", name),
        )
        parts["DSSProgress"] = parts.pop("Progress")
        return self.object(
            "Basic",
            **parts,
            **members,
            ActiveCircuit=circuit,
            Circuits=circuit,
            NewCircuit=new_circuit,
            ShowPanel=lambda _: None,
            __call__=lambda _, cmds: run("Text.Commands", cmds),
        )

    def circuit(self) -> Any:
        run, properties = self.table.run, self.properties()
        apart = {*_OF_THE_ENGINE, "Basic", "Circuit", "Properties"} - {"ActiveClass"}
        extras: dict[str, dict[str, Any]] = {
            "Bus": _indexed(
                lambda: run("Circuit.NumBuses"),
                lambda key: run(f"Circuit.SetActiveBus{'' if _is_text(key) else 'i'}", key),
            ),
            "CktElement": {**self.element_members(), "Properties": properties},
            "Element": {"Properties": properties},
            "Solution": {"SolveAll": lambda _: run("Text.Command", "SolveAll")},
        }
        parts = {
            _GROUP_NAMES.get(group, group): self.object(group, **extras.get(group, {}))
            for group in self.table.groups
            if group not in apart
        }
        bus, element = parts.pop("Bus"), parts.pop("CktElement")
        parts.update(ActiveBus=bus, Buses=bus, Isources=parts["ISources"])
        parts.update(ActiveCktElement=element, ActiveElement=element, CktElements=element)
        parts.update(ActiveDSSElement=parts.pop("DSSElement"))
        return self.object("Circuit", **parts)

    def element_members(self) -> dict[str, Any]:
        run = self.table.run

        def choose(key: Any) -> None:
            name = key if _is_text(key) else run("Circuit.AllElementNames")[key]
            run("Circuit.SetActiveElement", name)

        def each(element: Any) -> Iterator[Any]:
            return (element[name] for name in run("Circuit.AllElementNames"))

        def variable(call: str) -> Callable[..., tuple[float, int]]:
            """With a code, which is 1 if there is no such variable."""

            def read(_: object, key: Any) -> tuple[float, int]:
                run("CktElement.AllVariableNames")
                try:
                    return run(f"CktElement.{call}", key), 0
                except DSSError:
                    return 0.0, 1

            return read

        return {
            **_indexed(lambda: run("Circuit.NumCktElements"), choose),
            **dict.fromkeys(("Variable", "VariableByName"), variable("Variable")),
            **dict.fromkeys(("Variablei", "VariableByIndex"), variable("Variablei")),
            "__iter__": each,
        }

    def properties(self) -> Any:
        """One property is active. They are counted from 0 here, and from 1 in the table."""
        run = self.table.run
        chosen: Any = 1

        def choose(self: Any, key: Any) -> Any:
            nonlocal chosen
            chosen = key if _is_text(key) else str(key + 1)
            return self

        def about(call: str) -> property:
            def read(_: object) -> Any:
                run("Properties.Value", chosen)
                return run(call)

            return property(read)

        return self.object(
            "Properties",
            Val=property(
                lambda _: run("Properties.Value", chosen),
                lambda _, value: run("Properties.Value", chosen, value),
            ),
            Name=about("Properties.Name"),
            Description=about("Properties.Description"),
            __call__=choose,
            __getitem__=choose,
        )

    def object(self, group: str, **extras: Any) -> Any:
        calls, renamed = self.table.groups[group], pairs_of(_OTHER_NAMES.get(group, ""))
        respelt = ["idx", *_OTHER_CASE.get(group, "").split()]
        members = stepping(calls)
        for name, call in calls.items():
            names = [each for each in respelt if each.lower() == name.lower()]
            names += [renamed[name]] if name in renamed else []
            form = Form.SETTING if name in _WRITE_ONLY else None
            members.update(
                dict.fromkeys(names or [name], member(call, self.conversions(call), form))
            )
        members.update(extras)
        members["_spellings"] = {name.lower(): name for name in members}
        return build(_GROUP_NAMES.get(group, group), interface(group), members | self.common)


def _is_text(key: object) -> bool:
    return isinstance(key, str | bytes)


def _indexed(count: Callable[[], int], choose: Callable[[Any], object]) -> dict[str, Any]:
    """For an object that `[...]` or a call turns to another bus or element, by name or index."""

    def chosen(self: Any, key: Any) -> Any:
        choose(key)
        return self

    return {
        "__call__": chosen,
        "__getitem__": chosen,
        "__iter__": lambda self: (self[index] for index in range(count())),
        "__len__": lambda _: count(),
    }
