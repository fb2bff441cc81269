"""The layout of Show's reports: a title, then tables whose headings carry their units."""

from __future__ import annotations

from .layout import aligned
from .request import Request
from .results import Columns

# The heading and format of each column that holds numbers, or is not headed by its own name.
_COLUMNS = {
    "terminal": ("Terminal", "d"),
    "node": ("Node", "d"),
    "winding": ("Winding", "d"),
    "position": ("Position", "+d"),
    "base_kv": ("Base kV", ".3f"),
    "volts": ("Volts", ".2f"),
    "amps": ("Amps", ".3f"),
    "degrees": ("Degrees", ".2f"),
    "pu": ("pu", ".5f"),
    "pf": ("PF", ".4f"),
    "kw": ("kW", ".3f"),
    "kvar": ("kvar", ".3f"),
    "kva": ("kVA", ".3f"),
    "mw": ("MW", ".4f"),
    "mvar": ("Mvar", ".4f"),
    "mva": ("MVA", ".4f"),
    "no_load_kw": ("No-load kW", ".3f"),
    "no_load_kvar": ("No-load kvar", ".3f"),
    "normal_amps": ("Normal A", ".1f"),
    "emergency_amps": ("Emergency A", ".1f"),
    "pct_normal": ("% normal", ".1f"),
    "pct_emergency": ("% emergency", ".1f"),
    "pct_negative": ("% negative", ".3f"),
    "pct_zero": ("% zero", ".3f"),
    "pct_nema": ("% NEMA", ".3f"),
    "tap": ("Tap pu", ".5f"),
    "min_tap": ("Lowest", ".5f"),
    "max_tap": ("Highest", ".5f"),
    "x": ("X", ".10g"),
    "y": ("Y", ".10g"),
    **{f"v{n}": (f"V{n} volts", ".2f") for n in range(3)},
    **{f"i{n}": (f"I{n} amps", ".3f") for n in range(3)},
}


def laid_out(columns: Columns) -> str:
    """Any other column is headed by its name."""
    if not len(next(iter(columns.values()))):
        return "None.\n"
    headings = dict(
        _COLUMNS.get(name, (name[0].upper() + name[1:], "" if values.dtype == object else ".6g"))
        for name, values in columns.items()
    )
    return aligned(headings, zip(*(values.tolist() for values in columns.values()), strict=True))


def write_page(request: Request, ending: str, title: str, *sections: Columns | str) -> None:
    blocks = [f"{each}\n" if isinstance(each, str) else laid_out(each) for each in sections]
    request.write(ending, "\n".join([f"{request.model.name}: {title}\n", *blocks]))
