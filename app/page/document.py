"""Put data, styles and scripts into one HTML file, which may load nothing from anywhere."""

from __future__ import annotations

import base64
import hashlib
import html
import json
from functools import cache
from importlib import resources
from string import Template
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dssflow.model.core.errors import DSSError

Data = dict[str, Any]

_SCRIPTS = ("basics", "lines", "map", "selection", "tables", "charts", "page")


@cache
def plotting_library() -> str:
    try:
        from plotly.offline import get_plotlyjs
    except ImportError:
        raise DSSError("plotly is not installed", hint="the report extra has it") from None
    return str(get_plotlyjs())


def document(title: str, data: Data) -> str:
    scripts = [plotting_library(), "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)]
    scripts = [text.replace("\r\n", "\n") for text in scripts]  # as the browser will hash them
    digests = (base64.b64encode(hashlib.sha256(text.encode()).digest()) for text in scripts)
    return Template(_asset("page.html")).substitute(
        title=html.escape(title),
        allowed=" ".join(f"'sha256-{digest.decode()}'" for digest in digests),
        style=_asset("page.css"),
        # Without a <, no name can end the element that holds it.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c"),
        library=scripts[0],
        program=scripts[1],
    )


def numbers(values: ArrayLike, digits: int = 6) -> list[float | str | None]:
    """Short in JSON, which has null for NaN and no infinity but as a text."""
    texts = (f"{value:.{digits}g}" for value in np.asarray(values, float).ravel().tolist())
    special = {"nan": None, "inf": "Infinity", "-inf": "-Infinity"}
    return [special[text] if text in special else float(text) for text in texts]


def _asset(name: str) -> str:
    return (resources.files(__package__) / "assets" / name).read_text("utf-8")
