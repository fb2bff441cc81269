"""A model's network, controllers and recorders, kept in step with its edits."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.arrays import Reals
from dssflow.model.core.control import Control
from dssflow.model.core.element import Conversion, Delivery
from dssflow.model.core.errors import no_circuit
from dssflow.model.core.model import Edits, Model

from .controls.context import ControlContext
from .controls.controller import Controller, controller_classes
from .flow.harmonics.tuner import Tuner
from .flow.network import Demands, Network
from .recorders.recorder import Recorder, recorder_classes
from .recorders.records import Records
from .roster import Roster

# In OpenDSS, resetting one of these rebuilds Y even if its switch does not move.
_SWITCHING_CONTROLS = ("CapControl", "SwtControl", "Fuse", "Recloser", "Relay")


class Compilation:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.context = ControlContext(model)
        self.records = Records(model)
        self.has_dynamic_states = False  # whether machines were started for the present mode
        self.harmonics: Tuner | None = None  # in a harmonic mode
        self._network: Network | None = None
        self._controllers = Roster[Controller[Any]](controller_classes(), model)
        self._recorders = Roster[Recorder[Any]](recorder_classes(), model)
        self._demands: Demands = {}
        self._looked_up: Demands = {}  # those that control actions on branches leave as they are

    @property
    def network(self) -> Network:
        """The compiled network, brought up to date with every edit."""
        if self.harmonics and self.model.options.is_harmonic:
            return self.harmonics.network(self)
        model, network = self.model, self._network
        if self.has_dynamic_states and not model.options.is_dynamic:
            # The statement that set the mode has failed, and been undone.
            self.has_dynamic_states, model.rewired = False, True
        if network and network.settings != Network.settings_of(model):
            model.rewired = True
        if network and not (model.rewired or model.edited or model.resized):
            return network
        if not model.name:
            raise no_circuit()
        if model.rewired or model.edited:
            model.catch_up()
        edits, self._demands = model.take_edits(), {}
        try:
            self._network = network = self._edited(network, edits)
        except BaseException:
            model.rewired = True
            model.edited.update(edits.edited)
            raise
        return network

    def _edited(self, network: Network | None, edits: Edits) -> Network:
        rewired, moved, edited, resized, switched = edits
        if network and not (rewired or edited):
            network.resize(resized)
            self._looked_up = {}
            return network
        edited = dict.fromkeys(resized, False) | edited
        with np.errstate(all="ignore"):
            if rewired or moved:
                self.store()
                self._looked_up = {}
                self._recorders.clear()
                network = network.rewired(moved) if network and not rewired else None
                if network is None:
                    network = Network(self.model)
                    self._controllers.clear()
                    return network
                self._keep_controllers(network, moved)
                gone = set(moved)
                edited = {each: True for each in edited if each not in gone}
            assert network
            network.update(edited, switched)
        for kind in set(map(type, edited)):
            self._controllers.drop(kind)
            self._recorders.drop(kind)
            if not issubclass(kind, Delivery):
                self._looked_up = {}
        return network

    def _keep_controllers(self, network: Network, moved: list[Any]) -> None:
        are_devices = all(isinstance(each, Conversion) for each in moved)
        for controller in self._controllers.built():
            if are_devices and controller.outlasts(moved):
                controller.network = network
            else:
                self._controllers.drop(controller.kind)
        for kind in set(map(type, moved)):
            self._controllers.drop(kind)

    def restamp(self) -> None:
        """Have the next load flow stamp every load as it then stands, as OpenDSS's BuildY does."""
        if self._network:
            self._network.is_restamp_due = True

    @property
    def controllers(self) -> list[Controller[Any]]:
        return self._controllers.serving(lambda: (self.network, self.context))

    @property
    def recorders(self) -> list[Recorder[Any]]:
        return self._recorders.serving(lambda: (self.records,))

    @property
    def base_volts(self) -> Reals:
        return self.network.base_volts

    def set_bases(self, kv_bases: dict[str, float]) -> None:
        self.model.catch_up()
        self.model.kv_bases.update(kv_bases)
        if self._network:
            self._network.forget_bases()
        self.records.forget_zones()

    def demands(self) -> Demands:
        """What every bank is asked for now."""
        network, demands = self.network, self._demands
        for bank in network.banks.values():
            if bank.stale or bank not in demands:
                known = None if bank.stale else self._looked_up.get(bank)
                demand = known or bank.demand(np.array([self.model.options.hours]))
                # Frames hold on to the earlier one.
                self._demands = demands = {**demands, bank: demand}
                bank.stale = False
                if bank.stamp_is_stale:
                    network.restamp(bank)
        return demands

    def store(self) -> None:
        """Hand state back to the elements. Call it before anything else reads or edits them."""
        for bank in self._network.banks.values() if self._network else ():
            bank.store()
        for controller in self._controllers.built():
            controller.store()

    def restart_controls(self) -> None:
        for element in self.model.circuit_elements:
            if isinstance(element, Control) and element.enabled:
                element.restart()
                if element.kind in _SWITCHING_CONTROLS:
                    self.restamp()
        self._controllers.clear()
