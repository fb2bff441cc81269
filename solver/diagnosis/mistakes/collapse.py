"""Why voltages are far from those at no load: too much impedance, or too much power."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from dssflow.model.core.element import Admittance, Connected
from dssflow.model.core.units import METRES
from dssflow.model.lines.line import Line
from dssflow.model.power.vsource import Vsource
from dssflow.model.shunts.fault import Fault
from dssflow.model.transformers.tapped import TappedTransformer
from dssflow.model.transformers.transformer import Transformer
from dssflow.solver.analysis.operating_point import DEAD_VOLTS
from dssflow.solver.diagnosis.findings import Finding, about
from dssflow.solver.simulation import Simulation
from dssflow.solver.ybus.numbering import GROUND

from .magnitudes import LENGTH_FIX, SIZE_FIX, amps, line_kv, rated_kva
from .unloaded import Unloaded

# Of the voltage at no load. The IEEE 4 node feeder, which is loaded to test solvers, has 0.76.
_LOWEST_SHARE, _HIGHEST_SHARE = 0.7, 1.4
# What is large but real, by which to tell the odder of a device and a branch.
_LARGE_AMPS, _LARGE_OHMS_PER_KV, _LARGE_LOADMULT = 1000.0, 1.0, 4.0
_SMALL_KVA, _LARGE_REACTANCE, _SMALL_SOURCE_KVA = 5.0, 0.2, 1000.0
_LARGE_OHMS_PER_METRE, _MOST_LOADING = 0.02, 100.0


def collapse(unloaded: Unloaded, solved: Simulation) -> Iterator[Finding]:
    """The gravest only, since it may well cause the others."""
    frame, model = solved.frame, solved.model
    is_faulted = any(isinstance(each, Fault) for each in solved.network.numbering.spans)
    if frame is None or is_faulted or model.options.frequency != model.options.basefrequency:
        return
    drops = _Drops(unloaded)
    if solved.converged:
        before, after = np.abs(unloaded.voltages[:-1]), np.abs(frame.voltages[-1, :-1])
        # A section that a switch has opened meanwhile has not collapsed.
        counts = unloaded.is_phase & (before > DEAD_VOLTS) & (after > 0.0)
        shares = np.where(counts, after / before, 1.0)
        is_far = (shares < _LOWEST_SHARE) | (shares > _HIGHEST_SHARE)
        buses: list[int] = unloaded.numbering.node_bus.tolist()
        nodes = [node for node in np.flatnonzero(is_far).tolist() if drops.is_steep(buses[node])]
        if not nodes:
            yield from drops.tiny_transformers()
            return
        node = max(nodes, key=lambda each: drops.total[buses[each]])
        bus = buses[node]
        effect = f"{unloaded.numbering.names[node]} is at {shares[node]:.3g} of its no-load voltage"
    else:
        bus = max(drops.total, key=drops.total.__getitem__, default=GROUND)
        if drops.total.get(bus, 0.0) < 1.0:
            return
        effect = f"bus {unloaded.numbering.buses[bus]} cannot be supplied"
    yield drops.blame(bus, effect)


class _Drops:
    """A first estimate of the drop along each branch: the power beyond it over its strength."""

    def __init__(self, unloaded: Unloaded) -> None:
        self._unloaded, self._sizes = unloaded, rated_kva(unloaded)
        self._beyond = defaultdict[int, float](float)
        for device, kva in self._sizes.items():
            self._beyond[unloaded.buses_of(device)[0]] += kva
        for bus in reversed(unloaded.order):
            self._beyond[unloaded.parent[bus]] += self._beyond[bus]
        self._per_kva = {bus: 1000.0 / (unloaded.strength(bus) or np.inf) for bus in unloaded.order}
        self.total: dict[int, float] = {}  # from the source to each bus
        for bus in unloaded.order:
            self.total[bus] = self.total.get(unloaded.parent[bus], 0.0) + self._own(bus)

    def _own(self, bus: int) -> float:
        return self._beyond[bus] * self._per_kva[bus]

    def is_steep(self, bus: int) -> bool:
        """If it is not, the voltage to ground has moved for want of a ground."""
        return self.total.get(bus, 0.0) > 0.1

    def tiny_transformers(self) -> Iterator[Finding]:
        """Those that an impedance of next to nothing keeps from collapsing."""
        for bus, (unit, *others) in self._unloaded.feeding.items():
            if isinstance(unit, Transformer) and not (others or unit.is_step_regulator):
                kva, beyond = max(unit.kvas), self._beyond[bus]
                if beyond > _MOST_LOADING * kva and self._unloaded.is_radial:
                    message = f"it is rated {kva:g} kVA, and has {beyond:,.0f} kVA beyond it"
                    yield about(unit, "size", message, "kVAs are in kVA, not in MVA")

    def blame(self, bus: int, effect: str) -> Finding:
        unloaded, path = self._unloaded, [bus]
        while unloaded.parent[path[-1]] != GROUND:
            path.append(unloaded.parent[path[-1]])
        # The drop at `bus` for each kVA at another.
        on_path, mutual = set(path), {GROUND: 0.0}
        for each in unloaded.order:
            mutual[each] = mutual[unloaded.parent[each]] + self._per_kva[each] * (each in on_path)
        caused = {
            device: kva * mutual.get(unloaded.buses_of(device)[0], 0.0)
            for device, kva in self._sizes.items()
        }
        device, weakest = max(caused, key=caused.__getitem__), max(path, key=self._own)
        branch, whole = unloaded.feeding[weakest][0], self.total[bus]
        loadmult = unloaded.network.model.options.loadmult
        if loadmult > _LARGE_LOADMULT:
            message = f"LoadMult={loadmult:g} multiplies every load, and {effect}"
            return Finding("size", message, "LoadMult is a factor, not a percentage")
        is_device, is_branch = caused[device] > whole / 2.0, self._own(weakest) > whole / 2.0
        if is_device == is_branch:
            oddity = amps(unloaded, device, self._sizes[device]) / _LARGE_AMPS
            is_device = oddity > self._oddity(branch, weakest)
        if is_device:
            return self._too_large(device, effect)
        return self._too_weak(branch, weakest, effect)

    def _ohms(self, branch: Admittance, bus: int) -> float:
        kv = line_kv(self._unloaded, branch)
        return 1000.0 * kv**2 * self._per_kva[bus] * min(branch.phases, 3) / 3.0

    def _oddity(self, branch: Admittance, bus: int) -> float:
        if isinstance(branch, TappedTransformer):
            kva = min(branch.kvas)
            return max(_SMALL_KVA / kva, kva * self._per_kva[bus] / _LARGE_REACTANCE)
        if isinstance(branch, Vsource):
            return _SMALL_SOURCE_KVA * self._per_kva[bus]
        kv = line_kv(self._unloaded, branch)
        return self._ohms(branch, bus) / (_LARGE_OHMS_PER_KV * kv) if kv else 0.0

    def _too_large(self, device: Connected, effect: str) -> Finding:
        message = f"its {self._sizes[device]:,.0f} kVA are far more than the feeder can carry"
        return about(device, "size", f"{message}: {effect}", SIZE_FIX)

    def _too_weak(self, branch: Admittance, bus: int, effect: str) -> Finding:
        beyond = f"the {self._beyond[bus]:,.0f} kVA beyond it: {effect}"
        if isinstance(branch, TappedTransformer):
            percent = 100.0 * branch.kvas[0] * self._per_kva[bus]
            message = f"{branch.kvas[0]:g} kVA at about {percent:.2g}% cannot carry {beyond}"
            return about(branch, "impedance", message, "kVAs are in kVA, and XHL in percent")
        if isinstance(branch, Vsource):
            message = f"{0.001 / self._per_kva[bus]:.3g} MVA of short circuit cannot carry {beyond}"
            return about(branch, "impedance", message, "check its MVAsc3, Isc3 or impedance")
        message = f"its {self._ohms(branch, bus):,.3g} ohm cannot carry {beyond}"
        fix = LENGTH_FIX if isinstance(branch, Line) else "check its impedance"
        code = branch.linecode if isinstance(branch, Line) else None
        if code and isinstance(branch, Line) and self._is_fault_of_code(branch):
            return about(
                code,
                "impedance",
                f"it gives {branch.full_name} an impedance far above that of any real line; "
                f"{message}",
                "check its Units, and that its values are in ohms for that length",
            )
        return about(branch, "impedance", message, fix)

    def _is_fault_of_code(self, line: Line) -> bool:
        ohms = abs(np.diagonal(line.phase_matrices()[0])).max() / line.units_per_data_length
        return bool(line.units in METRES and ohms / METRES[line.units] > _LARGE_OHMS_PER_METRE)
