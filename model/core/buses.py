"""Which buses exist, for commands that have no need of the compiled network."""

from __future__ import annotations

from .control import Watcher
from .element import CircuitElement, Connected
from .errors import UnknownNameError
from .model import Model
from .names import fold


class BusList:
    """Each bus with an element that was on it. Only new elements are read, while that serves."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._witnesses: dict[str, CircuitElement] = {}
        self._read = 0  # how many of the circuit's elements
        self._complete_at = -1  # the model's revision when all were last read

    def __contains__(self, bus: str) -> bool:
        model = self._model
        self._read_from(self._read)
        if not self._is_witnessed(bus) and self._complete_at != model.revision:
            self._witnesses, self._complete_at = {}, model.revision
            self._read_from(0)
        return self._is_witnessed(bus)

    def find(self, name: str) -> str:
        """The bus of "name" or "name.1"."""
        bus = fold(name).partition(".")[0]
        if bus not in self:
            raise UnknownNameError(f"there is no bus '{name}'", hint=self.hint(bus))
        return bus

    def hint(self, bus: str) -> str:
        return self._model.suggest(bus, self._witnesses)

    def _read_from(self, start: int) -> None:
        elements = self._model.circuit_elements
        for element in elements[start:]:
            self._witnesses.update(dict.fromkeys(_buses_of(element), element))
        self._read = len(elements)

    def _is_witnessed(self, bus: str) -> bool:
        return bus in self._witnesses and bus in _buses_of(self._witnesses[bus])


def _buses_of(element: CircuitElement) -> list[str]:
    specs: tuple[str, ...] = ()
    if isinstance(element, Connected):
        specs = element.bus_specs()
    elif isinstance(element, Watcher) and element.remote_bus():
        specs = (element.remote_bus(),)
    return [spec.partition(".")[0] for spec in specs] if element.enabled else []
