"""Show LineConstants."""

from __future__ import annotations

import math

from dssflow.dssparse.numbers import read_number
from dssflow.dssparse.reports.pages import laid_out, write_page
from dssflow.dssparse.reports.registry import report
from dssflow.dssparse.reports.request import NothingToReportError, Request
from dssflow.model.core.arrays import Reals
from dssflow.model.core.errors import DSSError
from dssflow.model.core.units import METRES
from dssflow.model.lines.linegeometry import LineGeometry


@report("Show", "LineConstants")
def line_constants(request: Request) -> None:
    """The matrices of each LineGeometry, also as line codes. Takes a frequency, a unit and rho."""
    model = request.model
    frequency = _positive(request, 0, model.options.defaultbasefrequency)
    rho, word = _positive(request, 2, 100.0), request.word(1).lower() or "kft"
    unit = next((each for each in METRES if each[:2] == word[:2]), "m" if word[:2] == "me" else "")
    if not unit:
        raise NothingToReportError(f"the unit is one of {', '.join(METRES)}")
    conditions = f"{frequency:g} Hz, {rho:g} ohm m, earth model {model.options.earthmodel}"
    sections, codes = [], [f"! From line geometries, at {conditions}"]
    for geometry in model.named(LineGeometry).values():
        try:
            z, b = geometry.constants(frequency, rho, model.options.earthmodel)
        except DSSError as error:
            request.warn(f"LineConstants leaves out {error.message}")
            continue
        _leave_rho(request, geometry, rho)
        z, nanofarads = z * METRES[unit], b * METRES[unit] * 1e9 / (2.0 * math.pi * frequency)
        matrices = {"R": (z.real, "ohm"), "X": (z.imag, "ohm"), "C": (nanofarads, "nF")}
        codes.append(
            f'\nNew "LineCode.{geometry.name}" NPhases={len(z)} Units={unit} BaseFreq={frequency:g}'
        )
        for letter, (matrix, measure) in matrices.items():
            columns = {str(number): column for number, column in enumerate(matrix.T, 1)}
            title = f"{geometry.full_name}: {letter} in {measure}/{unit}"
            sections.append(f"{title}\n{laid_out(columns)}{_by_sequence(matrix)}".rstrip())
            rows = (" ".join(f"{x:.6g}" for x in row[:n]) for n, row in enumerate(matrix, 1))
            codes.append(f"~ {letter}Matrix=[{' | '.join(rows)}]")
    request.state.workspace.write_text("LineConstantsCode.dss", "\n".join(codes) + "\n")
    write_page(request, "LineConstants.txt", f"line constants at {conditions}", *sections)


def _positive(request: Request, position: int, default: float) -> float:
    try:
        value = read_number(request.word(position)) if request.word(position) else default
    except DSSError as error:
        raise NothingToReportError(error.message) from None
    if value <= 0:
        raise NothingToReportError("the frequency and rho must be positive")
    return value


def _leave_rho(request: Request, geometry: LineGeometry, rho: float) -> None:
    if geometry.rho != rho:
        request.model.touch(geometry)
        geometry.rho = rho
        request.warn(
            f"LineConstants leaves its rho of {rho:g} in each geometry, as in OpenDSS, and lines "
            "that have not yet been solved take it"
        )


def _by_sequence(matrix: Reals) -> str:
    if len(matrix) != 3:
        return ""
    own, mutual = matrix.trace() / 3.0, (matrix.sum() - matrix.trace()) / 6.0
    return f"If transposed: {own - mutual:.6g} positive sequence, {own + 2.0 * mutual:.6g} zero."
