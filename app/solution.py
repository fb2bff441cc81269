"""The result of one solve."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from dssflow.dssparse.reports.results import TABLES
from dssflow.model.core.arrays import Phasors, Reals, read_only
from dssflow.model.core.element import Connected
from dssflow.model.core.errors import DSSError, UnknownNameError, suggest
from dssflow.notebook import html_table
from dssflow.solver.analysis.operating_point import OperatingPoint
from dssflow.solver.simulation import Simulation
from dssflow.table import Table


class Solution:
    """Read-only. Later edits of the circuit leave it as it is."""

    def __init__(self, simulation: Simulation) -> None:
        frame, model = simulation.frame, simulation.model
        if frame is None:
            raise DSSError("the circuit has not been solved")
        frame.detach()
        self._frame = frame
        self._model = model
        self.converged: bool = simulation.converged and simulation.controls_settled
        self.iterations: int = simulation.iterations
        self.control_iterations: int = simulation.context.iteration
        #: Complex volts to ground, in the order of `nodes`.
        self.voltages: Phasors = read_only(frame.voltages[-1, :-1].copy())
        #: Line-to-neutral volts that count as 1 pu at each node; 0 where its bus has no base.
        self.base_volts: Reals = read_only(frame.numbering.base_volts(model.kv_bases))
        self._point = OperatingPoint(frame, model, self.base_volts)
        #: The position of each regulator control's tap, in steps from the middle.
        self.taps: dict[str, int] = {tap.control: tap.position for tap in self._point.taps}

    def __repr__(self) -> str:
        facts = "".join(f"; {name.lower()} {value}" for name, value in self._facts())
        return f"<{self._title()}{facts}>"

    def _repr_html_(self) -> str:
        return html_table(self._title(), (), self._facts())

    def _title(self) -> str:
        state = "converged" if self.converged else "not converged"
        return f"Solution of {len(self.voltages)} nodes, {state}"

    def _facts(self) -> Iterator[tuple[str, str]]:
        if not self.converged:
            return
        numbering = self._frame.numbering
        phases = np.flatnonzero((numbering.node_number <= 3) & np.isfinite(self.pu))
        for name, choose in (("Lowest", np.argmin), ("Highest", np.argmax)) * bool(len(phases)):
            node = phases[choose(self.pu[phases])]
            yield name, f"{self.pu[node]:.4f} pu at {numbering.names[node]}"
        yield "Supply", f"{self.source_power.real:.6g} kW"
        yield "Losses", f"{self.losses.real:.6g} kW"

    @property
    def nodes(self) -> list[str]:
        """Names such as "bus.1", in the order of OpenDSS's AllNodeNames."""
        return list(self._frame.numbering.names)

    @cached_property
    def pu(self) -> Reals:
        """Magnitudes in per unit; NaN where a bus has no base."""
        return read_only(self._point.pu)

    @property
    def source_power(self) -> complex:
        """kW + j kvar that the sources deliver."""
        return complex(self._frame.source_power()[-1]) / 1000.0

    @property
    def losses(self) -> complex:
        """kW + j kvar lost in lines, transformers and other series elements."""
        return complex(self._frame.losses()[-1]) / 1000.0

    def voltage(self, node: str) -> complex:
        """Volts to ground at a node such as "bus.1"."""
        return complex(self._frame.voltages[-1, self._frame.numbering.node(node)])

    def currents(self, element: str) -> Phasors:
        """Amperes into each conductor of "Class.name", terminal by terminal."""
        return np.asarray(self._frame.element_currents(self._connected(element))[-1])

    def powers(self, element: str) -> Phasors:
        """kW + j kvar into each conductor of "Class.name", terminal by terminal."""
        return np.asarray(self._frame.element_powers(self._connected(element))[-1] / 1000.0)

    def table(self, name: str) -> Table:
        """One of buses, currents, flows, loading, losses, taps, unbalance and violations."""
        build = TABLES.get(name.lower())
        if build is None:
            hint = suggest(name, TABLES) or f"the tables are {', '.join(TABLES)}"
            raise UnknownNameError(f"there is no table '{name}'", hint=hint)
        with np.errstate(all="ignore"):
            return Table(build(self._point))

    def _connected(self, name: str) -> Connected:
        element = self._model.element(name)
        if not isinstance(element, Connected):
            raise UnknownNameError(f"{element.full_name} has no terminals")
        return element
