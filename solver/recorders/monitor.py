"""What each monitor keeps of a frame."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dssflow.model.core.arrays import Indices, Phasors, Reals
from dssflow.model.meters.channels import Quantity
from dssflow.model.meters.monitor import Monitor
from dssflow.model.transformers.tapped import TappedTransformer
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.transducers import Transducers

from .recorder import Recorder
from .records import Records

_MODE_NUMBERS = {
    "daily": 1, "yearly": 2, "m1": 3, "ld1": 4, "peakday": 5, "duty": 6, "direct": 7, "mf": 8,
    "faultstudy": 9, "m2": 10, "m3": 11, "ld2": 12, "autoadd": 13, "dynamic": 14, "harmonic": 15,
    "time": 16, "harmonict": 17,
}  # fmt: skip

# From a frame, the monitored element and its terminal: [step, column], or one row for all steps.
Reading = Callable[[Frame, Any, int], Any]


class MonitorRecorder(Recorder[Monitor]):
    kind = Monitor

    def __init__(self, elements: Sequence[Monitor], records: Records) -> None:
        super().__init__(elements, records)
        self._transducers: Transducers | None = None
        self._measured: list[tuple[Monitor, int]] = []
        self._others: list[tuple[Monitor, Reading]] = []
        self._is_prepared = False

    def sample(self, frame: Frame) -> None:
        if not self._is_prepared or any(each.is_outdated for each in self.elements):
            self._prepare(frame)
        options, hours = self.records.model.options, frame.hours
        if (options.controlmode == "event" or options.has_skipped) and len(frame) == 1:
            hours = np.array([options.clock_seconds / 3600.0])
        if options.is_harmonic:
            hours = np.array([options.frequency])
        if self._transducers:
            both = np.stack(
                [self._transducers.voltages(frame), self._transducers.currents(frame)], axis=2
            )
            for row, (monitor, conductors) in enumerate(self._measured):
                phasors = both[:, row, :, :conductors].reshape(len(both), -1)
                monitor.samples.append(hours, _flat(phasors))
        for monitor, read in self._others:
            monitor.samples.append(hours, read(frame, monitor.element, monitor.terminal))

    def _prepare(self, frame: Frame) -> None:
        self._measured, self._others, terminals = [], [], []
        for monitor in self.elements:
            channels = monitor.begin()
            element = monitor.watched(monitor.element, monitor.terminal)
            if channels.quantity is Quantity.SOLUTION:
                self._others.append((monitor, self._solver_state))
            elif not channels.width or not (element.enabled or channels.quantity in _SETTINGS):
                self._others.append((monitor, _nothing))
            elif channels.quantity <= Quantity.POWERS:
                self._measured.append((monitor, channels.conductors))
                terminals.append((element, monitor.terminal))
            else:
                self._others.append((monitor, _READINGS[channels.quantity]))
        self._transducers = Transducers(frame.network, terminals) if terminals else None
        self._is_prepared = True

    def _solver_state(self, frame: Frame, element: object, terminal: int) -> Reals:
        """The last two channels are OpenDSS's own timings, and stay zero."""
        records, options = self.records, self.records.model.options
        columns = (
            records.iterations if frame.iterations is None else frame.iterations,
            records.control_iteration if frame.rounds is None else frame.rounds,
            options.maxiterations,
            options.maxcontroliter,
            frame.converged,
            options.interval_hours,
            records.steps + np.arange(1 - len(frame), 1),
            _MODE_NUMBERS.get(options.mode, 0),
            options.frequency,
            options.year,
            0.0,
            0.0,
        )
        return np.column_stack(np.broadcast_arrays(*columns))


def _flat(phasors: Phasors) -> Reals:
    return np.ascontiguousarray(phasors).reshape(len(phasors), -1).view(float)


def _by_terminal(frame: Frame, element: Any) -> Phasors:
    """Volts [step, terminal, conductor]."""
    return frame.element_voltages(element).reshape(len(frame), -1, element.conductors())


def _nothing(frame: Frame, element: object, terminal: int) -> float:
    return 0.0


def _state_variables(frame: Frame, element: Any, terminal: int) -> Reals:
    bank: Any = frame.network.banks[type(element)]
    return np.asarray(bank.variables(frame, [bank.index[element]])[:, 0])


def _storage(frame: Frame, element: Any, terminal: int) -> Reals:
    bank: Any = frame.network.banks[type(element)]
    return np.column_stack(np.broadcast_arrays(*bank.account(frame, bank.index[element])))


def _phase_voltages(frame: Frame, element: Any, terminal: int) -> Reals:
    return _flat(_by_terminal(frame, element)[:, terminal - 1, : element.phases])


def _losses(frame: Frame, element: Any, terminal: int) -> Reals:
    return _flat(frame.element_powers(element).sum(axis=1))


def _all_terminals(frame: Frame, element: Any, terminal: int) -> Reals:
    return _flat(np.hstack([frame.element_voltages(element), frame.element_currents(element)]))


def _line_to_line(frame: Frame, element: Any, terminal: int) -> Reals:
    volts = _by_terminal(frame, element)[:, :, : element.phases]
    between = volts - np.roll(volts, -1, axis=2)
    return np.hstack([_flat(between), _flat(frame.element_currents(element))])


def _coils(unit: TappedTransformer) -> Indices:
    """[end, phase, winding]: the conductors that each coil joins."""
    ends = np.array([unit.coil_ends(winding + 1) for winding in range(unit.windings)], np.intp)
    return ends.T + np.arange(unit.windings) * unit.conductors()


def _coil_voltages(frame: Frame, unit: TappedTransformer) -> Phasors:
    """[step, phase, winding]"""
    volts, (start, end) = frame.element_voltages(unit), _coils(unit)
    return np.asarray(volts[:, start] - volts[:, end])


def _coil_currents(frame: Frame, unit: TappedTransformer, terminal: int) -> Reals:
    """Current may circulate in a delta unseen from the terminals, so a unit in wye stands in."""
    twin = copy.copy(unit)
    twin.ppm_antifloat = 0.0
    for index in np.flatnonzero(np.array(unit.conns) == "delta").tolist():
        kv = unit.kvs[index] * unit.winding_volts(index + 1)
        twin.conns = (*twin.conns[:index], "wye", *twin.conns[index + 1 :])
        twin.kvs = (*twin.kvs[:index], kv / twin.winding_volts(index + 1), *twin.kvs[index + 1 :])
    (start, end), volts = _coils(twin)[:, 0], _coil_voltages(frame, unit)
    taps, amps = frame.taps.get(unit, np.array([unit.taps] * len(frame))), np.empty_like(volts)
    for setting in np.unique(taps, axis=0):
        twin.taps, steps = tuple(setting.tolist()), (taps == setting).all(axis=1)
        y = type(twin).primitives([twin], unit.model.options).total[0]
        # Undo the joining of the first phase's coils to the conductors.
        conductor = np.eye(len(y))
        undo = np.linalg.inv((conductor[start] - conductor[end])[:, start])
        amps[steps] = volts[steps] @ (undo.T @ y[np.ix_(start, start)] @ undo).T
    rated = np.array([unit.winding_volts(index + 1) for index in range(unit.windings)])
    antifloat = -0.5e-3j * unit.ppm_antifloat * unit.kvas[0] / unit.phases / rated**2
    return _flat(amps + antifloat * frame.element_voltages(unit)[:, _coils(unit)[0]])


def _winding_voltages(frame: Frame, unit: TappedTransformer, terminal: int) -> Reals:
    return _flat(_coil_voltages(frame, unit))


def _tap(frame: Frame, unit: TappedTransformer, winding: int) -> Reals | float:
    return frame.taps[unit][:, winding - 1, None] if unit in frame.taps else unit.taps[winding - 1]


def _capacitor_steps(frame: Frame, capacitor: Any, terminal: int) -> object:
    return capacitor.states


# These can be read even of a disabled element.
_SETTINGS: dict[Quantity, Reading] = {
    Quantity.TAP: _tap,
    Quantity.CAPACITOR_STEPS: _capacitor_steps,
}
_READINGS: dict[Quantity, Reading] = _SETTINGS | {
    Quantity.STATE_VARIABLES: _state_variables,
    Quantity.FLICKER: _phase_voltages,
    Quantity.STORAGE: _storage,
    Quantity.WINDING_CURRENTS: _coil_currents,
    Quantity.LOSSES: _losses,
    Quantity.WINDING_VOLTAGES: _winding_voltages,
    Quantity.ALL_TERMINALS: _all_terminals,
    Quantity.LINE_TO_LINE: _line_to_line,
}
