"""GenDispatcher's law: generators take up what a terminal carries beyond its limits."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dssflow.model.core.arrays import Flags, Phasors
from dssflow.model.core.errors import UnknownNameError
from dssflow.model.power.gendispatcher import GenDispatcher
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.flow.transducers import Transducers

from .context import ControlContext
from .controller import Controller

_LEAST_KW = 1.0


class GenDispatchers(Controller[GenDispatcher]):
    kind = GenDispatcher

    def __init__(
        self, elements: Sequence[GenDispatcher], network: Network, context: ControlContext
    ) -> None:
        super().__init__(elements, network, context)
        terminals = [
            (each.watched(each.element, each.terminal), each.terminal) for each in elements
        ]
        self._transducers = Transducers(network, terminals)
        self._limits = self.column("kwlimit") + 1j * self.column("kvarlimit")
        self._half_band = self.column("kwband") / 2.0
        self._moving: list[GenDispatcher] = []
        self._shares = []
        for each in elements:
            try:
                self._shares.append(each.shares())
            except UnknownNameError as error:
                raise each.invalid(error.message, error.hint) from None

    def _excess(self, frame: Frame) -> Phasors:
        """kW and kvar [scenario, dispatcher] past the limits; each is 0 within the dead band."""
        excess = self._transducers.powers(frame) / 1000.0 - self._limits
        kw, kvar = (part * (np.abs(part) > self._half_band) for part in (excess.real, excess.imag))
        return np.asarray(kw + 1j * kvar)

    def may_act(self, frame: Frame) -> Flags:
        return np.asarray(self._excess(frame).any(axis=1))

    def sample(self, frame: Frame) -> None:
        """As in OpenDSS the generators move at once; the action only asks for another load flow."""
        excess = self._excess(frame)[0]
        self._moving = [
            self.elements[row]
            for row in np.flatnonzero(excess).tolist()
            if self._move(row, excess[row])
        ]
        for dispatcher in self._moving:
            self.context.push(0.0, dispatcher)

    def _move(self, row: int, excess: complex) -> bool:
        moved = False
        for generator, share in self._shares[row].items():
            kw, kvar = generator.kw, generator.kvar
            if excess.real:
                kw = max(_LEAST_KW, kw + float(excess.real) * share)
            if excess.imag:
                kvar = max(0.0, kvar + float(excess.imag) * share)
            if (kw, kvar) != (generator.kw, generator.kvar):
                self.network.model.touch(generator, restamp=False)
                generator.kw, generator.kvar, moved = kw, kvar, True
        return moved

    def act(self, element: GenDispatcher, code: int) -> None:
        pass

    def unsettled(self) -> list[str]:
        return [
            f"{each.full_name} is still moving its generators: widen kWBand (now {each.kwband:g}), "
            "and check that they feed the terminal it watches"
            for each in self._moving
        ]
