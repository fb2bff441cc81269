"""Calls of py-dss-interface that take other arguments than the table's, or are made of several."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence
from typing import Any

from dssflow.model.core.errors import UnsupportedError

from .epri_element import Members, Run, property_calls, terminal_calls, variable_calls
from .faces import pairs_of
from .table import Table

_STORAGE_NUMBERS = pairs_of(
    """amp_limit:AmpLimit amp_limit_gain:AmpLimitGain charge_trigger:ChargeTrigger kp:Kp kv:kV
    discharge_trigger:DischargeTrigger eff_charge:%EffCharge eff_discharge:%EffDischarge kva:kVA
    kvar:kvar kvdc:kVDC kw:kW kwh_rated:kWhRated kw_rated:kWRated pf:PF pi_tol:PITol
    safe_voltage:SafeVoltage time_charge_trig:TimeChargeTrig"""
)
_OPEN, _CLOSE = 1, 2
_POSITIVE_SEQUENCE = 2


def own_members(table: Table) -> dict[str, Members]:
    run = table.run

    def act(call: str, *values: Any) -> Callable[[object], int]:
        return lambda _: run(call, *values) or 0

    def noted(name: str) -> property:
        """A number that a bus keeps for the program, and that nothing else reads."""

        def put(_: object, value: float) -> None:
            table.context.kept[name, run("Bus.Name")] = float(value)

        return property(lambda _: table.context.kept.get((name, run("Bus.Name")), 0.0), put)

    def push(_: object, arg: Sequence[float]) -> list[int]:
        hour, seconds, code, device = arg
        return [run("CtrlQueue.Push", int(hour), seconds, int(code), int(device))]

    def or_none(call: str) -> property:
        return property(lambda _: run(call) or ["NONE"])

    return {
        "Basic": {
            "start": lambda _: 1,
            "show_panel": lambda _: 0,
        },
        "Bus": {
            "unique_node_number": property(
                act("Bus.GetUniqueNodeNumber", 1), lambda _, n: run("Bus.GetUniqueNodeNumber", n)
            ),
            "latitude": noted("latitude"),
            "longitude": noted("longitude"),
        },
        "Circuit": _circuit(run),
        "CktElement": terminal_calls(run) | variable_calls(run),
        "CMathLib": {
            "cabs": lambda _, real, imaginary: math.hypot(real, imaginary),
            "cdang": lambda _, real, imaginary: math.degrees(math.atan2(imaginary, real)),
            "cmplx": lambda _, real, imaginary: complex(real, imaginary),
            "ctopolardeg": lambda _, real, imaginary: cmath.polar(complex(real, imaginary)),
        },
        "CtrlQueue": {"push": push},
        "Executive": {
            name: lambda _, number, call=call: run(f"Executive.{call}", int(number))
            for name, call in pairs_of(
                """command:Command option:Option command_help:CommandHelp option_help:OptionHelp
                option_value:OptionValue"""
            ).items()
        },
        "Meters": {"do_reliability_calc": act("Meters.DoReliabilityCalc", False)},
        "Monitors": {
            "byte_stream": property(
                lambda _: [bytes([each % 256]) for each in run("Monitors.ByteStream")]
            ),
            "header": property(lambda _: [f" {each}" for each in run("Monitors.Header")]),
        },
        "Properties": property_calls(run),
        "Reclosers": _recloser_states(table),
        "Relays": _states(run, "Relays"),
        "Settings": {
            "ckt_model": property(
                lambda _: run("Settings.CktModel") + 1,
                lambda _, number: run("Settings.CktModel", int(number == _POSITIVE_SEQUENCE)),
            )
        },
        "Solution": {
            "build_y_matrix": act("Solution.BuildYMatrix", 2, False),
            "bus_levels": property(lambda _: run("Solution.BusLevels") or [0]),
            "calc_inc_matrix": act("Text.Command", "CalcIncMatrix"),
            "calc_inc_matrix_0": act("Text.Command", "CalcIncMatrix_O"),
            "event_log": property(lambda _: run("Solution.EventLog")),
            "solve_all": act("Text.Command", "SolveAll"),
        },
        "Storages": _storage(table),
        "SwtControls": {
            **_states(run, "SwtControls"),
            "open": act("SwtControls.State", _OPEN),
            "close": act("SwtControls.State", _CLOSE),
        },
        "Topology": {
            "all_isolated_branches": or_none("Topology.AllIsolatedBranches"),
            "all_isolated_loads": or_none("Topology.AllIsolatedLoads"),
            "all_looped_pairs": or_none("Topology.AllLoopedPairs"),
        },
    }


def _circuit(run: Run) -> Members:
    def as_text(call: str) -> Callable[..., str]:
        def method(_: object, *name: str, **named: str) -> str:
            result = run(f"Circuit.{call}", *name, *named.values())
            return "" if result is None else str(result)

        return method

    def by_phase(call: str) -> Callable[..., Any]:
        return lambda _, argument=1: run(f"Circuit.AllNode{call}ByPhase", argument)

    texts = """set_active_bus:SetActiveBus set_active_element:SetActiveElement enable:Enable
        set_active_class:SetActiveClass disable:Disable"""
    lists = pairs_of("vmag:Vmag vmag_pu:VmagPU distances:Distances names:Names")
    return {
        **{name: as_text(call) for name, call in pairs_of(texts).items()},
        **{f"nodes_{name}_by_phase": by_phase(call) for name, call in lists.items()},
    }


def _states(run: Run, group: str) -> Members:
    """A word for each phase of the switched element, where the table has one number for all."""

    def state(call: str) -> property:
        def get(_: object) -> list[str]:
            name = run(f"{group}.Name")
            run("Circuit.SetActiveElement", run(f"{group}.SwitchedObj"))
            phases: int = run("CktElement.NumPhases")
            run(f"{group}.Name", name)
            return ["open" if run(call) == _OPEN else "closed"] * phases

        def put(_: object, words: str | Sequence[str]) -> None:
            firsts = {word[:1].lower() for word in ([words] if isinstance(words, str) else words)}
            if len(firsts) != 1:
                raise UnsupportedError(f"{call} that differs by phase is not offered by dssflow")
            run(call, _OPEN if firsts == {"o"} else _CLOSE)

        return property(get, put)

    return {"state": state(f"{group}.State"), "normal_state": state(f"{group}.NormalState")}


def _recloser_states(table: Table) -> Members:
    """Its phases may differ."""
    alike = _states(table.run, "Reclosers")

    def state(member: str, name: str) -> property:
        def get(self: object) -> Any:
            text = table.answer(f"? Recloser.{table.run('Reclosers.Name')}.{name}")
            return text[1:-1].replace(",", "").split() if "," in text else alike[member].fget(self)

        def put(self: object, words: str | Sequence[str]) -> None:
            if isinstance(words, str) or len({word[:1].lower() for word in words}) == 1:
                alike[member].fset(self, words)
            else:
                table.answer(f"Recloser.{table.run('Reclosers.Name')}.{name}=[{' '.join(words)}]")

        return property(get, put)

    return {"state": state("state", "State"), "normal_state": state("normal_state", "Normal")}


def _storage(table: Table) -> Members:
    """Properties that the table has no call for, by way of script text."""

    def scripted(name: str, read: Callable[[str], Any], write: Callable[[Any], Any]) -> property:
        def get(_: object) -> Any:
            unit = table.run("Storages.Name")
            return read(table.answer(f"? Storage.{unit}.{name}") if unit else "0")

        def put(_: object, value: Any) -> None:
            if unit := table.run("Storages.Name"):
                table.answer(f"Storage.{unit}.{name}={write(value)}")

        return property(get, put)

    def choice(name: str, *words: str) -> property:
        return scripted(name, lambda text: int(text.lower() == words[1]), lambda n: words[bool(n)])

    return {
        **{name: scripted(each, float, float) for name, each in _STORAGE_NUMBERS.items()},
        "control_mode": choice("ControlMode", "gfl", "gfm"),
        "limit_current": choice("LimitCurrent", "no", "yes"),
        "safe_mode": choice("SafeMode", "no", "yes"),
        "var_follow_inverter": choice("VarFollowInverter", "no", "yes"),
    }
