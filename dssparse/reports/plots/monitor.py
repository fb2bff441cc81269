"""Plot Monitor: recorded channels over time, a panel for each unit."""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np

from dssflow.dssparse.reports.registry import report
from dssflow.dssparse.reports.request import NothingToReportError, Request
from dssflow.model.core.arrays import Reals
from dssflow.model.meters.monitor import Monitor

from .arguments import PlotArguments
from .canvas import COLOURS, Canvas
from .shapes import draw_series, time_axis

# The axis of a channel, by the first pattern that its name matches.
_AXES = {
    r".*ang|deg": "Angle (degrees)",
    r"\|?v[|n\d]|v$": "Voltage (V)",
    r"\|?i[|n\d]|i$": "Current (A)",
    r".*\(kva\)": "Power (kVA)",
    r"%": "Share (%)",
    r"kwh|kw stored": "Energy (kWh)",
    r"kw|kvar|.*\((kw|kvar)\)": "Power (kW, kvar)",
    r"watts|vars": "Losses (W, var)",
    r"tap": "Tap (pu)",
    r"step_": "Step (1 when on)",
}
_OF_WINDINGS = {8: "Current (A)", 10: "Voltage (V)"}
_MOST_CHANNELS, _MOST_PANELS = 24, 6


@report("Plot", "Monitor")
def monitor(request: Request) -> None:
    """The samples of the Monitor that Object names. Takes Channels and Bases."""
    arguments = PlotArguments(request)
    subject = arguments.subject(Monitor)
    readings, header = subject.readings(), subject.header
    if not readings.size:
        raise NothingToReportError(f"{subject.full_name} has no samples")
    asked = [round(number) for number in arguments.numbers("channels")]
    channels = asked[:_MOST_CHANNELS] or [each for each in (1, 3, 5) if each <= len(header)]
    bases = arguments.numbers("bases") + [1.0] * len(channels)
    panels = defaultdict[str, list[tuple[int, float]]](list)
    for channel, base in zip(channels, bases, strict=False):
        if 1 <= channel <= len(header):
            axis = (
                channel_axis(header[channel - 1], subject.mode) if base in (0, 1) else "pu of Bases"
            )
            panels[axis].append((channel - 1, base or 1.0))
        else:
            request.warn(f"Monitor leaves out channel {channel}: {subject.name} has {len(header)}")
    if not panels:
        raise NothingToReportError(f"{subject.full_name} has none of these channels")
    if len(panels) > _MOST_PANELS:
        merged = [each for curves in panels.values() for each in curves]
        panels = defaultdict(list, {"Value, in each channel's unit": merged})

    title = f"{subject.full_name} on {subject.element}, terminal {subject.terminal}"
    canvas = Canvas(title, panels=len(panels), height=max(6.0, 2.2 * len(panels)))
    times, time_label = sample_axis(subject.hours, is_harmonic=bool(subject.fundamental))
    canvas.label(time_label, *panels)
    for panel, curves in enumerate(panels.values()):
        for place, (column, base) in enumerate(curves):
            name = header[column] + f" / {base:g}" * (base != 1.0)
            colour = COLOURS[place % len(COLOURS)]
            draw_series(canvas, times, readings[:, column] / base, name, colour, panel)
    arguments.save(canvas, "Monitor", subject.name, "-".join(map(str, channels)))


def sample_axis(hours: Reals, *, is_harmonic: bool = False) -> tuple[Reals, str]:
    """Samples are numbered where the clock stood still, or was put back."""
    if not (np.diff(hours) > 0).all():
        return np.arange(1.0, len(hours) + 1), "Sample"
    return (hours, "Frequency (Hz)") if is_harmonic else time_axis(hours)


def channel_axis(name: str, mode: int) -> str:
    found = (axis for pattern, axis in _AXES.items() if re.match(pattern, name.strip().lower()))
    return next(found, _OF_WINDINGS.get(mode % 16, name))
