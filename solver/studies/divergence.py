"""Say when a dynamic run went wrong, and at which device."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.arrays import Phasors
from dssflow.model.core.element import Element
from dssflow.model.core.errors import ConvergenceError
from dssflow.solver.flow.carrying import carried
from dssflow.solver.flow.frame import Frame
from dssflow.solver.injections.bank import Bank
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
        self._sound = simulation.frame  # the last whose voltages were within those
        self._driver = ""  # of the voltages that have run away

    def __enter__(self) -> None:
        pass

    def note(self, frame: Frame) -> None:
        simulation, sizes = self._simulation, abs(frame.voltages[:, :-1])
        if sizes.shape[1] != len(self._most_volts):
            bases = simulation.base_volts
            self._most_volts = _RUNAWAY * np.where(bases > 0.0, bases, _highest_rating(frame))
        if (sizes <= self._most_volts).all():
            self._sound = frame
        else:
            first = int((sizes <= self._most_volts).all(axis=1).argmin())
            self._sound = frame.rows(slice(first - 1, first)) if first else self._sound
            self._run_away(frame.rows(slice(first, first + 1)))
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
        driver = self._driver or self._find_driver(frame)
        if not np.isfinite(frame.voltages[-1]).all():
            raise ConvergenceError(f"{start}: the currents of {driver} overflow", hint=_HINT)
        if not self._driver:
            node = int((abs(frame.voltages[-1, :-1]) / self._most_volts).argmax())
            self._simulation.model.warn(
                f"{start}: {driver} drives node {frame.numbering.names[node]} past {_RUNAWAY:g} "
                f"pu, and as in OpenDSS the run goes on; {_HINT}"
            )
            self._driver = driver

    def _find_driver(self, frame: Frame) -> str:
        """Iterate again from the last sound voltages, and see whose current takes them out."""
        assert self._sound
        voltages = carried(self._sound, frame.network, frame.demands).voltages
        for _ in range(self._simulation.model.options.maxiterations):
            amps = _remainders(frame, voltages)
            after = frame.network.voltages_for(list(amps.values()))
            if not (abs(after[0, :-1]) <= self._most_volts).all():
                break
            voltages = after
        return str(_largest(amps, voltages) or "a source")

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


def _remainders(frame: Frame, voltages: Phasors) -> dict[Bank[Any], Phasors]:
    """As one iteration from these voltages injects them, but moving no state."""
    amps = {}
    for bank, demand in frame.demands.items():
        volts = bank.across(voltages)
        amps[bank] = bank.drawn(volts, demand) - bank.stamped * volts
    return amps


def _largest(amps: dict[Bank[Any], Phasors], voltages: Phasors) -> Element | None:
    """The device, other than a source, in whose leg these currents stand for most power."""
    sizes = {
        bank: np.nan_to_num(abs(own * bank.across(voltages))[-1], nan=np.inf)
        for bank, own in amps.items()
        if not bank.is_source
    }
    bank = max(sizes, key=lambda each: sizes[each].max(), default=None)
    return bank.elements[bank.owner[sizes[bank].argmax()]] if bank else None


def _most_restless(frame: Frame) -> Element | None:
    """The device that a further iteration moves most."""
    before = _remainders(frame, frame.voltages)
    after = _remainders(frame, frame.network.voltages_for(list(before.values())))
    return _largest({bank: after[bank] - amps for bank, amps in before.items()}, frame.voltages)
