"""The event log of the StorageControllers: the events and figures of OpenDSS's."""

from __future__ import annotations

from collections.abc import Sequence
from operator import itemgetter

import numpy as np

from dssflow.model.core.arrays import Flags, Reals
from dssflow.model.inverters.storagecontroller import StorageController
from dssflow.solver.controls.context import ControlContext

from .fleets import Fleets, Requests


class FleetLog:
    """Gathers the lines of one round, to write them controller by controller."""

    def __init__(self, controls: Sequence[StorageController]) -> None:
        self._controls = controls
        self._wanted: Flags = np.array([each.eventlog for each in controls])
        self._is_wanted = bool(self._wanted.any())
        self._lines: list[tuple[int, str]] = []

    def note(self, chosen: Flags, text: str, *figures: Reals) -> None:
        """Each {} of the text takes a controller's own entry of one of the figures."""
        for number in np.flatnonzero(chosen & self._wanted).tolist() if self._is_wanted else ():
            self._lines.append((number, text.format(*(f"{each[number]:.6g}" for each in figures))))

    def note_requests(self, fleets: Fleets, requests: Requests) -> None:
        if not self._is_wanted:
            return
        acted = requests.stopped | requests.moved | requests.stayed_off
        for member in np.flatnonzero(acted & self._wanted[fleets.owner]).tolist():
            row = fleets.row[member]
            name = fleets.bank.elements[row].full_name
            text = f"The share of {name} is {requests.kw[member]:.6g} kW"
            if requests.stopped[member]:
                text += ", so it idles"
            elif requests.too_small[member]:
                text += ", too little for its inverter"
            if requests.stayed_off[member]:
                text += ", which stays switched off"
            text += f"; it delivers {fleets.units.kw_out[row]:.6g} kW"
            self._lines.append((int(fleets.owner[member]), text))

    def write(self, context: ControlContext) -> None:
        for number, text in sorted(self._lines, key=itemgetter(0)):
            context.log(self._controls[number].full_name, text)
        self._lines = []
