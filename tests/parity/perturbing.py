"""Sensitivities and hosting capacity the long way: by solving again and again in OpenDSS."""

import numpy as np

from support import phasors

HOLD = "set controlmode=off tolerance=1e-11 maxiterations=400"


def solved(engine, *commands):
    """The complex volts of every node. Rounding may keep the last digits from settling."""
    engine.Text.Commands([*commands, "solve"])
    return phasors(engine.Circuit.AllBusVolts())


class Plant:
    """Constant power at any voltage, across some pairs of nodes such as "bus.1.0"."""

    def __init__(self, engine, legs):
        self.engine = engine
        volts = dict(zip(engine.Circuit.AllNodeNames(), solved(engine, HOLD), strict=True))
        self.names = [f"Load.plant{engine.Loads.Count() + index}" for index in range(len(legs))]
        for name, leg in zip(self.names, legs, strict=True):
            bus, plus, minus = f"{leg}.0".split(".")[:3]
            kv = abs(volts[f"{bus}.{plus}"] - volts.get(f"{bus}.{minus}", 0)) / 1000
            engine.Text.Command(
                f"New {name} phases=1 conn=delta bus1={bus}.{plus}.{minus} kv={kv} kw=0 kvar=0 "
                "status=fixed vlowpu=0 vminpu=0 vmaxpu=100"
            )

    def deliver(self, kva):
        each = -complex(kva) / len(self.names)
        edits = [f"Edit {name} kw={each.real} kvar={each.imag}" for name in self.names]
        return solved(self.engine, *edits)


def reading(engine, volts, branches):
    """Node volts, the magnitudes of some branches' currents, and kW + j kvar lost."""
    amps = [np.empty(0)]
    for name in branches:
        engine.Circuit.SetActiveElement(name)
        amps.append(np.abs(phasors(engine.CktElement.Currents())))
    return volts, np.concatenate(amps), phasors(engine.Circuit.Losses()) / 1000


def central_differences(read, step):
    """Of each array that `read(change)` gives, for a change of size 1."""
    up, down = read(step), read(-step)
    read(0 * step)
    return [(a - b) / (2 * abs(step)) for a, b in zip(up, down, strict=True)]


def power_differences(engine, leg, kva, branches=()):
    plant = Plant(engine, [leg])
    return central_differences(lambda kva: reading(engine, plant.deliver(kva), branches), kva)


def tap_differences(engine, control, branches=(), steps=0.2):
    engine.RegControls.Name(control)
    name, winding = engine.RegControls.Transformer(), engine.RegControls.TapWinding()
    units = engine.Transformers
    units.Name(name)
    units.Wdg(winding)
    tap, step = units.Tap(), (units.MaxTap() - units.MinTap()) / units.NumTaps()

    def read(change):
        edit = f"Edit Transformer.{name} wdg={winding} tap={tap + change * step}"
        return reading(engine, solved(engine, HOLD, edit), branches)

    return central_differences(read, steps)


def excesses(engine, before, max_pu=1.05, max_loading=1.0, min_pu=None, max_change=None):
    """How far each node and branch is past each limit, by name."""
    pu, nodes = np.array(engine.Circuit.AllBusMagPu()), engine.Circuit.AllNodeNames()
    loading = np.array(engine.PDElements.AllPctNorm()) / 100
    kinds = [
        (nodes, max_pu and pu - max_pu),
        (nodes, min_pu and min_pu - pu),
        (nodes, max_change and np.where(before > 0.1, abs(pu - before) - max_change, -1)),
        (engine.PDElements.AllNames(), max_loading and loading - max_loading),
    ]
    kinds = [(names, values) for names, values in kinds if values is not None]
    return np.concatenate([each for each, _ in kinds]), np.concatenate([each for _, each in kinds])


def first_limit(engine, legs, most_kw, kva_per_kw=1.0, steps=8, **limits):
    """The kW at which a new violation first shows, and all that are past their limit just beyond.

    It scans up to `most_kw` in even steps, and bisects the first step that has one.
    """
    plant = Plant(engine, legs)
    before = np.array(engine.Circuit.AllBusMagPu())
    was_within = excesses(engine, before, **limits)[1] <= 0

    def violations(kw):
        plant.deliver(kw * kva_per_kw)
        names, values = excesses(engine, before, **limits)
        return {name.lower() for name in names[was_within & (values > 0)]}

    low, high = next(
        (kw - most_kw / steps, kw)
        for kw in np.arange(1, steps + 1) * most_kw / steps
        if violations(kw)
    )
    for _ in range(9):
        middle = (low + high) / 2
        low, high = (low, middle) if violations(middle) else (middle, high)
    names = violations(high * 1.003)
    plant.deliver(0)
    return high, names
