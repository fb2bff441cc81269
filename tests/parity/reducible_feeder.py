"""Seeded feeders with much to reduce, and a comparison of two circuits element by element."""

import numpy as np

import dssflow
from parity.random_circuits import RandomCircuit
from support import last_solution, opendss, voltage_error

_LIBRARY = """new wiredata.w gmrac=0.0244 diam=0.721 rac=0.306 runits=mi gmrunits=ft radunits=in
new linegeometry.g nconds=4 nphases=3 reduce=yes cond=1 wire=w x=-4 h=28 units=ft
~ cond=2 wire=w x=-1.5 h=28 cond=3 wire=w x=3 h=28 cond=4 wire=w x=0 h=24"""


class ReducibleFeeder(RandomCircuit):
    """Long runs of lines of every form, with few loads, behind a meter."""

    def __init__(self, seed, strategy):
        self.strategy = strategy
        # To BreakLoop a bank of regulators is a loop, and without it nodes float.
        super().__init__(seed, controls=strategy != "breakloop")

    def _source(self):
        super()._source()
        rng, head = self.rng, self._add_bus(self.buses.pop())
        self.lines += [_LIBRARY, f"new line.head bus1=src bus2={head.name} length=0.1"]
        self.lines.append("new energymeter.m line.head")
        for _ in range(25):
            parent = self.buses[-1] if rng.random() < 0.7 else rng.choice(self.buses)
            if len(parent.nodes) == 3 and rng.random() < 0.85:
                self._trunk(parent)
            else:
                self._line(parent)

    def _trunk(self, parent):
        rng, bus = self.rng, self._add_bus(parent, nodes=(1, 2, 3))
        ends = rng.sample([parent.name, bus.name], 2)
        ends = [f"bus{end}={name}" for end, name in enumerate(ends, 1)]
        by_geometry = ["geometry=g", f"length={self.between(0.01, 0.3)}", "units=km"]
        self.new("Line", by_geometry if rng.random() < 0.15 else self._impedance(bus, 3), ends)
        if self.strategy == "mergeparallel" and rng.random() < 0.3:
            self.new("Line", self._impedance(bus, 3), ends)
        elif self.strategy == "breakloop" and rng.random() < 0.2:
            self.branches.append((f"li{self._count}", bus))

    def _impedance(self, bus, order):
        given = super()._impedance(bus._replace(kva=10 * bus.kva), order)
        # In parallel, OpenDSS takes a length in the unit of the line's code.
        return [each for each in given if self.strategy != "mergeparallel" or "units" not in each]

    def _load(self, bus):
        if self.rng.random() < 0.3:
            super()._load(bus)

    def _loop(self):
        if self.strategy == "breakloop":
            super()._loop()

    def reduction(self):
        kept = " ".join(bus.name for bus in self.rng.sample(self.buses, 3))
        return f"set reduceoption={self.strategy} zmag=0.03 keeplist=[{kept}]\nreduce"


def assert_same_circuit(*scripts, limit=1e-7):
    """Run the texts, of which the last solves, on both engines. Compare elements and voltages."""
    circuit = dssflow.loads("\n".join(scripts))
    elements = circuit._interpreter.model.circuit_elements
    # A control on a disabled element keeps its bus in OpenDSS, whose Y then has no inverse.
    idle = [
        f"disable {each.full_name}"
        for each in elements
        if not getattr(getattr(each, "element", getattr(each, "transformer", None)), "enabled", 1)
    ]
    engine = opendss(*scripts[:-1], *idle, scripts[-1])
    names = [each.full_name.lower() for each in elements]
    assert names == [name.lower() for name in engine.Circuit.AllElementNames()]
    engine.Settings.IterateDisabled(True)
    lines = [each for each in elements if each.kind == "Line"]
    for line, theirs in zip(lines, engine.Lines, strict=True):
        assert line.enabled == engine.CktElement.Enabled(), line
        if line.enabled:
            assert (*line.bus_specs(), line.phases) == (
                theirs.Bus1(),
                theirs.Bus2(),
                theirs.Phases(),
            )
            np.testing.assert_allclose(line.length, theirs.Length(), rtol=1e-6)
    assert engine.Solution.Converged()
    assert voltage_error(last_solution(circuit), engine) < limit
    return circuit, engine
