"""Say when a dynamic run went wrong, and at which device."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.element import Element
from dssflow.model.core.errors import ConvergenceError
from dssflow.solver.flow.frame import Frame
from dssflow.solver.simulation import Simulation

_HINT = "a smaller StepSize may hold it; if not, check its data"
# A voltage this many times its base has run away.
_RUNAWAY = 10.0
_UNCONVERGED = "the load flow did not converge within MaxIterations"
_UNSETTLED = "the controls did not settle within MaxControlIter"


class Failures:
    """Is shown every snapshot of a run, and warns at its end of those that failed."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        # For each kind of failure: who was found at the first, and the hours of all.
        self._failed: dict[str, tuple[str, set[float]]] = {}
        self._most_volts = np.empty(0)

    def __enter__(self) -> None:
        pass

    def note(self, frame: Frame) -> None:
        """Of a frame with several steps, the last is looked at."""
        simulation, sizes = self._simulation, abs(frame.voltages[-1, :-1])
        if len(sizes) != len(self._most_volts):
            bases = simulation.base_volts
            self._most_volts = _RUNAWAY * np.where(bases > 0.0, bases, _highest_rating(frame))
        if not (sizes <= self._most_volts).all():
            self._run_away(frame)
        if frame.converged[-1] and simulation.controls_settled:
            return
        what = _UNSETTLED if frame.converged[-1] else _UNCONVERGED
        if what not in self._failed:
            acted = simulation.acted[-1] if simulation.acted else ()
            who = dict.fromkeys(acted) if frame.converged[-1] else [_most_restless(frame)]
            self._failed[what] = ", ".join(map(str, filter(None, who))), set()
        self._failed[what][1].add(float(frame.hours[-1]))

    def _run_away(self, frame: Frame) -> None:
        start = f"dynamics diverged at {3600.0 * frame.hours[-1]:.9g} s"
        if not np.isfinite(frame.voltages[-1]).all():
            device = _furthest_out(frame) or "the loads"
            raise ConvergenceError(
                f"{start}: the states or currents of {device} overflow", hint=_HINT
            )
        node = int((abs(frame.voltages[-1, :-1]) / self._most_volts).argmax())
        self._simulation.model.warn(
            f"{start}: node {frame.numbering.names[node]} is past {_RUNAWAY:g} pu, driven by "
            f"{_strongest(frame)}; the run goes on, as in OpenDSS. A smaller StepSize may hold it"
        )
        self._most_volts[:] = np.finfo(float).max

    def __exit__(self, *failure: object) -> None:
        simulation = self._simulation
        simulation.records.failed_hours += sorted(
            {hour for _, hours in self._failed.values() for hour in hours}
        )
        for what, (who, hours) in self._failed.items():
            simulation.model.warn(
                f"{what} in {len(hours):,} steps of dynamics, first at {3600.0 * min(hours):.9g} "
                f"s, where {who or 'the circuit'} was still moving; those steps are recorded as "
                "they stood"
            )


def _highest_rating(frame: Frame) -> float:
    """In volts, for the nodes that have no base."""
    sources = (each for bank in frame.demands if bank.is_source for each in bank.elements)
    ratings = [getattr(each, "basekv", 0.0) for each in sources]
    ratings += [max(getattr(each, "kvs", [0.0])) for each in frame.numbering.spans]
    return 1000.0 * max(ratings, default=0.0) or np.finfo(float).max / _RUNAWAY


def _largest(sizes: dict[Any, Any]) -> Element | None:
    """The owner of the leg with the largest size, given those of some banks."""
    sizes = {bank: np.nan_to_num(own, nan=np.inf) for bank, own in sizes.items()}
    bank = max(sizes, key=lambda each: sizes[each].max(), default=None)
    return bank.elements[bank.owner[sizes[bank].argmax()]] if bank else None


def _strongest(frame: Frame) -> Element | None:
    """The device that has most power beyond that of its admittance in Y."""
    sizes = {}
    for bank in frame.demands:
        volts = bank.across(frame.voltages)[-1]
        sizes[bank] = abs(volts * (frame.drawn(bank)[-1] - bank.stamped * volts))
    return _largest({bank: own for bank, own in sizes.items() if bank.has_dynamics} or sizes)


def _most_restless(frame: Frame) -> Element | None:
    """The device whose power a further iteration moves most."""
    before = {bank: bank.across(frame.voltages) for bank in frame.demands}
    beyond = {bank: frame.drawn(bank) - bank.stamped * volts for bank, volts in before.items()}
    later, moved = frame.network.voltages_for(list(beyond.values())), {}
    for bank, demand in frame.demands.items():
        if not bank.is_source:
            after = bank.across(later)
            amps = bank.drawn(after, demand) - bank.stamped * after - beyond[bank]
            moved[bank] = abs(amps * before[bank])[-1]
    return _largest(moved)


def _furthest_out(frame: Frame) -> Element | None:
    """The device with the largest state."""
    sizes = {}
    bank: Any
    for bank in frame.demands:
        for row, element in enumerate(bank.elements if bank.has_dynamics else ()):
            states = np.abs(bank.variables(frame, [row])[-1])
            sizes[element] = np.nanmax(states, initial=0.0)
    return max(sizes, key=sizes.__getitem__, default=None)
