"""A figure that goes into a file. It knows nothing of pyplot, so no window ever opens."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any

from dssflow.dssparse.inputs.files import Workspace
from dssflow.dssparse.reports.request import NothingToReportError

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

    from dssflow.model.core.arrays import Reals

# Told apart by readers who confuse red and green too. The first three are the phases'.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7f7f7f")
INK, GREY, ALARM, HALO = "#333333", "#a6a6a6", "#b2182b", "#f4b6b6"
# A user's names are never read as formulas.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}

_FORMATS = (".png", ".svg")
_LONGEST_LABEL = 120


class NoMatplotlibError(NothingToReportError):
    """Said once in a run, however many plots it asks for."""


def printable(text: str) -> str:
    return "".join(mark if mark.isprintable() else "?" for mark in text[:_LONGEST_LABEL])


class Canvas:
    """Panels one above the other, with room for a legend on their right."""

    def __init__(self, title: str, *, panels: int = 1, height: float = 6.0) -> None:
        try:
            from matplotlib.figure import Figure
        except ImportError:
            message = "matplotlib is not installed, so no plot is drawn; the plot extra has it"
            raise NoMatplotlibError(message) from None
        # Fixed margins: a layout engine would draw everything twice.
        self.figure = Figure(figsize=(11.0, height), dpi=120)
        self.figure.set_layout_engine("none")
        margins = {"left": 0.105, "right": 0.8, "top": 1 - 0.55 / height, "bottom": 0.65 / height}
        grid = self.figure.subplots(panels, sharex=True, squeeze=False, gridspec_kw=margins)
        self.panels: list[Axes] = list(grid[:, 0])
        self.axes = self.panels[0]
        self.axes.set_title(printable(title), loc="left", **PLAIN)
        for axes in self.panels:
            axes.grid(color="#e8e8e8")
            axes.set_axisbelow(True)
            axes.spines[["top", "right"]].set_visible(False)
            axes.ticklabel_format(useOffset=False, scilimits=(-5, 9))
        self._keys: dict[Axes, list[tuple[Artist, str]]] = {axes: [] for axes in self.panels}

    def label(self, x: str, *y: str) -> None:
        self.panels[-1].set_xlabel(printable(x), **PLAIN)
        for axes, text in zip(self.panels, y, strict=True):
            axes.set_ylabel(printable(text), **PLAIN)

    def key(self, label: str, panel: int = 0, **style: Any) -> None:
        """Add a line or marker of this style to a panel's legend."""
        from matplotlib.lines import Line2D

        self._keys[self.panels[panel]].append((Line2D([], [], **style), printable(label)))

    def curve(self, x: Reals, y: Reals, label: str, panel: int = 0, **style: Any) -> None:
        self.panels[panel].plot(x, y, **style)
        self.key(label, panel, **style)

    def segments(self, ends: Reals, **style: Any) -> Any:
        """Straight lines [line, end, x or y], drawn as one artist."""
        from matplotlib.collections import LineCollection

        lines: Sequence[Any] = list(ends)
        collection = LineCollection(lines, capstyle="round", **style)
        self.axes.add_collection(collection)
        self.axes.autoscale_view()
        return collection

    def save(self, workspace: Workspace, name: str) -> Path:
        suffix = PurePath(name).suffix.lower()
        if suffix not in _FORMATS:
            raise NothingToReportError(f"'{name}' must end in {' or '.join(_FORMATS)}")
        for axes, keys in self._keys.items():
            if keys:
                handles, labels = zip(*keys, strict=True)
                # Labels are set afterwards, since one that begins with _ would be left out.
                legend = axes.legend(
                    handles,
                    "-" * len(keys),
                    loc="upper left",
                    bbox_to_anchor=(1.01, 1),
                    frameon=False,
                )
                for text, label in zip(legend.get_texts(), labels, strict=True):
                    text.set(text=label, **PLAIN)
        with workspace.writing(name) as file:
            if suffix == ".svg":
                self.figure.savefig(file, format="svg", metadata={"Date": None})
            else:
                self.figure.savefig(file, format="png", pil_kwargs={"compress_level": 2})
        return workspace.written[-1]
