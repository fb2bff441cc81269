"""Controls that each steer a list of inverters."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

from dssflow.model.core.control import Control
from dssflow.model.core.errors import ScriptError

from .inverter import Inverter

if TYPE_CHECKING:
    from dssflow.model.core.model import Model


class InverterControl(Control):
    """Without a list it takes, as in OpenDSS, the inverters that exist when it is defined."""

    steers: ClassVar[tuple[type[Inverter], ...]] = ()
    not_copied = frozenset({"derlist", "inverters", "memory", "eventlog"})

    derlist: tuple[str, ...]  # as given, each with its class
    inverters: tuple[Inverter, ...] = ()
    # For each inverter, the solver's record of what the law remembers, and the row in it.
    memory: dict[Inverter, tuple[Any, int]] | None = None
    _found_none = False

    def __init__(self, name: str, model: Model) -> None:
        super().__init__(name, model)
        self.eventlog = False

    def get_derlist(self) -> tuple[str, ...]:
        return tuple(inverter.full_name for inverter in self.inverters)

    def set_derlist(self, names: tuple[str, ...]) -> None:
        listed = tuple(dict.fromkeys(map(self._find, names)))
        self.derlist, self.inverters, self.memory = names, listed, None

    def get_pvsystemlist(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.inverters if each.kind == "PVSystem")

    def set_pvsystemlist(self, names: tuple[str, ...]) -> None:
        self.set_derlist(tuple(f"PVSystem.{name}" for name in names))

    def _find(self, full_name: str) -> Inverter:
        kind, _, name = full_name.partition(".")
        for cls in self.steers:
            if cls.kind.lower() == kind.lower():
                return self.model.find(cls, name)
        forms = " or ".join(f"{cls.kind}.name" for cls in self.steers)
        raise ScriptError(f"{self.full_name} cannot control '{full_name}'", hint=f"write {forms}")

    def enlist(self) -> None:
        """Take every enabled inverter, unless it has some already."""
        if not self.inverters:
            self.inverters = tuple(each for cls in self.steers for each in self.model.enabled(cls))
            if self.inverters and self._found_none:
                self.warn_at_definition(
                    "it comes before every inverter and takes them all here; OpenDSS gives other "
                    "voltages or none, so define it after them"
                )

    def finish(self) -> None:
        self._found_none = False
        self.enlist()
        self._found_none = not self.inverters
