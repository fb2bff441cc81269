"""Abbreviated names, resolved as OpenDSS resolves them."""

from collections.abc import Sequence


def abbreviations(names: Sequence[str]) -> dict[str, int]:
    """Map each lower-case name and prefix to a position: a whole name wins, then the first."""
    table: dict[str, int] = {}
    for position, name in reversed(list(enumerate(names))):
        lower = name.lower()
        table.update((lower[:length], position) for length in range(1, len(lower)))
    table.update((name.lower(), position) for position, name in enumerate(names))
    return table
