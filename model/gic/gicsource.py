"""GICsource: an induced voltage, put into a Line of the circuit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dssflow.model.core.element import Primitive
from dssflow.model.core.errors import ModelError
from dssflow.model.core.matrices import two_port
from dssflow.model.lines.line import Line

from .induced import FIELD, Induced

if TYPE_CHECKING:
    from dssflow.model.core.options import Options

_SIEMENS = 1e4 + 0j
_PREFIX = "gic_"


class GICsource(Induced):
    """It goes in at the second end of the Line of its own name, which gets a new bus there."""

    kind = "GICsource"
    order = f"volts angle frequency phases {FIELD} spectrum basefreq enabled like"
    not_copied = frozenset({"follows_field"})
    polarity = -1.0

    bus1 = bus2 = ""

    def bus_specs(self) -> tuple[str, ...]:
        return self.bus1 or f"{self.name}_1", self.bus2 or f"{self.name}_2"

    def finish(self) -> None:
        super().finish()
        line = self.model.named(Line).get(self.name)
        if line is None:
            raise ModelError(
                f"{self.full_name}: there is no Line.{self.name} to put it into",
                hint="define the line first, and give the source its name",
            )
        end = line.bus_specs()[1]
        if not end.startswith(_PREFIX):
            self.model.touch(line)
            line.bus2 = self.bus1 = _PREFIX + self.name
            line.note_assigned(("bus2",))
            self.bus2 = end
        elif not self.bus2:
            raise ModelError(
                f"{self.full_name}: {line.full_name} ends at {end}, so its far bus is not known",
                hint=f"give the line its own Bus2; {_PREFIX} names are the source's",
            )
        if line.phases != self.phases:
            self.warn(f"it has {self.phases} phases and its line {line.phases}; give it Phases")

    def primitive(self, options: Options) -> Primitive:
        y = two_port(np.eye(self.phases) * _SIEMENS)
        return Primitive(y, y)
