"""UPFCControl's law: while any UPFC is out of its dead band, all take another step."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dssflow.model.electronics.upfc import UPFC, UPFCControl
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.network import Network
from dssflow.solver.injections.electronics.upfc import UPFCBank

from .context import ControlContext
from .controller import Controller


class UPFCControls(Controller[UPFCControl]):
    kind = UPFCControl

    def __init__(
        self, elements: Sequence[UPFCControl], network: Network, context: ControlContext
    ) -> None:
        super().__init__(elements, network, context)
        self._frame: Frame | None = None
        self._astray: list[UPFC] = []

    @property
    def _bank(self) -> UPFCBank | None:
        bank = self.network.banks.get(UPFC)
        return bank if isinstance(bank, UPFCBank) else None

    def sample(self, frame: Frame) -> None:
        if not (bank := self._bank):
            return
        powers = np.zeros(len(bank.elements), complex)
        for row, unit in enumerate(bank.elements):
            if watched := unit.element:
                powers[row] = frame.element_powers(watched)[0, : watched.conductors()].sum()
        rows = np.unique(bank.unit_of_phase[bank.astray(frame, powers)])
        self._frame, self._astray = frame, [bank.elements[row] for row in rows]
        for control in self.elements if self._astray else ():
            self.context.push(0.0, control)

    def act(self, element: UPFCControl, code: int) -> None:
        if (bank := self._bank) and self._frame:
            bank.act(self._frame)

    @property
    def is_dormant(self) -> bool:
        return self._bank is None

    def unsettled(self) -> list[str]:
        return [
            f"{unit.full_name} is still out of its dead band: widen Tol1 (now {unit.tol1:g}), and "
            "check that VpqMax and kvarLimit let it reach its aim"
            for unit in self._astray
        ]
