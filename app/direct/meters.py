"""Energy meters, with their zones and the reliability of those, and sensors."""

from __future__ import annotations

from typing import Any

from dssflow.dssparse.saving.statement import quoted
from dssflow.model.core.errors import DSSError
from dssflow.model.meters.energymeter import EnergyMeter
from dssflow.model.meters.sensor import Sensor
from dssflow.solver.analysis.reliability import UNPROTECTED, Section
from dssflow.solver.analysis.zones import Zone
from dssflow.solver.studies.metering import sample_meters

from .accessors import IS_DELTA, Call, action, command, prop, reading
from .arrays import given_number, given_numbers, reals
from .context import NothingActiveError
from .enums import OCPDevType
from .interface import GET, Collection
from .zones import reliability_of, zones


def _get_peaks(meter: EnergyMeter) -> list[float]:
    phases = meter.head().phases
    return reals((meter.peakcurrent + (0.0,) * phases)[:phases])


def _put_peaks(meter: EnergyMeter, amps: Any) -> None:
    meter.peakcurrent = tuple(given_numbers(amps, meter.head().phases).tolist())


def _allocated(gauge: EnergyMeter | Sensor, attribute: str) -> list[float]:
    phases = gauge.watched(gauge.element, gauge.terminal).phases
    return reals((getattr(gauge, attribute) + (0.0,) * phases)[:phases])


def _of_allocation(attribute: str) -> Call:
    def access(self: Collection, values: Any = GET) -> Any:
        meter = self._active
        present = _allocated(meter, attribute)
        if values is GET:
            return present
        setattr(meter, attribute, tuple(given_numbers(values, len(present)).tolist()))
        meter.are_factors_given |= attribute == "factors"
        return None

    return access


def _of_section(attribute: str) -> Call:
    return lambda self: getattr(self._section, attribute)


class Meters(Collection):
    _kind = "EnergyMeter"
    _columns = """Name MeteredTerminal SeqListSize RegisterNames MeteredElement PeakCurrent
        AllocFactors AllEndElements SAIFIkW CountEndElements SAIDI TotalCustomers RegisterValues
        SAIFI CustInterrupts CountBranches CalcCurrent AllBranchesInZone NumSections"""

    MeteredElement = prop("Element")
    MeteredTerminal = prop("Terminal")
    PeakCurrent = prop("PeakCurrent", get=_get_peaks, put=_put_peaks)
    CalcCurrent, AllocFactors = _of_allocation("solved_amps"), _of_allocation("factors")
    RegisterValues = reading(lambda meter: reals(meter.registers.values))
    Reset = reading(lambda meter: meter.registers.reset())
    ResetAll = command("Reset", "Meters")
    CloseAllDIFiles = command("CloseDI")

    SAIFI = reading(lambda meter: meter.saifi)
    SAIFIkW = reading(lambda meter: meter.saifikw)
    SAIDI = reading(lambda meter: meter.saidi)
    CustInterrupts = reading(lambda meter: meter.custinterrupts)
    AvgRepairTime = _of_section("repair_hours")
    FaultRateXRepairHrs = _of_section("weighted_hours")
    SumBranchFltRates = _of_section("weighted_rate")
    NumSectionBranches = _of_section("branches")
    NumSectionCustomers = _of_section("customers")
    SectSeqidx = _of_section("first_branch")
    SectTotalCust = _of_section("total_customers")

    def RegisterNames(self) -> list[str]:
        return list(self._zone.register_names)

    def Totals(self) -> list[float]:
        return reals(self._context.simulation.records.totals())

    def Sample(self) -> None:
        with self._context.solving() as simulation:
            sample_meters(simulation, [self._active])

    def SampleAll(self) -> None:
        with self._context.solving() as simulation:
            sample_meters(simulation)

    def Save(self) -> None:
        self._context.run(f"Edit {quoted(self._active.full_name)} Action=Save")

    def SaveAll(self) -> None:
        self._context.run("Save Meters")

    def DIFilesAreOpen(self) -> bool:
        return self._context.simulation.records.intervals is not None

    def OpenAllDIFiles(self) -> None:
        """With DemandInterval set, the files open by themselves at the first sample."""

    def AllBranchesInZone(self) -> list[str]:
        return [branch.element.full_name for branch in self._zone.branches]

    def AllEndElements(self) -> list[str]:
        """A transformer counts once for each winding that leads away."""
        ends = (branch for branch in self._zone.branches if branch.is_end)
        return [branch.element.full_name for branch in ends for _ in branch.to_buses]

    def ZonePCE(self) -> list[str]:
        if not self.Count():
            return []
        return [shunt.full_name for branch in self._zone.branches for shunt in branch.shunts]

    def CountBranches(self) -> int:
        return len(self._zone.branches)

    def CountEndElements(self) -> int:
        return len(self.AllEndElements())

    def SeqListSize(self) -> int:
        return len(self._zone.branches)

    def SequenceList(self, number: int = GET) -> Any:
        """Activate a branch of the zone, counted from 1."""
        branches, key = self._zone.branches, ("branch", self._active)
        if number is GET:
            return self._context.kept.get(key, 1)
        if not 1 <= number <= len(branches):
            raise DSSError(f"the zone has {len(branches)} branches, and no number {number}")
        self._context.kept[key] = number
        return self._context.choose(branches[number - 1].element)

    def TotalCustomers(self) -> int:
        """As in OpenDSS, 0 until DoReliabilityCalc; and it puts SequenceList back at 1."""
        heads = self._zone.branches[:1]
        self._context.kept["branch", self._active] = 1
        return sum(reliability_of(self._context).buses[head.from_bus].customers for head in heads)

    def DoReliabilityCalc(self, AssumeRestoration: bool) -> None:
        context, meter = self._context, self._active
        assess = reliability_of(context).assess
        if assess(context.model, zones(context), [meter], restores=AssumeRestoration):
            raise meter.invalid(UNPROTECTED)

    def NumSections(self) -> int:
        return len(self._sections)

    def OCPDeviceType(self) -> OCPDevType:
        return OCPDevType[self._section.device]

    def SetActiveSection(self, SectIdx: int) -> None:
        self._context.kept["section", self._active] = int(given_number(SectIdx))

    @property
    def _zone(self) -> Zone:
        return zones(self._context).get(self._active) or Zone()

    @property
    def _sections(self) -> list[Section]:
        return reliability_of(self._context).sections.get(self._active, [])

    @property
    def _section(self) -> Section:
        number: int = self._context.kept.get(("section", self._active), 0)
        if not 1 <= number <= len(self._sections):
            raise NothingActiveError(
                "no section is active", hint="call DoReliabilityCalc, SetActiveSection"
            )
        return self._sections[number - 1]


def _by_phase(name: str) -> Call:
    declared = Sensor.declaration(name)

    def get(sensor: Sensor) -> list[float]:
        phases = sensor.watched(sensor.element, sensor.terminal).phases
        return reals((declared.get(sensor) + (0.0,) * phases)[:phases])

    def put(sensor: Sensor, values: Any) -> None:
        declared.set(sensor, tuple(given_numbers(values, len(get(sensor))).tolist()))

    return prop(name, get=get, put=put)


class Sensors(Collection):
    _kind = "Sensor"
    _columns = """Name Idx MeteredElement MeteredTerminal IsDelta ReverseDelta Currents PctError
        Weight kVBase kvar kVS kW AllocationFactor"""

    MeteredElement = prop("Element")
    MeteredTerminal = prop("Terminal")
    IsDelta = prop("Conn", IS_DELTA)
    ReverseDelta = prop(
        "DeltaDirection",
        get=lambda sensor: sensor.deltadirection < 0,
        put=lambda sensor, reverse: setattr(sensor, "deltadirection", -1 if reverse else 1),
    )
    PctError = prop("%Error")
    Weight = prop("Weight")
    kVBase = prop("kVBase")
    Currents, kVS, kW, kvar = map(_by_phase, ("Currents", "kVs", "kWs", "kvars"))
    AllocationFactor = reading(lambda sensor: _allocated(sensor, "factors"))
    Reset = action(lambda sensor: sensor.set_clear(True))

    def ResetAll(self) -> None:
        for sensor in self._cursor.members:
            with self._context.editing(sensor):
                sensor.set_clear(True)
