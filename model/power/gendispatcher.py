"""GenDispatcher: moves generators to hold the power through a terminal."""

from __future__ import annotations

from dssflow.model.core.control import Control
from dssflow.model.core.element import Connected
from dssflow.model.core.properties import integer, names, number, numbers, reference

from .generator import Generator


class GenDispatcher(Control):
    """Shares the excess of a terminal's kW and kvar over their limits among generators."""

    kind = "GenDispatcher"
    order = "element terminal kwlimit kwband kvarlimit genlist weights basefreq enabled like"
    later_order = order.replace("weights", "")
    not_copied = frozenset({"kwlimit", "kwband", "kvarlimit", "genlist", "weights"})

    element: Connected | None = reference("Element", "", "Element whose power is held")
    terminal = integer("Terminal", 1, "Its terminal", least=1)
    kwlimit = number("kWLimit", 8000.0, "kW", "Active power to hold")
    kwband = number("kWBand", 100.0, "kW", "Width of the dead band, for kvar too", least=0.0)
    kvarlimit = number("kvarLimit", 4000.0, "kvar", "Reactive power to hold")
    genlist = names("GenList", "Generators to move; all by default")
    weights = numbers("Weights", (), "", "Share of each listed generator; equal by default")

    def set_genlist(self, genlist: tuple[str, ...]) -> None:
        self.genlist, self.weights = genlist, (1.0,) * len(genlist)

    def set_weights(self, weights: tuple[float, ...]) -> None:
        count = len(self.genlist)
        if len(weights) != count:
            self.warn(f"{len(weights)} weights for the {count} generators that GenList has so far")
        self.weights = (*weights, *(0.0,) * count)[:count]

    def finish(self) -> None:
        self.watched(self.element, self.terminal)

    def shares(self) -> dict[Generator, float]:
        """Each enabled generator's share of a correction."""
        if self.genlist:
            listed = (self.model.find(Generator, name) for name in self.genlist)
            pairs = zip(listed, self.weights, strict=True)
            weights = {generator: weight for generator, weight in pairs if generator.enabled}
        else:
            weights = dict.fromkeys(self.model.enabled(Generator), 1.0)
        total = sum(weights.values())
        if weights and not total:
            raise self.invalid("its Weights add up to zero")
        return {generator: weight / total for generator, weight in weights.items()}
