"""Letter case and abbreviations, resolved as OpenDSS resolves them."""

import re
import unicodedata
from collections.abc import Sequence

# Where Python's lower case is not that of each letter alone.
_SINGLE_LETTERS = str.maketrans("\u0130\u03a3", "i\u03c3")
# Normalizing would turn these variants of Chinese characters into other characters.
_NOT_VARIANTS = re.compile("[^\uf900-\ufaff\U0002f800-\U0002fa1f]+")


def fold(name: str) -> str:
    """The form in which a name is kept: lower case, letter by letter, with accents composed."""
    if name.isascii():
        return name.lower()
    composed = _NOT_VARIANTS.sub(lambda run: unicodedata.normalize("NFC", run[0]), name)
    return composed.translate(_SINGLE_LETTERS).lower()


def capitals(name: str) -> str:
    """A name as reports write it: in capitals, letter by letter."""
    if name.isascii():
        return name.upper()
    return "".join(each.upper() if len(each.upper()) == 1 else each for each in name)


def abbreviations(names: Sequence[str]) -> dict[str, int]:
    """Map each lower-case name and prefix to a position: a whole name wins, then the first."""
    table: dict[str, int] = {}
    for position, name in reversed(list(enumerate(names))):
        lower = name.lower()
        table.update((lower[:length], position) for length in range(1, len(lower)))
    table.update((name.lower(), position) for position, name in enumerate(names))
    return table
