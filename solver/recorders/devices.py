"""The registers that generators, PV systems and storage keep of their own output."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.element import Element
from dssflow.model.meters.registers import DEVICE_REGISTERS, Registers
from dssflow.solver.flow.frame import Frame
from dssflow.solver.injections.dispatch import price

if TYPE_CHECKING:
    from .records import Records


class DeviceMeters:
    """The registers of one class's elements, a row for each."""

    def __init__(self, elements: Sequence[Element], earlier: DeviceMeters | None) -> None:
        self.elements = elements
        self.registers = Registers(DEVICE_REGISTERS, (len(elements), len(DEVICE_REGISTERS)))
        # An element keeps its totals while it is disabled.
        self._carried = earlier.by_element() if earlier else {}
        for row, element in enumerate(elements):
            self.registers.values[row] = self._carried.get(element, 0.0)

    def by_element(self) -> dict[Element, Reals]:
        return self._carried | dict(zip(self.elements, self.registers.values, strict=True))


def device_registers(records: Records, elements: Sequence[Element]) -> Reals:
    """[element, register] for elements of one class."""
    meters = records.devices.get(elements[0].kind) if elements else None
    known, unread = meters.by_element() if meters else {}, np.zeros(len(DEVICE_REGISTERS))
    return np.array([known.get(each, unread) for each in elements]).reshape(-1, len(unread))


def sample_devices(records: Records, frame: Frame) -> None:
    bank: Any
    for bank in frame.demands:
        if not bank.is_metered:
            continue
        meters = records.devices.get(bank.kind.kind)
        if meters is None or meters.elements is not bank.elements:
            meters = records.devices[bank.kind.kind] = DeviceMeters(bank.elements, meters)
        kva, is_on = bank.metered(frame)
        kva = np.where(is_on & np.isfinite(kva), kva, 0.0) * frame.power_scale
        earned = kva.real * (price(records.model, frame.hours)[:, None] / 1000.0)
        rates = np.array([kva.real, kva.imag, abs(kva.real), abs(kva), is_on, earned])
        options = records.model.options
        meters.registers.add(
            rates.transpose(1, 2, 0), options.interval_hours, trapezoidal=options.trapezoidal
        )
