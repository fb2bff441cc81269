"""JSON text as OpenDSS lays it out, so that a program which prints it prints the same."""

from __future__ import annotations

import json
from typing import Any


def json_text(data: Any, *, is_pretty: bool = False) -> str:
    return _text(data, "\n" if is_pretty else "")


def _text(data: Any, margin: str) -> str:
    if isinstance(data, float):
        mantissa, _, exponent = f"{data + 0.0:.16E}".partition("E")
        return f"{mantissa}E{int(exponent):+04d}"
    inner = margin and f"{margin}  "
    if isinstance(data, list):
        return "[" + ",".join(inner + _text(each, inner) for each in data) + margin + "]"
    if isinstance(data, dict):
        colon = " : " if margin else ":"
        entries = (f'{inner}"{key}"{colon}{_text(each, inner)}' for key, each in data.items())
        return "{" + ",".join(entries) + margin + "}"
    return json.dumps(data, ensure_ascii=False)
