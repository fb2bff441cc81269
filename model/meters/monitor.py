"""Monitor: records one terminal at each time step."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dssflow.model.core.arrays import Reals, read_only
from dssflow.model.core.control import Watcher
from dssflow.model.core.element import Connected, Conversion
from dssflow.model.core.errors import ModelError, ScriptError
from dssflow.model.core.properties import choice, flag, integer, later, number, reference
from dssflow.model.power.equation_user import variable_names
from dssflow.model.shunts.capacitor import Capacitor
from dssflow.model.transformers.tapped import TappedTransformer

from .channels import Channels, Quantity
from .flicker import flicker
from .samples import Samples, split_hours

if TYPE_CHECKING:
    from dssflow.model.core.model import Model

_OF_TRANSFORMERS = (Quantity.TAP, Quantity.WINDING_CURRENTS, Quantity.WINDING_VOLTAGES)


class Monitor(Watcher):
    """Records voltages and currents, powers, taps or state variables. An edit empties it."""

    kind = "Monitor"
    not_copied = frozenset("vipolar ppolar fundamental _samples _recorded _flicker _acted".split())

    element: Connected | None = reference("Element", "", "What is recorded; the source by default")
    terminal = integer("Terminal", 1, "Its terminal, or for a tap its winding", least=1)
    mode = integer(
        "Mode",
        0,
        "0 voltages and currents, 1 powers, 2 tap, 3 state variables, 4 flicker, 5 solver, "
        "6 capacitor steps, 7 storage, 8 winding currents, 9 losses, 10 winding voltages, "
        "11 all terminals, 12 line-to-line; add 16 for sequences, 32 for magnitudes, 64 for the "
        "positive sequence or all phases together",
        least=0,
        most=127,
    )
    action = choice(
        "Action", "", "clear|reset save takesample process", "Do this now", is_action=True
    )
    residual = flag("Residual", False, "Add the sums over the phases")
    vipolar = flag("VIPolar", True, "Voltages and currents as magnitude and angle")
    ppolar = flag("PPolar", True, "Powers as kVA and angle")
    tf = later(number("Tf", 0.0, "s", "Accepted; it has no effect"))

    _acted = False

    def __init__(self, name: str, model: Model) -> None:
        super().__init__(name, model)
        self.element = next((e for e in model.circuit_elements if isinstance(e, Connected)), None)
        self.reset()

    def set_mode(self, mode: int) -> None:
        if mode & 15 > max(Quantity):
            raise ScriptError(f"there is no monitor mode {mode}")
        self.mode = mode

    def set_action(self, action: str) -> None:
        self._acted = True
        if action == "clear":
            self.reset()
        elif action == "process":
            self.process()
        elif action == "takesample":
            self.model.requests.append((self, action))

    def finish(self) -> None:
        channels = self._selected()
        if not self._acted or channels != self._recorded:
            self.reset()
        self._acted = False

    def reset(self) -> None:
        self.model.catch_up()
        options = self.model.options
        # Set in a harmonic mode, where a sample has a frequency in place of its hour.
        self.fundamental = options.basefrequency if options.is_harmonic else 0.0
        self._samples = Samples()
        self._recorded: Channels | None = None
        self._flicker: Reals | None = None

    @property
    def samples(self) -> Samples:
        self.model.catch_up()
        return self._samples

    @property
    def channels(self) -> Channels:
        return self._recorded or self._selected()

    @property
    def header(self) -> tuple[str, ...]:
        """The name of each channel."""
        return self.channels.names()

    @property
    def hours(self) -> Reals:
        return self.samples.hours

    def stamps(self) -> dict[str, Reals]:
        """The two columns before the channels, by their names."""
        if self.fundamental:
            return {"Freq": self.hours, "Harmonic": self.hours / self.fundamental}
        return dict(zip(("hour", "t(sec)"), split_hours(self.hours), strict=True))

    def readings(self) -> Reals:
        """[sample, channel]"""
        if not len(self.samples):
            return np.empty((0, len(self.header)))
        with np.errstate(all="ignore"):
            values = self.channels.values(self.samples.values)
        if self._flicker is not None:
            values[: len(self._flicker)] = self._flicker
        return read_only(values)

    @property
    def is_outdated(self) -> bool:
        """Whether `begin` must be called. Only a capacitor changes form without being rewired."""
        if self._recorded is None:
            return True
        return self.mode & 15 == Quantity.CAPACITOR_STEPS and self._recorded != self._selected()

    def begin(self) -> Channels:
        """Get ready for samples. Those of an element that has since changed its form are lost."""
        channels = self._selected()
        if channels != self._recorded:
            if len(self.samples):
                self.warn_at_definition("its element has changed, so its samples are discarded")
            self.reset()
            self._samples, self._recorded = Samples(channels.width), channels
        return channels

    def process(self) -> None:
        """Turn the voltages of mode 4 into flicker levels."""
        if self.channels.quantity is not Quantity.FLICKER or len(self.samples) < 3:
            return
        spec = self.watched(self.element, self.terminal).bus_specs()[self.terminal - 1]
        base = 1000.0 * self.model.kv_bases.get(spec.partition(".")[0], 0.0)
        seconds = np.round(self.hours * 3600.0, 6)
        if not base or seconds[1] <= seconds[0]:
            raise ModelError(f"{self.full_name}: flicker needs a voltage base and rising times")
        pu = self.channels.values(self.samples.values)[:, ::2] / base
        self._flicker = np.stack(flicker(seconds, pu, self.basefreq), axis=2).reshape(len(pu), -1)

    def _selected(self) -> Channels:
        element, quantity = self.watched(self.element, self.terminal), Quantity(self.mode & 15)
        states: tuple[str, ...] = ()
        needed = ""
        if quantity in _OF_TRANSFORMERS and not isinstance(element, TappedTransformer):
            needed = "a transformer"
        elif quantity is Quantity.STORAGE and element.kind != "Storage":
            needed = "a Storage"
        elif quantity is Quantity.STATE_VARIABLES:
            needed = "" if isinstance(element, Conversion) else "a load, generator or the like"
            states = variable_names(element)
        elif quantity is Quantity.CAPACITOR_STEPS and isinstance(element, Capacitor):
            states = tuple(f"Step_{step + 1}" for step in range(len(element.states)))
        elif quantity is Quantity.CAPACITOR_STEPS:
            needed = "a capacitor"
        if needed:
            raise ModelError(
                f"{self.full_name}: mode {quantity.value} records {needed}, not {element.full_name}"
            )
        return Channels(
            self.mode,
            element.phases,
            element.conductors(),
            len(element.bus_specs()),
            self.ppolar if quantity is Quantity.POWERS else self.vipolar,
            self.residual,
            3.0 if self.model.options.cktmodel == "positive" else 1.0,
            states,
        )
