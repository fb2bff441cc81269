"""The circuit as a whole: its lists, totals, and what is active."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dssflow.dssparse.inputs.files import safe_name
from dssflow.dssparse.saving.script import MASTER_FILE, circuit_script
from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.core.element import CircuitElement
from dssflow.model.core.errors import DSSError, UnknownNameError
from dssflow.model.core.names import capitals, fold
from dssflow.model.core.registry import element_classes
from dssflow.solver.analysis.roles import is_pc, is_pd, is_source

from .accessors import command, put_property
from .arrays import pairs, reals
from .basic import activate_class
from .enums import DSSSaveFlags
from .interface import Interface, text_of
from .objects import step_in_class
from .roles import handles
from .terminals import Terminals
from .zones import activate_parent, bus_distances

# The dense Y of more nodes than this would not fit in memory as a list.
_MOST_DENSE_NODES = 10_000


class Circuit(Interface):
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

    def Name(self) -> str:
        self._context.interpreter.require_circuit()
        return self._context.model.name

    def NumBuses(self) -> int:
        return len(self._context.numbering.buses)

    def NumNodes(self) -> int:
        return self._context.numbering.size

    def NumCktElements(self) -> int:
        return len(self._elements)

    def AllBusNames(self) -> list[str]:
        return list(self._context.numbering.buses)

    def AllNodeNames(self) -> list[str]:
        return list(self._context.numbering.names)

    def AllElementNames(self) -> list[str]:
        return [element.full_name for element in self._elements]

    def AllBusVolts(self) -> list[float]:
        return pairs(self._volts)

    def AllBusVMag(self) -> list[float]:
        return reals(np.abs(self._volts))

    def AllBusMagPu(self) -> list[float]:
        return reals(self._per_unit)

    def AllNodeNamesByPhase(self, Phase: int) -> list[str]:
        names = self._context.numbering.names
        return [names[node] for node in self._on_phase(Phase)]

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
        numbering = self._context.numbering
        return [capitals(numbering.names[node]) for node in numbering.y_order]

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

    def TotalPower(self) -> list[float]:
        sources = self._context.walk(is_source).members
        return pairs(
            sum(Terminals(self._context, each).powers()[0].sum() for each in sources) / 1e3
        )

    def Losses(self) -> list[float]:
        """In watts, where the other totals are in kilowatts."""
        return pairs(self._context.frame.losses()[-1])

    def LineLosses(self) -> list[float]:
        return pairs(self._kva_lost([each for each in self._elements if each.kind == "Line"]).sum())

    def SubstationLosses(self) -> list[float]:
        units: list[Any] = [each for each in self._elements if each.kind == "Transformer"]
        return pairs(self._kva_lost([unit for unit in units if unit.sub]).sum())

    def AllElementLosses(self) -> list[float]:
        return pairs(self._kva_lost(self._elements))

    def ElementLosses(self, Value: Sequence[int]) -> list[float]:
        """Of the elements with these handles."""
        elements = self._elements
        if not all(1 <= handle <= len(elements) for handle in Value):
            raise DSSError(f"the handles of elements run from 1 to {len(elements)}")
        return pairs(self._kva_lost([elements[handle - 1] for handle in Value]))

    def SetActiveBus(self, BusName: str) -> int:
        """The index of the bus, or -1."""
        name = fold(text_of(BusName)).partition(".")[0]
        index = self._context.numbering.bus_index.get(name, -1)
        self._context.interpreter.active_bus = name if index >= 0 else ""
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
            with self._context._acting() as interpreter:
                interpreter.model.warn(
                    f"there is no element '{text_of(FullName)}', so the active one stays active"
                )
            return -1
        self._context.interpreter.active_class = type(element)
        self._context.choose(element)
        return handles(self._context)[element]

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
    def _elements(self) -> list[CircuitElement]:
        self._context.interpreter.require_circuit()
        return self._context.model.circuit_elements

    @property
    def _volts(self) -> Phasors:
        return np.asarray(self._context.frame.voltages[-1, :-1])

    @property
    def _per_unit(self) -> Reals:
        """Volts, at a bus without a base."""
        magnitudes, bases = np.abs(self._volts), self._context.simulation.base_volts
        return np.asarray(magnitudes / np.where(bases > 0, bases, 1.0))

    @property
    def _node_distances(self) -> Reals:
        return self._context.derived(bus_distances)[self._context.numbering.node_bus]

    def _on_phase(self, phase: int) -> Indices:
        return np.flatnonzero(self._context.numbering.node_number == phase)

    def _kva_lost(self, elements: Sequence[Any]) -> Phasors:
        frame = self._context.frame
        powers, spans = frame.powers[-1], frame.numbering.spans
        return np.asarray(
            np.array([powers[spans.get(each, slice(0))].sum() for each in elements]) / 1e3
        )

    def _find(self, full_name: str) -> CircuitElement | None:
        interpreter = self._context.interpreter
        interpreter.require_circuit()
        kind, dot, name = fold(text_of(full_name)).partition(".")
        cls = element_classes().get(kind) if dot else interpreter.active_class
        found = interpreter.model.named(cls).get(name if dot else kind) if cls else None
        return found if isinstance(found, CircuitElement) else None

    def _enable(self, name: str, *, enabled: bool) -> None:
        if self._find(name) is None:
            raise UnknownNameError(f"there is no element '{text_of(name)}'")
        self.SetActiveElement(name)
        element = self._context.element
        put_property(self._context, element, element.declaration("Enabled"), enabled)

    def _first(self, belongs: Callable[[Any], bool]) -> int:
        return min(self._context.step(self._context.walk(belongs), 0), 1)

    def _next(self, belongs: Callable[[Any], bool]) -> int:
        cursor = self._context.walk(belongs)
        return self._context.step(cursor, cursor.place + 1)
