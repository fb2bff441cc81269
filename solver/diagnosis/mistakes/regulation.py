"""Regulator controls that no tap can satisfy."""

from __future__ import annotations

from collections.abc import Iterator

from dssflow.model.transformers.regcontrol import RegControl
from dssflow.solver.controls.regcontrol import TapChangers
from dssflow.solver.diagnosis.findings import Finding, about
from dssflow.solver.simulation import Simulation

from .unloaded import Unloaded

# Beyond its taps, by this share of the target. A heavily loaded regulator falls a little short.
_DATA_MARGIN, _SOLVED_MARGIN = 0.1, 0.05


def wrong_targets(unloaded: Unloaded) -> Iterator[Finding]:
    for control in unloaded.network.model.enabled(RegControl):
        unit, index = control.unit, control.tapwinding - 1
        if control.bus or not unit.enabled or not control.maxtapchange or unit.kind == "AutoTrans":
            continue
        if _faces_the_source(unloaded, control):
            yield about(
                control,
                "regulator",
                f"it measures winding {control.winding} of {unit.full_name}, on the source's side, "
                "where its taps change nothing",
                "give it the winding on the load's side",
            )
            continue
        rated = unit.winding_volts(control.winding)
        lowest, highest = (rated * taps[index] for taps in (unit.mintaps, unit.maxtaps))
        target = control.vreg * control.ptratio
        if not (1.0 - _DATA_MARGIN) * lowest < target < (1.0 + _DATA_MARGIN) * highest:
            is_relay_volts = 100.0 <= control.vreg <= 140.0
            yield about(
                control,
                "regulator",
                f"VReg={control.vreg:g} at PTRatio={control.ptratio:g} asks for {target:,.0f} V, "
                f"but the taps of {unit.full_name} give {lowest:,.0f} to {highest:,.0f} V",
                f"write PTRatio={rated / 120.0:.3g}"
                if is_relay_volts
                else f"VReg is in volts behind the PT, here about {rated / control.ptratio:.4g}",
            )


def stuck_regulators(unloaded: Unloaded, solved: Simulation) -> Iterator[Finding]:
    """Those at the end of their taps, and still far from their target."""
    if not (solved.frame and solved.converged) or solved.model.options.controlmode == "off":
        return
    for controller in solved.controllers:
        if isinstance(controller, TapChangers) and controller.elements:
            volts, boost, is_out, _ = (each[-1] for each in controller.read(solved.frame))
            for row, control in enumerate(controller.elements):
                unit, index = control.unit, control.tapwinding - 1
                room = min(control.tap - unit.mintaps[index], unit.maxtaps[index] - control.tap)
                is_far = is_out[row] and abs(boost[row]) > _SOLVED_MARGIN * control.vreg
                if is_far and room < 1e-6 and volts[row] > 0.0:
                    yield about(
                        control,
                        "regulator",
                        f"its tap is at the end, {control.get_tapnum():+d}, and it reads "
                        f"{volts[row]:.4g} V for a VReg of {control.vreg:g}",
                        "check its PTRatio, CTPrim, R and X; R and X are in volts at CTPrim",
                    )


def _faces_the_source(unloaded: Unloaded, control: RegControl) -> bool:
    """In a loop, or with reverse power, either side may be the source's."""
    buses = unloaded.buses_of(control.unit)
    is_upstream = any(unloaded.parent.get(bus) == buses[control.winding - 1] for bus in buses)
    return is_upstream and unloaded.is_radial and not control.reversible
