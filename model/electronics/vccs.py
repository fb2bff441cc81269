"""VCCS: an inverter as a current source that follows the voltage, with a filter for dynamics."""

from __future__ import annotations

from typing import NamedTuple

from dssflow.model.core.element import Conversion, phase_count
from dssflow.model.core.errors import ModelError
from dssflow.model.core.properties import bus, flag, number, reference
from dssflow.model.core.units import SQRT3
from dssflow.model.shapes.xycurve import XYCurve

_OF_WAVEFORMS = "Vwave", "Iwave", "Irms", "Ipeak", "BP1out", "Hout"
_OF_PHASORS = "Vrms", "Ipwr", "Hout", "Irms", "NA", "NA"


class Memory(NamedTuple):
    """The state in dynamics, in per unit. Past samples come with the latest first."""

    variables: tuple[float, ...] = (0.0,) * 6
    last_volts: complex = 0j
    inputs: tuple[float, ...] = ()  # of the filter
    outputs: tuple[float, ...] = ()
    squares: tuple[float, ...] = ()  # of the current, over a cycle


class VCCS(Conversion):
    """It injects a current of fixed size from ground into each phase, in phase with its voltage."""

    kind = "VCCS"
    not_copied = frozenset({"memory"})

    bus1 = bus("Bus1", "Bus it is connected to")
    phases = phase_count(1)
    prated = number("PRated", 250.0, "W", "Rated power of all phases")
    vrated = number("VRated", 208.0, "V", "Rating: line-to-line on three phases", positive=True)
    ppct = number("Ppct", 100.0, "%", "Output at rated voltage, as a share of PRated")
    bp1: XYCurve | None = reference("BP1", "XYCurve", "From the voltage's samples to the filter")
    bp2: XYCurve | None = reference("BP2", "XYCurve", "From the filter to the current's samples")
    filter: XYCurve | None = reference(
        "Filter", "XYCurve", "Digital filter: X is the denominator and Y the numerator"
    )
    fsample = number("FSample", 5000.0, "Hz", "Sampling rate of the filter", positive=True)
    rmsmode = flag("RMSMode", False, "Filter the size of the current, and not the waveform")
    imaxpu = number("IMaxpu", 1.1, "pu", "Current limit in RMS mode")
    vrmstau = number("VRMSTau", 0.0015, "s", "Lag of the voltage in RMS mode", least=0.0)
    irmstau = number("IRMSTau", 0.0015, "s", "Lag of the current in RMS mode", least=0.0)

    memory: Memory | None = None  # until dynamics has begun

    @property
    def variable_names(self) -> tuple[str, ...]:
        return _OF_PHASORS if self.rmsmode else _OF_WAVEFORMS

    @property
    def base_volts(self) -> float:
        return self.vrated / SQRT3 if self.phases == 3 else self.vrated

    @property
    def base_amps(self) -> float:
        return self.prated * self.ppct / 100.0 / (self.base_volts * self.phases)

    @property
    def is_on(self) -> bool:
        """As in OpenDSS, its first conductor switches the whole."""
        return 0 not in self.opened

    def bus_specs(self) -> tuple[str, ...]:
        return (self.bus1 or f"{self.name}_1",)

    def put_variable(self, name: str, value: float) -> None:
        if self.memory is None:
            raise ModelError(f"the variables of {self.full_name} can be set only in dynamics")
        values = list(self.memory.variables)
        values[self.variable_names.index(name)] = value
        self.memory = self.memory._replace(variables=tuple(values))

    def require_curves(self) -> None:
        needed = ("Filter",) if self.rmsmode else ("Filter", "BP1", "BP2")
        if missing := [name for name in needed if getattr(self, name.lower()) is None]:
            raise self.invalid(f"in dynamics it needs {' and '.join(missing)}")
