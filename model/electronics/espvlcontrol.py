"""ESPVLControl: a control of PV and storage that OpenDSS declares and never carries out."""

from __future__ import annotations

from dssflow.model.core.control import Control
from dssflow.model.core.element import Connected
from dssflow.model.core.properties import choice, integer, later, names, number, numbers, reference


def _fitted(weights: tuple[float, ...], listed: tuple[str, ...]) -> tuple[float, ...]:
    return (*weights, *(0.0,) * len(listed))[: len(listed)]


class ESPVLControl(Control):
    """It holds its settings. As in OpenDSS, it moves nothing."""

    kind = "ESPVLControl"
    order = """element terminal type kwband kvarlimit localcontrollist localcontrolweights
        pvsystemlist pvsystemweights storagelist storageweights basefreq enabled like"""
    later_order = order.replace("basefreq", "forecast basefreq")
    not_copied = frozenset(later_order.split()[2:-3])

    element: Connected | None = reference("Element", "", "Element that it watches")
    terminal = integer("Terminal", 1, "Its terminal", least=1)
    type = choice("Type", "", "SystemController LocalController", "Its level")
    kwband = number("kWBand", 100.0, "kW", "Width of the dead band")
    kvarlimit = number("kvarLimit", 4000.0, "kvar", "Reactive power to hold")
    localcontrollist = names("LocalControlList", "The controls under a system controller")
    localcontrolweights = numbers("LocalControlWeights", (), "", "Share of each")
    pvsystemlist = names("PVSystemList", "The PV systems under a local controller")
    pvsystemweights = numbers("PVSystemWeights", (), "", "Share of each")
    storagelist = names("StorageList", "The storage under a local controller")
    storageweights = numbers("StorageWeights", (), "", "Share of each")
    forecast = later(names("Forecast", "Shapes that foretell the day"))

    def set_localcontrollist(self, listed: tuple[str, ...]) -> None:
        self.localcontrollist, self.localcontrolweights = listed, (1.0,) * len(listed)

    def set_localcontrolweights(self, weights: tuple[float, ...]) -> None:
        self.localcontrolweights = _fitted(weights, self.localcontrollist)

    def set_pvsystemweights(self, weights: tuple[float, ...]) -> None:
        self.pvsystemweights = _fitted(weights, self.pvsystemlist)

    def set_storageweights(self, weights: tuple[float, ...]) -> None:
        self.storageweights = _fitted(weights, self.storagelist)

    def finish(self) -> None:
        self.watched(self.element, self.terminal)
        self.warn_at_definition(
            "as in OpenDSS, it moves nothing; StorageController and InvControl do"
        )
