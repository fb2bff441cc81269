"""Start the converters of one bank, and take them through the steps of dynamics."""

from __future__ import annotations

import numpy as np

from dssflow.model.core.arrays import Indices, Reals
from dssflow.model.core.laws import share
from dssflow.model.core.units import SQRT3
from dssflow.model.inverters.inverter import Inverter
from dssflow.model.inverters.units import Units
from dssflow.solver.injections.equations import Equations

from . import loops
from .ports import Ports
from .tables import is_giving

_USUAL_PCT_X = 50.0
_OF_TERMINAL = ("p", "q", "s", "vang", "iang")


def start(ports: Ports, units: Units, rows: Indices) -> None:
    """From what the ports have measured. A battery that does not discharge is left as it is."""
    gives = is_giving(units)[rows]
    ports.converters[rows].is_started = gives
    for row in rows[~gives].tolist():
        ports.elements[row].warn_at_definition(
            "it is not discharging, so it keeps the law of the load flow; OpenDSS crashes"
        )
    if not len(rows := rows[gives]):
        return
    u, c = units[rows], ports.converters[rows]
    c.base_volts, safe, c.ohms, c.henries = np.array(
        [_nameplate(ports.elements[row]) for row in rows.tolist()]
    ).T
    c.lowest, c.highest = safe * c.base_volts, (2.0 - safe) * c.base_volts
    c.most_amps = loops.rated_amps(u, c, u.kva)
    c.least_amps = c.most_amps * u.pct_cutout / 100.0
    # As in OpenDSS, the current loop keeps the gain and the memory of its first start.
    c.loop_gain = np.where(c.loop_gain != 0.0, c.loop_gain, c.kp / 1000.0)
    c.is_shutting_down = c.safemode = c.is_live = False
    c.is_fresh = True
    for number in range(ports.counts[rows].max()):
        u, c, phase = ports.select(units, rows[ports.counts[rows] > number], number)
        loops.observe(c, phase)
        phase.rate = phase.history = phase.aim = 0.0
        watts = u.panel_kw * 1000.0 / u.phases * ~(u.is_storage | c.forms)
        phase.amps, phase.is_stopped = share(watts, phase.grid_volts), False
        phase.duty = np.minimum(loops.resting_duty(c, phase), 1.0)


def _nameplate(unit: Inverter) -> tuple[float, float, float, float]:
    """Its base voltage, the share of that which is safe, and its filter's ohms and henries."""
    if not (unit.kva and unit.kvdc > 0.0):
        raise unit.invalid("dynamics needs its kVA and its kVDC", hint="make both positive")
    if abs(unit.delivered_kva().imag) > 0.01 * unit.kva and unit.controlmode == "gfl":
        unit.warn_at_definition("as in OpenDSS, it gives no kvar in dynamics and fault studies")
    unit.pct_x = unit.pct_x or _USUAL_PCT_X
    percent = 10.0 * unit.kv**2 / unit.kva
    radians = 2.0 * np.pi * unit.model.options.defaultbasefrequency
    volts = unit.kv * 1000.0 / (SQRT3 if unit.phases > 1 else 1.0)
    return volts, unit.safevoltage / 100.0, unit.pct_r * percent, unit.pct_x * percent / radians


class Transient:
    """Valid until it has stored its state, after which the units may be edited."""

    def __init__(self, ports: Ports) -> None:
        self._ports = ports
        # The rows of the units that have a DynamicEq, each of which is a column of `_equations`.
        self._users = np.flatnonzero([unit.dynamiceq is not None for unit in ports.elements])
        users = [ports.elements[row] for row in self._users.tolist()]
        self._equations = Equations(users, outputs=1) if users else None
        self._modulates = np.array(["mod" in unit.inputs.values() for unit in users])

    def integrate(self, units: Units, seconds: float, *, is_corrector: bool) -> None:
        ports = self._ports
        rows = np.flatnonzero(ports.converters.is_started)
        if not len(rows):
            return
        loops.note_available_kw(units[rows], ports.converters[rows])
        for number in range(ports.counts[rows].max()):
            rows = rows[ports.counts[rows] > number]
            gives = is_giving(units)[rows]
            if len(own := rows[~gives]):
                loops.idle(*ports.select(units, own, number))
            own = rows[gives]
            if self._equations:
                columns = np.flatnonzero(np.isin(self._users, own))
                self._drive_users(self._equations, units, columns, number, seconds, is_corrector)
                own = np.setdiff1d(own, self._users)
            if len(own):
                loops.drive(*ports.select(units, own, number), seconds, is_corrector)
        ports.converters.is_fresh = False

    def _feed_terminals(self, equations: Equations) -> None:
        """The angles are those of the phase that carries most. IMag is left to the DynOut."""
        ports, rows = self._ports, self._users
        if not any(map(equations.follows, _OF_TERMINAL)):
            return
        volts, amps = ports.phases.terminal_volts, ports.phases.terminal_amps
        scale = 3.0 if ports.elements[0].model.options.cktmodel == "positive" else 1.0
        power = -scale * np.add.reduceat(volts * amps.conj(), ports.first)[rows]
        most = np.lexsort((-abs(amps), ports.owner))[ports.first[rows]]
        values = power.real, power.imag, abs(power), np.angle(volts[most]), np.angle(amps[most])
        for quantity, each in zip(_OF_TERMINAL, values, strict=True):
            equations.feed(quantity, each)

    def _drive_users(
        self,
        equations: Equations,
        units: Units,
        columns: Indices,
        number: int,
        seconds: float,
        is_corrector: bool,
    ) -> None:
        """As `loops.drive`, with the equations in place of the filter's. All phases share them."""
        if not len(columns):
            return
        ports, rows = self._ports, self._users[columns]
        before, output = equations.values.copy(), (equations.outputs[0][0, columns], columns)
        u, c, phase = ports.select(units, rows, number)
        if not is_corrector:
            phase.history = loops.half_step(phase, phase.amps, seconds)
        loops.aim(u, c, phase)
        equations.values[output] = phase.amps
        if is_corrector and len(own := rows[self._modulates[columns]]):
            loops.modulate(*ports.select(units, own, number)[1:])
            u, c, phase = ports.select(units, rows, number)
        inputs = np.zeros((3, len(self._users)))
        inputs[:, columns] = phase.grid_volts, c.kvdc * 1000.0, phase.duty
        for quantity, values in zip(("vmag", "kvdc", "mod"), inputs, strict=True):
            equations.feed(quantity, values)
        self._feed_terminals(equations)
        # The other units keep the values that they had.
        before[:, columns] = equations.values[:, columns]
        equations.values = before
        equations.solve()
        phase.rate = equations.rates[output]
        phase.amps = loops.half_step(phase, phase.history, seconds)

    def variables(self, row: int) -> Reals:
        """Of a unit that has a DynamicEq."""
        assert self._equations
        return self._equations.variables(int(self._users.searchsorted(row)))

    def store(self) -> None:
        if self._equations:
            self._equations.store()
