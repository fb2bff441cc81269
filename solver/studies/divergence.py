"""Say when a dynamic run went wrong, and at which device."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.element import Element
from dssflow.model.core.errors import ConvergenceError
from dssflow.solver.flow.frame import Frame
from dssflow.solver.simulation import Simulation

_HINT = "a smaller StepSize may hold it; if not, check its data"


class Failures:
    """Is shown every snapshot of a run, and warns at its end of those that failed."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        # The hours of the failed steps, under what the first of them was found to be.
        self._diverged: dict[float, None] = {}
        self._unsettled: dict[float, None] = {}
        self._culprit = self._actor = ""

    def __enter__(self) -> None:
        pass

    def note(self, frame: Frame) -> None:
        simulation = self._simulation
        if frame.converged[0] and simulation.controls_settled:
            return
        hours = float(frame.hours[0])
        if frame.converged[0]:
            acted = simulation.acted[-1] if simulation.acted else []
            self._actor = self._actor or ", ".join(dict.fromkeys(map(str, acted)))
            self._unsettled[hours] = None
        elif np.isfinite(frame.voltages).all():
            self._culprit = self._culprit or str(_most_restless(frame))
            self._diverged[hours] = None
        else:
            device = _most_restless(frame)
            raise ConvergenceError(
                f"dynamics diverged at {3600.0 * hours:.9g} s: the states or the currents of "
                f"{device} are past all bounds",
                hint=_HINT,
            )

    def __exit__(self, *failure: object) -> None:
        simulation = self._simulation
        simulation.records.failed_hours += sorted(self._diverged | self._unsettled)
        for hours, what, who in (
            (self._diverged, "load flow did not converge within MaxIterations", self._culprit),
            (self._unsettled, "controls did not settle within MaxControlIter", self._actor),
        ):
            if hours:
                simulation.model.warn(
                    f"the {what} in {len(hours):,} steps of dynamics, first at "
                    f"{3600.0 * min(hours):.9g} s, where {who or 'a control'} was still moving; "
                    "those steps are recorded as they stood"
                )


def _most_restless(frame: Frame) -> Element | None:
    """The device whose state is furthest out, or else which a further iteration moves most."""
    if not np.isfinite(frame.voltages).all():
        return _furthest_out(frame)
    moved = {}
    later = frame.network.voltages_for(
        [
            demand.value
            if bank.is_source
            else frame.drawn(bank) - bank.stamped * bank.across(frame.voltages)
            for bank, demand in frame.demands.items()
        ]
    )
    for bank, demand in frame.demands.items():
        if not bank.is_source:
            before, after = bank.across(frame.voltages), bank.across(later)
            amps = bank.drawn(after, demand) - frame.drawn(bank) - bank.stamped * (after - before)
            power = np.nan_to_num(abs(amps * before)[0], nan=np.inf)
            moved[bank.elements[bank.owner[power.argmax()]]] = power.max()
    return max(moved, key=moved.__getitem__, default=None)


def _furthest_out(frame: Frame) -> Element | None:
    sizes = {}
    bank: Any
    for bank in frame.demands:
        for row, element in enumerate(bank.elements if bank.has_dynamics else ()):
            states = np.abs(bank.variables(frame, [row]))
            sizes[element] = np.count_nonzero(~np.isfinite(states)), np.nanmax(states, initial=0.0)
    return max(sizes, key=sizes.__getitem__, default=None)
