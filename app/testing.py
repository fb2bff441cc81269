"""Check in your own tests that dssflow and OpenDSS agree on a script, or on a program."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from typing import Any

from dssflow.compare.live_engine import LIVE_TOLERANCE, compare_with_engine
from dssflow.compare.scratch import FILE_TOLERANCE, compare_with_file, scratch_circuit
from dssflow.compare.shadow import SHADOW_TOLERANCE, ShadowMismatch, shadow
from dssflow.dssparse.inputs.files import StrPath

__all__ = ["ShadowMismatch", "assert_parity", "shadow", "shadow_fixture"]


def assert_parity(
    script: StrPath,
    reference: StrPath | Any,
    *,
    tolerance: float | None = None,
    loaded: bool = False,
) -> None:
    """Raise AssertionError unless both have the same nodes, at voltages within `tolerance` pu.

    `reference` is the file that OpenDSS's `Export Voltages` wrote, or an OpenDSSDirect.py engine.
    An engine is cleared and given the script, unless `loaded` says that it holds the circuit.
    """
    __tracebackhide__ = True
    circuit = scratch_circuit()
    if isinstance(reference, str | os.PathLike):
        limit = FILE_TOLERANCE if tolerance is None else tolerance
        comparison, cause = compare_with_file(circuit, script, reference, limit), ""
    else:
        limit = LIVE_TOLERANCE if tolerance is None else tolerance
        comparison, cause = compare_with_engine(circuit, script, reference, limit, loaded)
    if not comparison.matches:
        heading = f"{os.fspath(script)} gives other voltages in OpenDSS. {cause}".rstrip()
        raise AssertionError(f"{heading}\n\n{comparison.report()}")


def shadow_fixture(
    engine: Any,
    *,
    tolerance: float = SHADOW_TOLERANCE,
    ignore: Iterable[str] = (),
    **options: Any,
) -> Any:
    """A pytest fixture that runs a test in `shadow(engine)`. `options` are `pytest.fixture`'s."""
    import pytest

    ignored = tuple(ignore)

    def shadowed() -> Iterator[Any]:
        with shadow(engine, tolerance=tolerance, ignore=ignored) as stand_in:
            yield stand_in

    return pytest.fixture(**options)(shadowed)
