"""Line: a multi-phase pi section."""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Self

from dssflow.model.core.arrays import Phasors, Reals
from dssflow.model.core.element import Delivery, Primitive, Tunable, phase_count
from dssflow.model.core.errors import ModelError, ScriptError
from dssflow.model.core.properties import bus, choice, flag, later, number, reference, references
from dssflow.model.core.units import LENGTH_UNITS, length_ratio

from .conductors import CableData, metres
from .construction import construct
from .earth_return import EARTH_MODELS
from .line_impedance import LineImpedance, PhaseMatrices, SequenceValues
from .linecode import LineCode
from .linegeometry import LineGeometry, Wires, conductor_list
from .linespacing import LineSpacing
from .sections import Sections

if TYPE_CHECKING:
    from dssflow.model.core.model import Model
    from dssflow.model.core.options import Options


class Line(LineImpedance, Delivery):
    """Series impedance with half the shunt capacitance at each end."""

    kind = "Line"
    order = """bus1 bus2 linecode length phases r1 x1 r0 x0 c1 c0 rmatrix xmatrix cmatrix switch rg
        xg rho geometry units spacing wires earthmodel cncables tscables b1 b0 seasons ratings
        linetype epsrmedium heightoffset heightunit conductor_list normamps
        emergamps faultrate pctperm repair basefreq enabled like"""
    not_copied = frozenset(
        """linecode switch rg xg rho units earthmodel seasons ratings linetype units_per_data_length
        _code_units _sequence_pending earth_slope geometry spacing wires constructed_at
        constructed_metres own_rho epsrmedium heightoffset heightunit""".split()
    )

    bus1 = bus("Bus1", "Sending end")
    bus2 = bus("Bus2", "Receiving end")
    linecode: LineCode | None = reference("LineCode", "LineCode", "Copy the impedance of a code")
    length = number("Length", 1.0, "Units", "Length of the line")
    phases = phase_count()
    switch = flag("Switch", False, "Make it a switch: 0.001 long, at 1 + j1 ohm")
    geometry: LineGeometry | None = reference("Geometry", "LineGeometry", "Its construction")
    spacing: LineSpacing | None = reference("Spacing", "LineSpacing", "Positions for its wires")
    wires: Wires = references("Wires", "WireData", "Every conductor, or the neutrals of cables")
    earthmodel = choice("EarthModel", "deri", EARTH_MODELS, "Earth-return formula")
    cncables: Wires = references("CNCables", "CNData", "Concentric-neutral cables for the phases")
    tscables: Wires = references("TSCables", "TSData", "Tape-shielded cables for the phases")
    epsrmedium = later(
        number("EpsRMedium", 1.0, "", "Relative permittivity around bare wires", positive=True)
    )
    heightoffset = later(number("HeightOffset", 0.0, "HeightUnit", "Raises every conductor"))
    heightunit = later(choice("HeightUnit", "m", LENGTH_UNITS, "Unit of HeightOffset"))
    conductor_list: Wires = conductor_list()

    units_per_data_length = 1.0
    # With a geometry or spacing: the frequency of the constants held, or 0 while there are none.
    constructed_at: float | None = None
    constructed_metres = 0.0  # its length then; OpenDSS holds the constants of the whole line
    own_rho = 100.0  # leaves out what a line code gives
    _code_units = "none"
    _capacitance_given = False
    _sequence_pending = False
    _leftover_matrices: tuple[str, ...] = ()  # that the statement being run has yet to give

    def __init__(self, name: str, model: Model) -> None:
        super().__init__(name, model)
        self.earthmodel = model.options.earthmodel
        self._fit_earth_return()
        self._apply_sequence_values()

    def bus_specs(self) -> tuple[str, ...]:
        return self.bus1 or f"{self.name}_1", self.bus2 or f"{self.name}_2"

    def shape(self) -> Hashable:
        return self.phases

    def reported_length(self) -> float:
        return self.units_per_data_length

    def set_linecode(self, code: LineCode | None) -> None:
        self.linecode = code
        if code is None:
            return
        if self.constructed_at is not None:
            self._forget_construction()
        self.phases, self.basefreq, self.by_sequence = code.phases, code.basefreq, code.by_sequence
        self.rg, self.xg, self.rho, self.linetype = code.rg, code.xg, code.rho, code.linetype
        self.normamps, self.emergamps = code.normamps, code.emergamps
        self.seasons, self.ratings = code.seasons, code.ratings
        self._code_units = code.units
        self.units_per_data_length = length_ratio(code.units, self.units)
        self._fit_earth_return()
        if code.by_sequence:
            self.r1, self.x1, self.r0, self.x0 = code.r1, code.x1, code.r0, code.x0
            self.c1, self.c0 = code.c1, code.c0
            self._apply_sequence_values()
        else:
            self.per_length = code.per_length

    def set_geometry(self, geometry: LineGeometry | None) -> None:
        if geometry is None:
            return
        if not geometry.kept:
            raise geometry.invalid("it has no phases", "give it NConds and NPhases")
        self._await_constants(geometry.kept)
        self.geometry, self.linetype = geometry, geometry.linetype
        self.normamps, self.emergamps = geometry.normamps, geometry.emergamps
        self.seasons, self.ratings = geometry.seasons, geometry.ratings
        if "own_rho" in vars(self):
            self.set_rho(self.rho)

    def set_spacing(self, spacing: LineSpacing | None) -> None:
        if spacing:
            self._warn_if_strung()
            self._await_constants(spacing.phases)
            self.spacing, self.wires = spacing, (None,) * spacing.nconds

    def set_wires(self, wires: Wires) -> None:
        cables = self.wires[: self.spacing.phases if self.spacing else 0]
        kept = cables if any(isinstance(each, CableData) for each in cables) else ()
        if self.spacing and len(kept + wires) != len(self.wires):
            wanted = len(self.wires) - len(kept)
            raise ScriptError(f"{self.full_name} needs {wanted} wires here, not {len(wires)}")
        self._string(kept + wires)
        rated = max(filter(None, wires), key=lambda wire: wire.seasons, default=None)
        if rated and rated.seasons > 1:
            self.seasons, self.ratings = rated.seasons, rated.ratings

    def set_conductor_list(self, wires: Wires) -> None:
        if self.spacing and len(wires) > len(self.wires):
            raise ScriptError(f"{self.full_name} has {len(self.wires)} positions, not {len(wires)}")
        self._string(wires + (None,) * (len(self.wires) - len(wires)))

    def set_cncables(self, cables: Wires) -> None:
        self._string((cables + self.wires[len(cables) :])[: len(self.wires)])

    def get_cncables(self) -> Wires:
        return self.wires

    set_tscables, get_tscables = set_cncables, get_cncables
    get_conductor_list = get_cncables

    def _string(self, wires: Wires) -> None:
        if self.spacing is None:
            raise ScriptError(f"{self.full_name}: give its Spacing before its wires or cables")
        if wires != self.wires:
            self._warn_if_strung()
        self.wires, self.constructed_at = wires, 0.0
        if phases := list(filter(None, wires[: self.spacing.phases])):
            self.phases = len(phases)
            self.normamps, self.emergamps = phases[0].normamps, phases[0].emergamps

    def surroundings(self) -> tuple[float, float]:
        """The metres by which its construction is raised, and the relative permittivity."""
        return self.heightoffset * metres(self.heightunit), self.epsrmedium

    def _surround(self, **values: object) -> None:
        before = self.surroundings()
        vars(self).update(values)
        if self.constructed_at and self.surroundings() != before:
            self.warn(
                "its new height or medium counts here; OpenDSS keeps those it was solved with"
            )
            self.constructed_at = 0.0

    def set_epsrmedium(self, value: float) -> None:
        self._surround(epsrmedium=value)

    def set_heightoffset(self, value: float) -> None:
        self._surround(heightoffset=value)

    def set_heightunit(self, unit: str) -> None:
        self._surround(heightunit=unit)

    def _warn_if_strung(self) -> None:
        if self.spacing and self.constructed_at:
            self.warn("its new spacing or wires count here; OpenDSS keeps those it was solved with")

    def _await_constants(self, phases: int) -> None:
        """They are worked out when Y is built, so the construction may still be edited."""
        self._forget_construction()
        self.phases, self.linecode, self.constructed_at = phases, None, 0.0
        self.by_sequence = self._sequence_pending = False
        self.units_per_data_length = 1.0 / metres(self.units)

    def _forget_construction(self) -> None:
        self.geometry, self.spacing, self.wires, self.constructed_at = None, None, (), None
        if not isinstance(self.per_length, SequenceValues):
            self.use_sequence_values()

    def construct(self, frequency: float) -> None:
        if self.constructed_at not in (None, frequency):
            lines = self.model.named(Line)
            construct(lines.values() if self.name in lines else [self], frequency, self)

    def phase_matrices(self) -> PhaseMatrices:
        self.construct(self.model.options.frequency)
        return super().phase_matrices()

    def as_built(self, *, is_solved: bool) -> Self:
        """A line to read the impedance from, so that reading does not fix this one's early."""
        if not self._sequence_pending and self.constructed_at != 0.0:
            return self
        line = copy.copy(self)
        if self.constructed_at == 0.0:
            line.geometry = self.geometry and self.geometry.detached()
            construct([line], self.model.options.frequency, line)
        elif is_solved and not self.enabled:
            line._settle()
        return line

    def finish(self) -> None:
        super().finish()
        if self._leftover_matrices:
            self.warn(
                f"as in OpenDSS, a matrix ends its construction, and {self._leftover_matrices[-1]} "
                "is then no true value per unit length; give all three matrices together"
            )
            self._leftover_matrices = ()
        if self.constructed_at:
            length = self.length / self.units_per_data_length
            if not math.isclose(length, self.constructed_metres):
                until = " until geometry= is repeated" if self.geometry else ""
                self.warn(f"its new length counts here; OpenDSS ignores it{until}")
                self.constructed_metres = length

    def kept_matrices(self, assigned: str) -> PhaseMatrices:
        """As in OpenDSS, those of a solved construction are the whole line's."""
        scale = self.constructed_metres if self.constructed_at else 1.0
        if self.constructed_at is not None and (self.length != 1.0 or not self.constructed_at):
            self._leftover_matrices = ("CMatrix", "XMatrix", "RMatrix")
        if self._leftover_matrices:
            self._leftover_matrices = tuple(filter(assigned.__ne__, self._leftover_matrices))
        if self.constructed_at == 0.0:
            self._forget_construction()
        z, b = super().phase_matrices()
        return PhaseMatrices(z * scale, b * scale)

    def set_units(self, units: str) -> None:
        if self.constructed_at is not None:
            self.units_per_data_length = 1.0 / metres(units)
        elif self.linecode:
            self.units_per_data_length = length_ratio(self._code_units, units)
        else:
            self.units_per_data_length *= length_ratio(self.units, units)
        self.units = units

    def set_phases(self, phases: int) -> None:
        if phases == self.phases:
            return
        if not self.by_sequence:
            raise ModelError(
                f"{self.full_name}: its matrices are for {self.phases} phases, not {phases}"
            )
        self.phases = phases
        self._apply_sequence_values()

    def set_switch(self, switch: bool) -> None:
        self.switch = switch
        if switch:
            self.r1 = self.x1 = self.r0 = self.x0 = self.c0 = 1.0
            self.c1, self.length = 1.1, 0.001
            self._sequence_pending = True
            self._forget_code()

    def set_xg(self, xg: float) -> None:
        self.xg = xg
        self._fit_earth_return()

    def set_rho(self, rho: float) -> None:
        self.rho = self.own_rho = rho
        if self.geometry:
            self.model.touch(self.geometry)
            self.geometry.rho = rho
        self._fit_earth_return()

    def set_cmatrix(self, rows: tuple[tuple[float, ...], ...]) -> None:
        super().set_cmatrix(rows)
        self._capacitance_given = True

    def set_like(self, other: Self | None) -> None:
        super().set_like(other)
        if other and other.constructed_at is not None:
            self.warn("like= copies no geometry, spacing or wires; repeat them and units=")
            if other.constructed_at:
                # OpenDSS takes the other line's whole impedance as this one's per unit length.
                z, b = other.phase_matrices()
                scale = other.length / other.units_per_data_length
                self.per_length = PhaseMatrices(z * scale, b * scale)
        elif other and other.units_per_data_length != self.units_per_data_length:
            self.warn(
                f"like= does not copy the length unit ({other.units}), so the length is read in "
                "the unit of the impedance; repeat linecode= and units="
            )

    def sequence_assigned(self, attribute: str) -> None:
        self.by_sequence = self._sequence_pending = True
        self._capacitance_given |= attribute[0] in "cb"
        self._forget_code()

    def matrix_assigned(self, z: Phasors, b: Reals) -> None:
        super().matrix_assigned(z, b)
        self._forget_code()

    def _forget_code(self) -> None:
        self.linecode, self.units, self.units_per_data_length = None, "none", 1.0
        if self.constructed_at is not None:
            self.geometry, self.spacing, self.wires, self.constructed_at = None, None, (), None

    def _fit_earth_return(self) -> None:
        """Xg grows with the logarithm of the depth of the earth return, 658.5 sqrt(rho / f)."""
        self.earth_slope = self.xg / math.log(658.5 * math.sqrt(self.rho / self.basefreq))

    def _apply_sequence_values(self) -> None:
        if self.phases == 1 or self.model.options.cktmodel == "positive":
            self.r0, self.x0, self.c0 = self.r1, self.x1, self.c1
        self.use_sequence_values()
        self._sequence_pending = False

    def _settle(self) -> None:
        """Sequence values take effect when Y is built, once the length unit is known."""
        if not self.by_sequence and not self.switch:
            self.warn_at_definition("its sequence values override the matrices given after them")
        if not self._capacitance_given:
            kft = length_ratio("kft", self.units)
            self.c1, self.c0, self._capacitance_given = self.c1 / kft, self.c0 / kft, True
        self._apply_sequence_values()

    @classmethod
    def primitives(cls, elements: Sequence[Self], options: Options) -> Primitive:
        return cls.tunable(elements)(options)

    @classmethod
    def tunable(cls, elements: Sequence[Self]) -> Tunable:
        for line in elements:
            if line._sequence_pending:
                line._settle()
        return Sections(elements)
