"""What the map can be coloured by. A study adds a layer with one function, in a file here."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from dssflow.dssparse.reports.plots.layer import (
    Layer,
    loading_layer,
    voltage_layer,
    worst_phase_layer,
)
from dssflow.model.core.discovery import import_all
from dssflow.solver.diagnosis.review import Review
from dssflow.solver.simulation import Simulation

Offer = Callable[[Simulation], Iterable[Layer]]

_OFFERS: list[Offer] = []


def page_layers(offer: Offer) -> Offer:
    """Mark a function that yields the layers of a study, or none if the script did not run it."""
    _OFFERS.append(offer)
    return offer


def study_layers(simulation: Simulation) -> list[Layer]:
    import_all(str(__package__))
    return [layer for offer in _OFFERS for layer in offer(simulation)]


def flow_layers(last: Review, series: Review | None, band: tuple[float, float]) -> list[Layer]:
    """Voltage and loading: their extremes if there was a time series, and the last solution."""
    layers, when = [], " at the last step" if series else ""
    if series:
        lowest, highest, percent = _extremes(series)
        layers += [
            voltage_layer("Lowest voltage in the run", lowest, band),
            voltage_layer("Highest voltage in the run", highest, band),
            loading_layer("Highest loading in the run", percent),
        ]
    lowest, highest, percent = _extremes(last)
    return [
        *layers,
        worst_phase_layer(f"Voltage{when}", lowest, highest, band),
        loading_layer(f"Loading{when}", percent),
    ]


def _extremes(review: Review) -> tuple[dict[str, float], dict[str, float], dict[str, float]]:
    lowest, highest, loading = review.extremes()
    dead = {each.bus: 0.0 for each in review.violations() if each.kind == "dead"}
    return lowest | dead, highest, {name: 100.0 * share for name, share in loading.items()}
