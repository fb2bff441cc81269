"""LineCode: an impedance per unit length that lines share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

from dssflow.model.core.element import phase_count
from dssflow.model.core.errors import ModelError
from dssflow.model.core.matrices import invert, kron_reduce
from dssflow.model.core.properties import flag, integer, number

from .line_impedance import LineImpedance, PhaseMatrices

if TYPE_CHECKING:
    from dssflow.model.core.model import Model


class LineCode(LineImpedance):
    """Sequence values or phase matrices. A line copies them when it names the code."""

    kind = "LineCode"
    order = """phases r1 x1 r0 x0 c1 c0 units rmatrix xmatrix cmatrix basefreq normamps emergamps
        faultrate pctperm repair kron rg xg rho neutral b1 b0 seasons ratings linetype like"""
    not_copied = frozenset({"units", "by_sequence", "seasons", "ratings", "linetype"})

    phases = phase_count(name="NPhases")
    basefreq = number("BaseFreq", 60.0, "Hz", "Frequency at which the data hold", positive=True)
    normamps = number("NormAmps", 400.0, "A", "Continuous current rating")
    emergamps = number("EmergAmps", 600.0, "A", "Emergency current rating")
    faultrate = number("FaultRate", 0.1, "1/year", "Failure rate, for reliability studies")
    pctperm = number("PctPerm", 20.0, "%", "Share of failures that last")
    repair = number("Repair", 0.0, "h", "Time to repair")
    kron = flag("Kron", False, "Eliminate the neutral conductor from the matrices", is_action=True)
    neutral = integer("Neutral", 3, "Conductor that Kron eliminates", least=0)

    def __init__(self, name: str, model: Model) -> None:
        super().__init__(name, model)
        self.basefreq = model.options.basefrequency
        self.use_sequence_values()

    def set_phases(self, phases: int) -> None:
        if phases != self.phases:
            self.phases = self.neutral = phases
            self.use_sequence_values()
        elif not self.by_sequence:
            self.warn("NPhases discards the matrices given before it")
        self.by_sequence = True

    def sequence_assigned(self, attribute: str) -> None:
        # In OpenDSS, C0 alone does not bring a matrix code back to sequence values.
        self.by_sequence |= attribute != "c0"

    def set_like(self, other: Self | None) -> None:
        super().set_like(other)
        if other and (other.units != self.units or other.by_sequence != self.by_sequence):
            self.warn("like= copies neither the length unit nor, on its own, the matrices")

    def set_kron(self, wanted: bool) -> None:
        if not wanted or self.by_sequence or not self.neutral:
            return
        if self.phases == 1 or self.neutral > self.phases:
            raise ModelError(f"{self.full_name} has no neutral conductor {self.neutral}")
        z, b = self.phase_matrices()
        invert(z[self.neutral - 1 : self.neutral, self.neutral - 1 : self.neutral], [self])
        # A grounded conductor drops out of a nodal capacitance matrix without changing the rest.
        kept = [index for index in range(self.phases) if index != self.neutral - 1]
        self.per_length = PhaseMatrices(kron_reduce(z, self.neutral - 1), b[kept][:, kept])
        self.phases, self.neutral = self.phases - 1, 0

    def finish(self) -> None:
        if self.by_sequence:
            self.use_sequence_values()
