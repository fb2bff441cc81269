"""Voltages and currents by harmonic, and a bus's impedance against frequency."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dssflow.dssparse.inputs.files import StrPath, Workspace
from dssflow.dssparse.reports.plots.canvas import COLOURS, Canvas
from dssflow.model.core.arrays import Indices, Phasors, Reals, read_only
from dssflow.model.core.element import Connected
from dssflow.model.core.errors import DSSError
from dssflow.session import Session
from dssflow.solver.analysis.operating_point import ENERGISED_PU, ratio
from dssflow.solver.flow.frame import Frame
from dssflow.solver.injections.sequence import ROTATIONS
from dssflow.solver.studies.sweeps import driving_point_impedances, harmonic_frames
from dssflow.table import Table

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_MOST_FREQUENCIES = 100_000
# The harmonics of a scan that names no frequencies.
_SCAN = np.arange(1.0, 50.1, 0.25)


class Harmonics:
    """Read-only. The first row of each array is the load flow."""

    def __init__(self, frames: dict[float, Frame]) -> None:
        self._frames = list(frames.values())
        self._numbering, self._model = frames[1.0].numbering, frames[1.0].network.model
        self._base_volts = self._numbering.base_volts(self._model.kv_bases)
        #: Multiples of the base frequency.
        self.harmonics: Reals = read_only(np.array(list(frames)))
        self.frequencies: Reals = read_only(self.harmonics * self._model.options.basefrequency)
        #: Complex volts to ground, as [harmonic, node].
        self.voltages: Phasors = read_only(np.array([f.voltages[-1, :-1] for f in self._frames]))

    def __repr__(self) -> str:
        return f"<Harmonics: {len(self.harmonics) - 1} at {self._numbering.size} nodes>"

    @property
    def nodes(self) -> list[str]:
        return list(self._numbering.names)

    @property
    def thd(self) -> Reals:
        """Of each node, in percent of its fundamental; NaN at a neutral or a dead node."""
        sizes = np.abs(self.voltages)
        highest = np.zeros(len(self._numbering.buses))
        np.maximum.at(highest, self._numbering.node_bus, sizes[0])
        level = np.where(self._base_volts > 0, self._base_volts, highest[self._numbering.node_bus])
        fundamental = sizes[0] * (sizes[0] > ENERGISED_PU * level)
        return 100.0 * ratio(np.linalg.norm(sizes[1:], axis=0), fundamental, np.nan)

    def voltage(self, node: str) -> Phasors:
        """Volts to ground at a node such as "bus.1", by harmonic."""
        index = self._numbering.node(node)
        return np.array([frame.voltages[-1, index] for frame in self._frames])

    def currents(self, element: str) -> Phasors:
        """Amperes [harmonic, conductor] into "Class.name", terminal by terminal."""
        found = self._model.element(element)
        if not (isinstance(found, Connected) and found in self._numbering.spans):
            raise DSSError(f"{found.full_name} has no terminals in this solution")
        return np.array([frame.element_currents(found)[-1] for frame in self._frames])

    def table(self) -> Table:
        """For each bus its most distorted node, that node's THD, and its largest harmonic."""
        numbering, thd = self._numbering, self.thd
        order = np.lexsort((np.nan_to_num(-thd, nan=np.inf), numbering.node_bus))
        buses, first = np.unique(numbering.node_bus[order], return_index=True)
        worst: Indices = order[first]
        sizes = np.abs(self.voltages[:, worst])
        percent = 100.0 * ratio(sizes, sizes[0])
        percent[0] = 0.0
        is_distorted = thd[worst] > 0.0
        return Table(
            {
                "bus": np.array(numbering.buses, object)[buses],
                "node": numbering.node_number[worst],
                "thd_pct": thd[worst],
                "worst_harmonic": np.where(is_distorted, self.harmonics[percent.argmax(0)], np.nan),
                "worst_pct": np.where(is_distorted, percent.max(axis=0), thd[worst]),
            }
        )


class ImpedanceScan:
    """Read-only. What the circuit presents to a current that enters one bus from ground."""

    def __init__(self, bus: str, numbers: list[int], frequencies: Reals, ohms: Phasors) -> None:
        self.bus, self._numbers = bus, numbers
        self.nodes: list[str] = [f"{bus}.{number}" for number in numbers]
        self.frequencies: Reals = read_only(frequencies)
        #: Complex ohms, as [frequency, node, node].
        self.ohms: Phasors = read_only(ohms)

    def __repr__(self) -> str:
        return f"<ImpedanceScan of {self.bus} at {len(self.frequencies)} frequencies>"

    def _curves(self) -> dict[str, Phasors]:
        """The sequences of a bus with nodes 1, 2 and 3; else each node's own impedance."""
        if self._numbers[:3] != [1, 2, 3]:
            return {f"node{n}": self.ohms[:, row, row] for row, n in enumerate(self._numbers)}
        phases = self.ohms[:, :3, :3]
        return {"z1": phases @ ROTATIONS @ ROTATIONS.conj() / 3.0, "z0": phases.sum((1, 2)) / 3.0}

    def table(self) -> Table:
        """Size and angle at each frequency: of z1 and z0, or without three phases of each node."""
        columns = {"hz": self.frequencies}
        for name, ohms in self._curves().items():
            columns |= {f"{name}_ohms": np.abs(ohms), f"{name}_degrees": np.angle(ohms, deg=True)}
        return Table(columns)

    def plot(self, path: StrPath) -> Path:
        """Draw the table into a .png or .svg file."""
        canvas = Canvas(f"Impedance at bus {self.bus}", panels=2)
        canvas.label("Frequency (Hz)", "Impedance (ohm)", "Angle (degrees)")
        for place, (name, ohms) in enumerate(self._curves().items()):
            colour = COLOURS[place % len(COLOURS)]
            for panel, values in enumerate((np.abs(ohms), np.angle(ohms, deg=True))):
                canvas.curve(self.frequencies, values, name, panel, color=colour)
        canvas.axes.set_ylim(bottom=0.0)
        return canvas.save(Workspace(), str(path))


class HarmonicMethods(Session):
    def harmonics(self, harmonics: ArrayLike | None = None) -> Harmonics:
        """Solve at these multiples of the base frequency; by default, those of the spectra in use.

        It goes on from the last load flow, and solves one first if the circuit has been edited.
        """
        wanted = None if harmonics is None else _positive("harmonics", harmonics).tolist()
        with self._acting() as interpreter:
            if not interpreter.model.options.is_harmonic:
                self._solve_if_edited()
            return Harmonics(harmonic_frames(interpreter.simulation, wanted))

    def impedance_scan(self, bus: str, frequencies: ArrayLike | None = None) -> ImpedanceScan:
        """The impedance of a bus at these hertz; by default, from harmonic 1 to 50 in quarters."""
        with self._acting() as interpreter:
            simulation, options = interpreter.simulation, interpreter.model.options
            given = _SCAN * options.basefrequency if frequencies is None else frequencies
            hertz, numbering = _positive("frequencies", given), simulation.network.numbering
            name, nodes = numbering.buses[numbering.bus(bus)], numbering.bus_nodes(bus)
            if "." in bus or not len(nodes):
                raise DSSError(f"bus takes the name of a bus that has nodes, not '{bus}'")
            if not options.is_harmonic:
                self._solve_if_edited()
            nodes = nodes[np.argsort(numbering.node_number[nodes])]
            ohms = driving_point_impedances(simulation, nodes, hertz.tolist())
            return ImpedanceScan(name, numbering.node_number[nodes].tolist(), hertz, ohms)


def _positive(name: str, values: ArrayLike) -> Reals:
    try:
        numbers = np.array(values, float, ndmin=1)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    is_list = numbers.ndim == 1 and 0 < len(numbers) <= _MOST_FREQUENCIES
    if not (is_list and ((numbers > 0.0) & (numbers < np.inf)).all()):
        raise DSSError(f"{name} takes a list of 1 to {_MOST_FREQUENCIES:,} positive numbers")
    return numbers
