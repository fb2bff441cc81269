"""The solution modes that `Solve` can run. Each study offers its own."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from dssflow.model.core.discovery import import_all
from dssflow.solver.flow.frame import Frame
from dssflow.solver.simulation import Simulation

# Is shown each frame that a study solves.
Keep = Callable[[Frame], None] | None
Study = Callable[[Simulation, Keep], None]

_STUDIES: dict[str, Study] = {}


def mode(*names: str) -> Callable[[Study], Study]:
    """Offer a function as what `Solve` does in these modes."""

    def register(study: Study) -> Study:
        _STUDIES.update(dict.fromkeys(names, study))
        return study

    return register


@cache
def studies() -> dict[str, Study]:
    import_all(str(__package__))
    return _STUDIES
