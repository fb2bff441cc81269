"""Generators, solar arrays and batteries."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.inverters.differences import warn_of_differences
from dssflow.model.inverters.pvsystem import PVSystem
from dssflow.model.meters.registers import DEVICE_REGISTERS
from dssflow.model.power.generator import HOLDS_VOLTAGE, Generator
from dssflow.solver.recorders.devices import device_registers

from . import enums
from .accessors import IS_DELTA, numbered, prop, put_property, reading
from .arrays import given_number, reals
from .context import Context
from .interface import GET, Collection
from .roles import value_of
from .whole_setters import warn_of_whole_effect, whole
from .zones import sensor_of

STORAGE_STATES = numbered("charging idling discharging", enums.StorageStates)


def _register_names(self: Collection) -> list[str]:
    return list(DEVICE_REGISTERS)


def _register_values(self: Collection) -> list[float]:
    return reals(device_registers(self._context.simulation.records, [self._active]))


def _has_fixed_kvar(generator: Generator) -> bool:
    """OpenDSS's calls leave the kvar of these models as it was."""
    return generator.generator_model in (4, 5)


def _has_band(generator: Generator) -> bool:
    return generator.generator_model != 2


class Generators(Collection):
    _kind = "Generator"
    _columns = """Name Idx ForcedON Model Phases PF kVARated kV kW kvar Vminpu Vmaxpu RegisterNames
        RegisterValues Bus1 Class kva IsDelta Status daily duty Yearly"""

    Bus1 = prop("Bus1", get=lambda generator: generator.bus_specs()[0])
    Phases = whole("Phases")
    IsDelta = whole("Conn", IS_DELTA)
    kV = whole("kV", matters=_has_band)
    PF = whole("PF", matters=_has_fixed_kvar, call=prop("PF", restamp=False))
    kva = prop("kVA")
    kVARated = prop("kVA")
    Model = prop("Model")
    Status = prop("Status", numbered("variable fixed", enums.GeneratorStatus))
    Class = prop("Class")
    ForcedON = prop("ForceOn")
    Vminpu = whole("VMinpu", matters=_has_band)
    Vmaxpu = whole("VMaxpu", matters=_has_band)
    daily = prop("Daily")
    duty = prop("Duty")
    Yearly = prop("Yearly")
    RegisterValues = _register_values

    def RegisterNames(self) -> list[str]:
        return [*DEVICE_REGISTERS[:-1], "$"]

    def kW(self, value: float = GET) -> Any:
        """Reads the output that shapes and multipliers give now; sets the rating.

        As in OpenDSS, what a call has set reads as it is until the next solve.
        """
        return self._present("kW") if value is GET else self._rate("kW", value)

    def kvar(self, value: float = GET) -> Any:
        return self._present("kvar") if value is GET else self._rate("kvar", value)

    def _rate(self, name: str, value: float) -> None:
        generator = self._active
        kvar = generator.kvar
        put_property(self._context, generator, generator.declaration(name), value, restamp=False)
        given = self._context.remembered(_set_by_calls, self._context.simulation.frame)
        given[generator, name] = value_of(generator, name)
        given[generator, "kvar"] = generator.kvar
        if _has_fixed_kvar(generator) and generator.kvar != kvar:
            warn_of_whole_effect(self._context, generator, name)

    def _present(self, name: str) -> float:
        generator, context = self._active, self._context
        rated = context.remembered(_set_by_calls, context.simulation.frame).get((generator, name))
        if rated is not None and rated == value_of(generator, name):
            return rated
        kva = self._present_kva(generator)
        return kva.real if name == "kW" else kva.imag

    def _present_kva(self, generator: Generator) -> complex:
        if not generator.enabled:
            return complex(generator.kw, generator.kvar)
        context, options = self._context, generator.model.options
        if options.shape_class == "none" and options.genmult == 1.0 and not generator.dispvalue:
            kva = complex(generator.kw, generator.kvar)
        elif generator in generator.model.edited:
            kva = _generated_kva(context)[generator]
        else:
            kva = context.lasting(_generated_kva, context)[generator]
        holds = generator.generator_model == HOLDS_VOLTAGE
        return complex(kva.real, generator.regulating_kvar if holds else kva.imag)


def _set_by_calls(context: Context) -> dict[tuple[Generator, str], float]:
    """Since the last solve."""
    return {}


def _generated_kva(context: Context) -> dict[Generator, complex]:
    bank: Any = context.network.banks[Generator]
    kva = bank.kva(np.array([context.model.options.hours]))[0]
    return dict(zip(bank.elements, kva.tolist(), strict=True))


def _put_kva(array: PVSystem, kva: float) -> None:
    """Unlike a script's kVA, it leaves the var limits as they are."""
    array.kva = kva
    warn_of_differences(array)


def _put_kvar(array: PVSystem, kvar: float) -> None:
    array.set_kvar(kvar)
    if abs(kvar) > array.kva:
        warn_of_differences(array)


class PVsystems(Collection):
    _kind = "PVSystem"
    _columns = """Name Idx pf Irradiance IrradianceNow Pmpp RegisterNames RegisterValues kVARated kW
        kvar daily duty yearly Tdaily Tduty Tyearly Sensor"""

    Irradiance = prop("Irradiance", restamp=False)
    IrradianceNow = reading(lambda array: array.shape_value)
    Pmpp = prop("Pmpp", restamp=False)
    kVARated = prop("kVA", restamp=False, put=_put_kva)
    pf = prop("PF", restamp=False)
    kvar = prop("kvar", restamp=False, put=_put_kvar)
    kW = reading(lambda array: array.delivered_kva().real)
    daily, duty, yearly = map(prop, ("Daily", "Duty", "Yearly"))
    Tdaily, Tduty, Tyearly = map(prop, ("TDaily", "TDuty", "TYearly"))
    RegisterNames, RegisterValues = _register_names, _register_values

    def Sensor(self) -> str:
        return sensor_of(self._context, self._active)


class Storages(Collection):
    _kind = "Storage"
    _columns = "Name Idx RegisterNames RegisterValues puSOC State"

    State = prop("State", STORAGE_STATES, restamp=False)
    RegisterNames, RegisterValues = _register_names, _register_values

    def puSOC(self, share: float = GET) -> Any:
        unit = self._active
        if share is GET:
            return unit.kwhstored / unit.kwhrated if unit.kwhrated else 0.0
        kwh = given_number(share) * unit.kwhrated
        return put_property(self._context, unit, unit.declaration("kWhStored"), kwh, restamp=False)
