"""Take away a branch with all that it feeds, and tell what a reduction leaves hanging."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import takewhile

from dssflow.model.core.control import Watcher
from dssflow.model.core.element import Connected, Element
from dssflow.model.core.errors import ModelError, first_few
from dssflow.model.core.model import Model
from dssflow.model.core.units import SQRT3
from dssflow.model.power.load import Load
from dssflow.solver.analysis.topology import Tree
from dssflow.solver.analysis.zones import Branch, Zone
from dssflow.solver.simulation import Simulation
from dssflow.solver.studies.metering import present_frame

from .changes import change, disable


def beyond(zone: Zone, place: int) -> list[Branch]:
    """The branch at this place, and all that it feeds."""
    branches = zone.branches
    later = map(branches.__getitem__, range(place + 1, len(branches)))
    return [branches[place], *takewhile(lambda each: each.depth > branches[place].depth, later)]


def fed_through(element: Element, zones: Iterable[Zone]) -> list[Branch]:
    """An element's branch, and all beyond it in its zone."""
    for zone in zones:
        for place, branch in enumerate(zone.branches):
            if branch.element is element:
                return beyond(zone, place)
    raise ModelError(
        f"{element.full_name} is no branch of a meter's zone",
        hint="put an EnergyMeter on a line or transformer that feeds it",
    )


def base_kv(simulation: Simulation, bus: str) -> float:
    """Line to neutral. For a bus without a base, the solved voltage of its first node."""
    if simulation.model.kv_bases.get(bus):
        return simulation.model.kv_bases[bus]
    frame = present_frame(simulation)
    first = frame.numbering.bus_start[frame.numbering.buses.index(bus)]
    return float(abs(frame.voltages[-1, first])) / 1000.0


def equivalent_load(simulation: Simulation, branch: Branch) -> Load:
    """What draws at the near bus what the branch last drew. It is not yet in the circuit."""
    model, element, bus = simulation.model, branch.element, branch.from_bus
    if simulation.solved_revision != model.revision and not simulation.iterations:
        model.warn("the equivalent load is sized by a solution without loads; put Solve first")
    width, frame = element.conductors(), present_frame(simulation)
    conductors = slice((branch.from_terminal - 1) * width, branch.from_terminal * width)
    volts, amps = frame.element_voltages(element)[-1], frame.element_currents(element)[-1]
    kva = complex((volts * amps.conj())[conductors].sum()) / 1000.0
    if model.options.cktmodel == "positive":
        model.warn("the equivalent load draws what the branch drew; OpenDSS's draws three times it")
    load = Load(f"eq_{element.name}_{bus}", model)
    if load.name in model.named(Load):
        raise ModelError(f"{load.full_name}, which is to stand for the branch, is already defined")
    kv = base_kv(simulation, bus) * (SQRT3 if element.phases > 1 else 1.0)
    spec = element.bus_specs()[branch.from_terminal - 1]
    change(load, phases=element.phases, bus1=spec, kw=kva.real, kvar=kva.imag, kv=kv)
    return load


def remove(model: Model, branches: list[Branch]) -> None:
    with warning_of_leftovers(model):
        for branch in branches:
            for element in (branch.element, *branch.shunts):
                disable(element)


@contextmanager
def warning_of_leftovers(model: Model) -> Iterator[None]:
    """Zones know nothing of what lies past the next meter, nor of who watches their branches."""
    elements = model.circuit_elements
    were_fed = Tree(elements).reached
    were_there = {each for each in elements if each.enabled}
    yield
    unfed = were_fed - Tree(elements).reached
    if cut_off := [each.full_name for each in elements if each.enabled and each in unfed]:
        model.warn(
            f"as in OpenDSS, this cuts {first_few(cut_off, 3)} off from the source; "
            "KeepList keeps a bus"
        )
    idle = [
        each.full_name
        for each in elements
        if isinstance(each, Watcher) and each.enabled
        for watched in vars(each).values()
        if isinstance(watched, Connected)
        if watched in were_there and not watched.enabled
    ]
    if idle:
        names = first_few(list(dict.fromkeys(idle)), 3)
        model.warn(
            f"this disables the element of {names}; OpenDSS may find no true solution until those "
            "are disabled too"
        )
