"""Whether two engines gave the same result for a call, and if not, where they part."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

_POLAR = re.compile("MagAng|magAngle|Residuals")
# Nodes lie at every voltage level, so each is judged against its own voltage.
_BY_NODE = re.compile(r"Circuit\.(AllBus|AllNode|YNodeV)")
_IN_PAIRS = re.compile("AllBusVolts|YNodeVArray")
_IN_WATTS = re.compile(r"(Circuit|CktElement)\.Losses|LossesByType")
_NUMBER = re.compile(r"(?<![\w.])[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?(?![\w.])")


def difference(call: str, ours: Any, theirs: Any, tolerance: float) -> str:
    """Both values in words, or nothing if they agree."""
    if isinstance(ours, str | bytes) or isinstance(theirs, str | bytes):
        agree = _same_text(str(ours), str(theirs), tolerance)
        return "" if agree else _both(ours, theirs)
    if ours is None or theirs is None:
        # Many of OpenDSS's setters and actions return what their library happened to.
        return "" if ours is None else _both(ours, theirs)
    if not isinstance(ours, list | tuple | np.ndarray):
        is_exact = isinstance(ours, int)
        agree = ours == theirs if is_exact else _gap(call, [ours], [theirs], tolerance) is None
        return "" if agree else _both(ours, theirs)
    if (
        np.size(ours) != np.size(theirs)
        if isinstance(ours, np.ndarray)
        else len(ours) != len(theirs)
    ):
        return f"{len(ours)} entries in dssflow and {len(theirs)} in OpenDSS"
    if isinstance(ours, tuple) or (len(ours) and isinstance(ours[0], str | int)):
        for at, pair in enumerate(zip(ours, theirs, strict=True)):
            if found := difference(call, *pair, tolerance):
                return f"entry {at} is {found}"
        return ""
    ours, theirs = np.ravel(ours), np.ravel(theirs)
    place = _gap(call, ours, theirs, tolerance)
    return "" if place is None else f"entry {place} is {_both(ours[place], theirs[place])}"


def _both(ours: Any, theirs: Any) -> str:
    first, second = (x.item() if isinstance(x, np.generic) else x for x in (ours, theirs))
    return f"{first!r:.200} in dssflow and {second!r:.200} in OpenDSS"


def _same_text(ours: str, theirs: str, tolerance: float) -> bool:
    """But for letter case, spaces and the digits with which numbers are written."""
    texts = ours.lower(), theirs.lower()
    words = ["".join(_NUMBER.sub("#", text).split()) for text in texts]
    numbers = [[float(each) for each in _NUMBER.findall(text)] for text in texts]
    if words[0] != words[1] or len(numbers[0]) != len(numbers[1]):
        return False
    # A name may be a number, and bus 100001 is not bus 100002.
    return all(
        a == b or (not (a.is_integer() and b.is_integer()) and abs(a - b) <= tolerance * abs(b))
        for a, b in zip(*numbers, strict=True)
    )


def _gap(call: str, ours: Any, theirs: Any, tolerance: float) -> int | None:
    """The entry that differs most, if any does by more than `tolerance` of the largest."""
    flat = np.asarray(ours), np.asarray(theirs)
    a, b = flat
    if not a.size:
        return None
    is_real_pairs = a.size % 2 == 0 and not np.iscomplexobj(a)
    if is_real_pairs and _POLAR.search(call):
        a, b = (x[::2] * np.exp(1j * np.radians(x[1::2])) for x in flat)
    elif is_real_pairs and _IN_PAIRS.search(call):
        a, b = (x[::2] + 1j * x[1::2] for x in flat)
    sizes = np.where(np.isfinite(b), np.abs(b), 0.0)
    scale = sizes if _BY_NODE.match(call) else sizes.max()
    # A result that should be nothing, such as the loss in a switch, is all rounding.
    noise = tolerance * (1e3 if _IN_WATTS.search(call) else 1e-2 if a.size == 1 else 1.0)
    with np.errstate(invalid="ignore"):
        excess = np.nan_to_num(np.abs(a - b), nan=np.inf) / np.maximum(tolerance * scale, noise)
    excess[(a == b) | (np.isnan(a) & np.isnan(b))] = 0.0
    at = int(excess.argmax())
    if excess[at] <= 1.0:
        return None
    if a.size == flat[0].size:
        return at
    pair = slice(2 * at, 2 * at + 2)
    return 2 * at + int(np.isclose(flat[0][pair], flat[1][pair], rtol=tolerance)[0])
