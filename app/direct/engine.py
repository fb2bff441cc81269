"""The object that stands in for OpenDSSDirect.py's `dss`."""

from __future__ import annotations

from typing import Any

from dssflow import __version__
from dssflow.model.core.errors import DSSError

from . import (
    basic,
    bus,
    circuit,
    cktelement,
    conductors,
    control_queue,
    enums,
    generation,
    gic,
    language,
    lines,
    loads,
    meters,
    monitors,
    objects,
    pdelements,
    reduction,
    settings,
    shapes,
    shunts,
    solution,
    surroundings,
    switching,
    topology,
    transformers,
    utils,
    ymatrix,
)
from .context import Context
from .interface import GET, Namespace


class Engine(Namespace):
    """One circuit. Call it with script text, or use its groups of calls."""

    DSSException = DSSError
    __version__ = __version__
    enums = enums
    utils = utils

    def __init__(self) -> None:
        self._context = context = Context()
        self.ActiveClass = objects.ActiveClass(context)
        self.Basic = basic.Basic(context)
        self.Bus = bus.Bus(context)
        self.Capacitors = shunts.Capacitors(context)
        self.CapControls = shunts.CapControls(context)
        self.Circuit = circuit.Circuit(context)
        self.CktElement = cktelement.CktElement(context)
        self.CNData = conductors.CNData(context)
        self.CtrlQueue = control_queue.CtrlQueue(context)
        self.Element = objects.Element(context)
        self.Error = basic.Error(context)
        self.Executive = language.Executive(context)
        self.Fuses = switching.Fuses(context)
        self.Generators = generation.Generators(context)
        self.GICSources = gic.GICSources(context)
        self.Isource = loads.Isource(context)
        self.LineCodes = lines.LineCodes(context)
        self.LineGeometries = conductors.LineGeometries(context)
        self.Lines = lines.Lines(context)
        self.LineSpacings = conductors.LineSpacings(context)
        self.Loads = loads.Loads(context)
        self.LoadShape = shapes.LoadShape(context)
        self.Meters = meters.Meters(context)
        self.Monitors = monitors.Monitors(context)
        self.Parallel = surroundings.Parallel(context)
        self.Parser = language.Parser(context)
        self.PDElements = pdelements.PDElements(context)
        self.Progress = surroundings.Progress(context)
        self.Properties = objects.Properties(context)
        self.PVsystems = generation.PVsystems(context)
        self.Reactors = shunts.Reactors(context)
        self.Reclosers = switching.Reclosers(context)
        self.ReduceCkt = reduction.ReduceCkt(context)
        self.Relays = switching.Relays(context)
        self.Sensors = meters.Sensors(context)
        self.RegControls = transformers.RegControls(context)
        self.Settings = settings.Settings(context)
        self.Solution = solution.Solution(context)
        self.Storages = generation.Storages(context)
        self.SwtControls = switching.SwtControls(context)
        self.Text = basic.Text(context)
        self.Topology = topology.Topology(context)
        self.Transformers = transformers.Transformers(context)
        self.TSData = conductors.TSData(context)
        self.Vsources = loads.Vsources(context)
        self.WireData = conductors.WireData(context)
        self.XYCurves = shapes.XYCurves(context)
        self.YMatrix = ymatrix.YMatrix(context)
        self.ZIP = surroundings.ZIP(context)

    def __setattr__(self, name: str, value: object) -> None:
        if "ZIP" in vars(self):
            super().__setattr__(name, value)
        vars(self)[name] = value

    def __repr__(self) -> str:
        return f"<dss: {self._context.model.name or 'no circuit'}>"

    def __call__(self, cmds: basic.Script) -> None:
        self.Text.Commands(cmds)

    @property
    def dss(self) -> Engine:
        """For programs that began with `import opendssdirect as dss`."""
        return self

    def Command(self, text: str | bytes = GET) -> Any:
        return self.Text.Command(text)

    def Commands(self, cmds: basic.Script) -> None:
        self.Text.Commands(cmds)

    def run_command(self, text: str) -> str:
        return utils.run_command(text, self)

    def Version(self) -> str:
        return self.Basic.Version()

    def NewContext(self) -> Engine:
        """Another engine, which starts with this one's settings and shares nothing with it."""
        engine = Engine()
        engine._context.switches.update(self._context.switches)
        engine._context.has_advanced_types = self._context.has_advanced_types
        return engine
