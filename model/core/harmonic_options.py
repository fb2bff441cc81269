"""The options of the harmonic modes."""

from __future__ import annotations

import math

from .errors import ScriptError
from .properties import Declared, flag, text

# OpenDSS reads no more of the list than this.
_MOST_LISTED = 100


class HarmonicOptions(Declared):
    harmonics = text("Harmonics", "ALL", "Harmonics to solve; ALL for those of the spectra in use")
    neglectloady = flag("NeglectLoadY", False, "At harmonics a load is a current source alone")

    listed_harmonics: tuple[float, ...] | None = None

    def set_harmonics(self, words: str) -> None:
        if words.strip().upper() == "ALL":
            self.harmonics, self.listed_harmonics = "ALL", None
            return
        try:
            listed = tuple(map(float, words.replace(",", " ").split()))
        except ValueError:
            listed = (math.nan,)
        if not all(0.0 < each < math.inf for each in listed):
            raise ScriptError(f"Harmonics takes ALL or a list of positive numbers, not '{words}'")
        if len(listed) > _MOST_LISTED:
            raise ScriptError(
                f"Harmonics takes at most {_MOST_LISTED} numbers, not {len(listed)}",
                hint="put more in a Spectrum, and set Harmonics=ALL",
            )
        self.harmonics = ", ".join(f"{each:.15g}" for each in listed)
        self.listed_harmonics = listed
