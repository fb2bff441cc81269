"""The options of the Monte Carlo, load-duration and AutoAdd modes."""

from __future__ import annotations

import numpy as np

from .element import Element
from .properties import Declared, choice, integer, number, reference, text


class StudyOptions(Declared):
    random = choice(
        "Random", "gaussian", "none|*? gaussian uniform lognormal", "What Monte Carlo modes draw"
    )
    seed = integer("Seed", 0, "Extension: makes random draws repeatable, unless 0", least=0)
    pct_mean = number("%Mean", 0.0, "%", "Sets Mean of the default daily shape")
    pct_stddev = number("%StdDev", 0.0, "%", "Sets StdDev of that shape", least=0.0)
    ldcurve: Element | None = reference("LDCurve", "LoadShape", "Load levels of LD1 and LD2")

    addtype = choice("AddType", "generator", "generator capacitor|*?", "What AutoAdd places")
    genkw = number("GenkW", 1000.0, "kW", "Size of AutoAdd's generator")
    genpf = number("GenPF", 1.0, "", "Its power factor")
    capkvar = number("Capkvar", 600.0, "kvar", "Size of AutoAdd's capacitor")
    autobuslist = text("AutoBusList", "", "Buses that AutoAdd tries, or (file=name)")
    lossregs = text("LossRegs", "[13]", "Meter registers that count as losses")
    ueregs = text("UEregs", "[10]", "Meter registers that count as unserved energy")
    lossweight = number("LossWeight", 1.0, "", "Weight of losses in AutoAdd's choice")
    ueweight = number("UEweight", 1.0, "", "Weight of unserved energy in it")

    _draws: np.random.Generator | None = None

    def set_seed(self, seed: int) -> None:
        self.seed, self._draws = seed, None

    @property
    def draws(self) -> np.random.Generator:
        """The circuit's own random numbers, which go on from one Solve to the next."""
        if self._draws is None:
            self._draws = np.random.default_rng(self.seed or None)
        return self._draws
