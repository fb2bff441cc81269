"""How the present solution changes with injected power and with taps."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dssflow.labels import listed_names
from dssflow.model.core.arrays import Indices, Phasors, Reals, read_only
from dssflow.model.core.element import Delivery
from dssflow.model.core.errors import DSSError, UnknownNameError, suggest
from dssflow.model.core.model import Model
from dssflow.model.core.names import fold
from dssflow.session import Session
from dssflow.solver.analysis.linear.sensitivity import Linearised, of_magnitudes
from dssflow.solver.analysis.linear.taps import TapChanger, tap_changers
from dssflow.solver.flow.frame import Frame
from dssflow.solver.studies.base_case import base_case
from dssflow.solver.ybus.numbering import GROUND, Numbering

_LEAST_VOLTS = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivities:
    """The result of `Circuit.sensitivities`. Read-only. Columns are `injections`, or `taps`."""

    #: The rows of the voltages, in the circuit's order, and those of the currents.
    nodes: list[str]
    conductors: list[str]
    injections: list[str]
    taps: list[str]
    #: The solution at which they hold: complex volts, and amperes into each conductor.
    voltages: Phasors
    currents: Phasors
    #: Of the complex volts.
    volts_per_kw: Phasors
    volts_per_kvar: Phasors
    volts_per_tap: Phasors
    #: Of the magnitudes; NaN where a bus has no base.
    pu_per_kw: Reals
    pu_per_kvar: Reals
    pu_per_tap: Reals
    #: Of the currents' magnitudes.
    amps_per_kw: Reals
    amps_per_kvar: Reals
    amps_per_tap: Reals
    #: Of kW + j kvar lost, one for each column.
    losses_per_kw: Phasors
    losses_per_kvar: Phasors
    losses_per_tap: Phasors

    def __repr__(self) -> str:
        causes = f"{len(self.injections)} injections and {len(self.taps)} taps"
        return f"<Sensitivities of {len(self.nodes)} nodes to {causes}>"


class SensitivityMethods(Session):
    def sensitivities(
        self,
        nodes: Iterable[str] = (),
        *,
        taps: Iterable[str] | None = None,
        currents: Iterable[str] = (),
    ) -> Sensitivities:
        """Derivatives of the present solution, with the controls held.

        They are to power injected at each of `nodes`: "bus.1" from that node to ground, "bus.1.2"
        between two, and "bus" at each of its nodes. `taps` names the regulator controls, by
        default all. `currents` names lines and other branches, as "Class.name".
        """
        with self._acting() as interpreter, np.errstate(all="ignore"):
            frame = base_case(interpreter.simulation)
            injections, plus, minus = _injections(frame, listed_names("nodes", nodes))
            changers = _changers(frame.network.model, taps)
            labels, conductors = _conductors(frame, listed_names("currents", currents))
            linearised = Linearised(frame, conductors)
            volts, amps = frame.voltages[0, :-1], frame.currents[0, conductors]
            bases = frame.network.base_volts
            bases = np.where(bases > 0, bases, np.nan)[:, None]
            arrays = {"voltages": volts, "currents": amps}
            try:
                for cause, found in (
                    ("kw", linearised.to_power(plus, minus, 1000.0)),
                    ("kvar", linearised.to_power(plus, minus, 1000j)),
                    ("tap", linearised.to_taps(list(changers.values()))),
                ):
                    arrays[f"volts_per_{cause}"] = found.volts
                    arrays[f"pu_per_{cause}"] = of_magnitudes(volts, found.volts) / bases
                    arrays[f"amps_per_{cause}"] = of_magnitudes(amps, found.amps)
                    arrays[f"losses_per_{cause}"] = found.losses / 1000.0
            except MemoryError:
                raise DSSError(
                    f"{len(plus)} columns of {len(volts)} nodes do not fit in memory",
                    hint="ask for fewer nodes at a time",
                ) from None
            locked = {name: read_only(values) for name, values in arrays.items()}
            names = list(frame.numbering.names)
            return Sensitivities(names, labels, injections, list(changers), **locked)


def _injections(frame: Frame, names: list[str]) -> tuple[list[str], Indices, Indices]:
    """The name of each column, and the two nodes across which it delivers power."""
    numbering = frame.numbering
    columns = [column for name in names for column in _pairs(numbering, name)]
    plus, minus = np.array([ends for _, *ends in columns], np.intp).reshape(-1, 2).T
    across = np.abs(frame.voltages[0, plus] - frame.voltages[0, minus])
    if (across < _LEAST_VOLTS).any():
        name = columns[int(across.argmin())][0]
        raise DSSError(f"there is no voltage at '{name}', so no power can be injected there")
    return [name for name, _, _ in columns], plus, minus


def _pairs(numbering: Numbering, name: str) -> list[tuple[str, int, int]]:
    bus, *numbers = fold(name).split(".")
    if not numbers:
        return [(numbering.names[node], node, GROUND) for node in numbering.bus_nodes(bus).tolist()]
    if len(numbers) > 2:
        raise DSSError(f"nodes takes names such as 'bus', 'bus.1' or 'bus.1.2', not '{name}'")
    plus, minus, *_ = (numbering.node(f"{bus}.{number}") for number in (*numbers, "0"))
    return [(fold(name), plus, minus)]


def _changers(model: Model, names: Iterable[str] | None) -> dict[str, TapChanger]:
    known = tap_changers(model)
    if names is None:
        return known
    chosen = [fold(name).removeprefix("regcontrol.") for name in listed_names("taps", names)]
    for name in chosen:
        if name not in known:
            raise UnknownNameError(f"there is no regulator tap '{name}'", hint=suggest(name, known))
    return {name: known[name] for name in chosen}


def _conductors(frame: Frame, names: list[str]) -> tuple[list[str], Indices]:
    """Labels such as "Line.l1 at bus.1", terminal by terminal, and the place of each."""
    numbering, labels, places = frame.numbering, [], list[int]()
    for name in names:
        element = frame.network.model.element(name)
        if not (isinstance(element, Delivery) and element in numbering.spans):
            raise DSSError(f"{element.full_name} is disabled, or is no line or other branch")
        for place in np.r_[numbering.spans[element]].tolist():
            bus = numbering.buses[numbering.conductor_bus[place]]
            labels.append(f"{element.full_name} at {bus}.{numbering.conductor_number[place]}")
            places.append(place)
    return labels, np.array(places, np.intp)
