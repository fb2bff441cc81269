"""ReduceCkt: the strategies of Reduce, on one meter's zone."""

from __future__ import annotations

from typing import Any

from dssflow.dssparse.actions import reduce_circuit
from dssflow.dssparse.commands.equivalents import remove_branch
from dssflow.model.core.errors import ModelError
from dssflow.model.meters.energymeter import EnergyMeter

from .accessors import Call, option
from .interface import GET, Interface, text_of


def _text(name: str) -> Call:
    def access(self: Interface, Value: str = GET) -> Any:
        switches = self._context.switches
        if Value is GET:
            return switches.get(f"ReduceCkt.{name}", "")
        switches[f"ReduceCkt.{name}"] = text_of(Value)
        return None

    return access


def _strategy(name: str) -> Call:
    def reduce(self: ReduceCkt) -> None:
        with self._context._acting() as interpreter:
            reduce_circuit(interpreter, [self._meter], name)

    return reduce


class ReduceCkt(Interface):
    """Unlike the command, these calls keep no bus for the sake of its capacitor."""

    Zmag = option("Zmag")
    KeepLoad = option("KeepLoad")
    EditString = _text("EditString")
    StartPDElement = _text("StartPDElement")
    EnergyMeter = _text("EnergyMeter")

    DoDefault = _strategy("default")
    DoShortLines = _strategy("shortlines")
    DoDangling = _strategy("ends")
    DoLoopBreak = _strategy("breakloop")
    DoParallelLines = _strategy("mergeparallel")
    DoSwitches = _strategy("switches")
    Do1phLaterals = _strategy("laterals")

    def DoBranchRemove(self) -> None:
        with self._context._acting() as interpreter:
            interpreter.require_circuit()
            model = interpreter.model
            element = model.element(self.StartPDElement())
            remove_branch(
                interpreter, element, self.EditString(), keeps_load=model.options.keepload
            )

    def SaveCircuit(self, CktName: str) -> None:
        self._context.follow_process()
        self._context.command("Save", "circuit", dir=text_of(CktName))

    @property
    def _meter(self) -> Any:
        """The one that was named, or else the last that was defined."""
        self._context.interpreter.require_circuit()
        model = self._context.model
        if name := self.EnergyMeter():
            return model.find(EnergyMeter, name)
        if not model.named(EnergyMeter):
            raise ModelError("ReduceCkt works on the zone of a meter", hint="define an EnergyMeter")
        return next(reversed(model.named(EnergyMeter).values()))
