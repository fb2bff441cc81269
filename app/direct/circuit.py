"""The circuit as a whole: its lists, its voltages, and what is active."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

import numpy as np

from dssflow.dssparse.commands.zones import served_kw
from dssflow.dssparse.exchange.json_reading import load_json
from dssflow.dssparse.exchange.json_writing import circuit_json
from dssflow.dssparse.inputs.files import safe_name
from dssflow.dssparse.saving.script import MASTER_FILE, circuit_script
from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.core.element import CircuitElement
from dssflow.model.core.errors import DSSError, ScriptError, UnknownNameError
from dssflow.model.core.names import capitals, fold
from dssflow.model.core.registry import element_classes
from dssflow.solver.analysis.roles import is_pc, is_pd

from .accessors import command, put_property
from .arrays import given_number, pairs, reals
from .basic import activate_class
from .context import Context
from .enums import DSSSaveFlags
from .interface import text_of
from .objects import step_in_class
from .totals import Totals
from .zones import activate_parent, bus_distances

# The dense Y of more nodes than this would not fit in memory as a list.
_MOST_DENSE_NODES = 10_000


def _full_names(context: Context) -> list[str]:
    return [element.full_name for element in context.model.circuit_elements]


def _y_names(context: Context) -> list[str]:
    names = context.numbering.names
    return [capitals(names[node]) for node in context.numbering.y_order.tolist()]


class Circuit(Totals):
    Sample = command("Sample")
    UpdateStorage = command("UpdateStorage")
    EndOfTimeStepUpdate = command("Cleanup")

    def SaveSample(self) -> None:
        self._context.run("Save Meters")

    def Save(self, dirOrFilePath: str, options: int) -> str:
        """Of the flags, SingleFile and ToString count. The whole circuit is always saved."""
        self._context.follow_process()
        with self._context._acting() as interpreter:
            text, name = circuit_script(interpreter), text_of(dirOrFilePath)
            if options & DSSSaveFlags.ToString:
                return text
            path = interpreter.workspace.directory / (name or safe_name(interpreter.model.name))
            if not options & DSSSaveFlags.SingleFile:
                path /= MASTER_FILE
            elif not name:
                path = path.with_name(f"{path.name}.dss")
            interpreter.workspace.write_text(path, text)
        return ""

    def Capacity(self, Start: float, Increment: float) -> float:
        """The kW that the meters see at the first LoadMult which leaves some load unserved."""
        start, step = repr(given_number(Start)), repr(given_number(Increment))
        self._context.command("Capacity", start, step)
        return served_kw(self._context.simulation)

    def Name(self) -> str:
        self._context.interpreter.require_circuit()
        return self._context.model.name

    def NumBuses(self) -> int:
        return len(self._context.numbering.buses)

    def NumNodes(self) -> int:
        return self._context.numbering.size

    def NumCktElements(self) -> int:
        return len(self._elements)

    def ToJSON(self, options: int = 0) -> str:
        return circuit_json(
            self._context.interpreter, self.AllBusNames(), int(given_number(options))
        )

    def FromJSON(self, data: str | bytes | dict[str, Any], options: int = 0) -> None:
        """No flag is needed: a choice may be given by its word or by its number."""
        try:
            text = json.dumps(data) if isinstance(data, dict) else text_of(data)
        except (TypeError, ValueError) as error:
            raise ScriptError(f"this cannot be written as JSON: {error}") from None
        self._context.follow_process()
        with self._context._acting() as interpreter:
            load_json(interpreter, text)

    def AllBusNames(self) -> list[str]:
        return list(self._context.numbering.buses)

    def AllNodeNames(self) -> list[str]:
        return list(self._context.numbering.names)

    def AllElementNames(self) -> list[str]:
        return list(self._context.remembered(_full_names, len(self._elements)))

    def AllBusVolts(self) -> list[float]:
        return pairs(self._volts)

    def AllBusVMag(self) -> list[float]:
        return reals(np.abs(self._volts))

    def AllBusMagPu(self) -> list[float]:
        return reals(self._per_unit)

    def AllNodeNamesByPhase(self, Phase: int) -> list[str]:
        names = self._context.numbering.names
        return [names[node] for node in self._on_phase(Phase).tolist()]

    def AllNodeVmagByPhase(self, Phase: int) -> list[float]:
        return reals(np.abs(self._volts[self._on_phase(Phase)]))

    def AllNodeVmagPUByPhase(self, Phase: int) -> list[float]:
        return reals(self._per_unit[self._on_phase(Phase)])

    def AllBusDistances(self) -> list[float]:
        return reals(self._context.derived(bus_distances))

    def AllNodeDistances(self) -> list[float]:
        return reals(self._node_distances)

    def AllNodeDistancesByPhase(self, Phase: int) -> list[float]:
        return reals(self._node_distances[self._on_phase(Phase)])

    def YNodeOrder(self) -> list[str]:
        return list(self._context.remembered(_y_names, self._context.survey))

    def YNodeVArray(self) -> list[float]:
        return pairs(self._volts[self._context.numbering.y_order])

    def YCurrents(self) -> list[float]:
        injected = np.asarray(self._context.network.matrix() @ self._volts)
        return pairs(injected[self._context.numbering.y_order])

    def SystemY(self) -> list[float]:
        order = self._context.numbering.y_order
        if len(order) > _MOST_DENSE_NODES:
            raise DSSError(
                f"the dense Y of {len(order):,} nodes is too large", hint="use YMatrix.getYsparse"
            )
        return pairs(self._context.network.matrix().toarray()[np.ix_(order, order)])

    def SetActiveBus(self, BusName: str) -> int:
        """The index of the bus, or -1."""
        context = self._context
        indices, name = context.numbering.bus_index, BusName
        if type(name) is not str or name not in indices:
            name = fold(text_of(name)).partition(".")[0]
        index = indices.get(name, -1)
        context.interpreter.active_bus = name if index >= 0 else ""
        if index < 0:
            context.kept["no first bus"] = True
        return index

    def SetActiveBusi(self, BusIndex: int) -> int:
        buses = self._context.numbering.buses
        if not 0 <= BusIndex < len(buses):
            return -1
        self._context.interpreter.active_bus = buses[BusIndex]
        return 0

    def SetActiveClass(self, ClassName: str) -> int:
        return activate_class(self._context, ClassName)

    def SetActiveElement(self, FullName: str) -> int:
        """The index of the element; or -1, and as in OpenDSS the active one stays."""
        element = self._find(FullName)
        if element is None:
            with self._context._acting():
                self._context.model.warn(
                    f"there is no element '{text_of(FullName)}', so the active one stays active"
                )
            return -1
        interpreter = self._context.interpreter
        interpreter.active_class = type(element)
        interpreter.active = interpreter.circuit_element = element
        if not self._context.is_later:
            interpreter.last_named[type(element)] = element
        return element.place

    def Enable(self, Name: str) -> None:
        self._enable(Name, enabled=True)

    def Disable(self, Name: str) -> None:
        self._enable(Name, enabled=False)

    def FirstElement(self) -> int:
        return step_in_class(self._context, first=True)

    def NextElement(self) -> int:
        return step_in_class(self._context, first=False)

    def FirstPCElement(self) -> int:
        return self._first(is_pc)

    def NextPCElement(self) -> int:
        return self._next(is_pc)

    def FirstPDElement(self) -> int:
        return self._first(is_pd)

    def NextPDElement(self) -> int:
        return self._next(is_pd)

    def ParentPDElement(self) -> int:
        return activate_parent(self._context, self._context.element)

    @property
    def _volts(self) -> Phasors:
        return self._context.readings.node_volts

    @property
    def _per_unit(self) -> Reals:
        """Volts, at a bus without a base."""
        readings = self._context.readings
        return np.abs(readings.node_volts) / readings.bases

    @property
    def _node_distances(self) -> Reals:
        return self._context.derived(bus_distances)[self._context.numbering.node_bus]

    def _on_phase(self, phase: int) -> Indices:
        return np.flatnonzero(self._context.numbering.node_number == phase)

    def _find(self, full_name: str) -> CircuitElement | None:
        interpreter = self._context.interpreter
        known: dict[str, CircuitElement] = interpreter.kept.setdefault("spellings", {})
        if type(full_name) is str and full_name in known:
            return known[full_name]
        interpreter.require_circuit()
        kind, dot, name = fold(text_of(full_name)).partition(".")
        cls = element_classes().get(kind) if dot else interpreter.active_class
        found = interpreter.model.named(cls).get(name if dot else kind) if cls else None
        if not isinstance(found, CircuitElement):
            return None
        if dot:
            known[text_of(full_name)] = found
        return found

    def _enable(self, name: str, *, enabled: bool) -> None:
        if self._find(name) is None:
            raise UnknownNameError(f"there is no element '{text_of(name)}'")
        self.SetActiveElement(name)
        element = self._context.element
        put_property(self._context, element, element.declaration("Enabled"), enabled)

    def _first(self, belongs: Callable[[Any], bool]) -> int:
        return self._context.walk(belongs).step(0) and 1

    def _next(self, belongs: Callable[[Any], bool]) -> int:
        cursor = self._context.walk(belongs)
        return cursor.step(cursor.place + 1)
