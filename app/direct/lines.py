"""Lines and line codes."""

from __future__ import annotations

from typing import Any

from dssflow.model.core.arrays import read_only
from dssflow.model.core.errors import UnsupportedError
from dssflow.model.core.units import length_ratio
from dssflow.model.lines.line import Line
from dssflow.model.lines.line_impedance import LineImpedance, PhaseMatrices
from dssflow.solver.analysis.seasons import present_season

from . import enums
from .accessors import Call, numbered, prop, reading
from .arrays import given_matrix, pairs, reals
from .interface import GET, Collection
from .terminals import Terminals
from .whole_setters import whole
from .zones import branch_figure, place_of

UNITS = numbered("none mi kft km m ft in cm mm", enums.LineUnits)


def _sequence_value(name: str) -> Call:
    """Per unit of the line's own length. Unlike a script's, it keeps the code and the units."""

    def get(line: Line) -> float:
        scale = 1.0 if line.constructed_at is not None else line.units_per_data_length
        return float(getattr(line, name.lower()) / scale)

    def put(line: Line, value: float) -> None:
        _require_given_impedance(line)
        if not line.by_sequence:
            line.warn(f"as in OpenDSS, setting {name} replaces its matrices with sequence values")
        setattr(line, name.lower(), value * line.units_per_data_length)
        line.by_sequence = line._sequence_pending = True
        if not line._capacitance_given and length_ratio("kft", line.units) != 1.0:
            line.warn(f"as in OpenDSS, once {name} is set its C1 and C0 are read as per kft")

    return prop(name, get=get, put=put)


def _matrix(name: str) -> Call:
    def get(owner: LineImpedance) -> list[float]:
        z, b = owner.phase_matrices()
        present = {"R": z.real, "X": z.imag, "C": b / owner.siemens_per_nanofarad()}[name[0]]
        return reals(present / owner.reported_length())

    def put(owner: LineImpedance, values: Any) -> None:
        given = given_matrix(values, owner.phases)
        if isinstance(owner, Line):
            _require_given_impedance(owner)
            if owner._sequence_pending:
                owner._settle()
        if owner.reported_length() != 1.0:
            owner.warn(f"as in OpenDSS, {name} is set per unit length of its line code")
        z, b = owner.phase_matrices()
        z = {"R": given + 1j * z.imag, "X": z.real + 1j * given}.get(name[0], z)
        b = given * owner.siemens_per_nanofarad() if name[0] == "C" else b
        owner.per_length, owner.by_sequence = PhaseMatrices(read_only(z), read_only(b)), False

    return prop(name, get=get, put=put)


def _require_given_impedance(line: Line) -> None:
    if line.constructed_at is not None:
        raise UnsupportedError(
            f"{line.full_name} takes its impedance from its geometry or spacing",
            hint="replace it in a script, as in Edit Line.a r1=0.1 x1=0.2 units=km",
        )


def _season_rating(line: Line) -> float:
    season = present_season(line.model)
    return line.ratings[season] if 0 <= season < len(line.ratings) else line.normamps


class Lines(Collection):
    _kind = "Line"
    _columns = """Name Idx Phases Bus1 Bus2 LineCode Geometry Length IsSwitch Spacing EmergAmps
        NormAmps SeasonRating Yprim NumCust TotalCust Rho R0 R1 X0 X1 Rg Xg C0 C1 RMatrix XMatrix
        CMatrix Units"""

    @property
    def _active(self) -> Any:
        """In EPRI's engine 10 it is the active element, however that was chosen."""
        context = self._context
        if context.is_later and type(line := context.interpreter.circuit_element) is self._class:
            return line
        return self._cursor.present or super()._active

    Bus1 = prop("Bus1", get=lambda line: line.bus_specs()[0])
    Bus2 = prop("Bus2", get=lambda line: line.bus_specs()[1])
    Phases = whole("Phases")
    LineCode = prop("LineCode")
    Geometry = prop("Geometry")
    Spacing = prop("Spacing")
    Length = prop("Length")
    Units = prop("Units", UNITS)
    IsSwitch = prop("Switch")
    NormAmps = prop("NormAmps", restamp=False)
    EmergAmps = prop("EmergAmps", restamp=False)
    SeasonRating = reading(_season_rating)
    Rg = prop("Rg")
    Xg = prop("Xg")
    Rho = prop("rho")
    R1, X1, C1, R0, X0, C0 = map(_sequence_value, "R1 X1 C1 R0 X0 C0".split())
    RMatrix, XMatrix, CMatrix = map(_matrix, ("RMatrix", "XMatrix", "CMatrix"))
    NumCust = branch_figure("customers")
    TotalCust = branch_figure("total_customers")

    def New(self, Name: str) -> int:
        number = self._new(Name)
        with self._context._acting() as interpreter:
            interpreter.model.warn(
                "Lines.New adds a line here; OpenDSS's call leaves a circuit that it cannot solve, "
                "so use the New command there"
            )
        return number

    def Yprim(self, values: Any = GET) -> list[float]:
        if values is not GET:
            raise UnsupportedError("as in OpenDSS, dss.Lines.Yprim cannot be set")
        y = Terminals(self._context, self._active).primitive()
        return [0.0] if y is None else pairs(y.T)

    def Parent(self) -> int:
        """Activate the line before this one in its meter's zone; 0 if no line is."""
        parent = place_of(self._context, self._active).parent
        if not isinstance(parent, Line):
            return 0
        self._activate(parent)
        return int(self.Idx())


class LineCodes(Collection):
    _kind = "LineCode"
    _follows_scripts = True
    _columns = """Name Idx Phases Units IsZ1Z0 R0 R1 X0 X1 C0 C1 Rmatrix Xmatrix Cmatrix EmergAmps
        NormAmps"""

    Phases = prop("NPhases")
    Units = prop("Units", UNITS)
    IsZ1Z0 = reading(lambda code: code.by_sequence)
    NormAmps = prop("NormAmps")
    EmergAmps = prop("EmergAmps")
    R1, X1, C1, R0, X0, C0 = map(prop, "R1 X1 C1 R0 X0 C0".split())
    Rmatrix, Xmatrix, Cmatrix = (
        whole(name, matters=lambda code: code.by_sequence, call=_matrix(name))
        for name in ("RMatrix", "XMatrix", "CMatrix")
    )
