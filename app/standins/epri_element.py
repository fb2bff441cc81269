"""py-dss-interface's own calls on the active element: its terminals, variables and properties."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

Run = Callable[..., Any]
Members = dict[str, Any]


def terminal_calls(run: Run) -> Members:
    def terminal(call: str) -> Callable[..., int]:
        return lambda _, argument: int(run(f"CktElement.{call}", argument, 0) or 0)

    def conductor(call: str) -> Callable[..., list[int]]:
        return lambda _, arg: [int(run(f"CktElement.{call}", *arg) or 0)]

    return {
        "open_terminal": terminal("Open"),
        "close_terminal": terminal("Close"),
        "is_terminal_open": terminal("IsOpen"),
        "open": conductor("Open"),
        "close": conductor("Close"),
        "is_open": conductor("IsOpen"),
        "enabled": lambda _, argument: run("CktElement.Enabled", bool(argument)) or 0,
        "controller": lambda _, argument: run("CktElement.Controller", int(argument)),
        "handle": lambda _: [run("CktElement.Handle")],
    }


def variable_calls(run: Run) -> Members:
    """One state variable is active, by its number from 1."""
    active = 0

    def by_number(_: object, argument: int) -> int:
        nonlocal active
        active = argument if 0 < argument <= len(run("CktElement.AllVariableNames")) else 0
        return 0 if active else -1

    def by_name(_: object, argument: str) -> str:
        nonlocal active
        names, start = run("CktElement.AllVariableNames"), argument.lower()
        active = next((n for n, name in enumerate(names, 1) if name.lower().startswith(start)), 0)
        return "OK" if active else "Error"

    return {
        "active_variable_idx": by_number,
        "active_variable_name": by_name,
        "active_variable": property(
            lambda _: run("CktElement.Variablei", active) if active else -1.0,
            lambda _, value: run("CktElement.setVariableByIndex", active, value),
        ),
        "variable_i": lambda _, argument: run("CktElement.Variablei", int(argument)),
    }


def property_calls(run: Run) -> Members:
    """Reading a property by its number makes it the one that is written."""
    active = "1"

    def choose(_: object, number: object) -> None:
        nonlocal active
        active = str(number)

    def read(_: object, argument: object) -> Any:
        choose(_, argument)
        return run("Properties.Value", active)

    def about(call: str) -> Callable[..., Any]:
        return lambda _, argument: (read(_, argument), run(call))[1]

    def write(_: object, argument: str) -> str:
        run("Properties.Value", active, argument)
        return argument

    return {
        "active_property": property(lambda _: active, choose),
        "name_active_property": about("Properties.Name"),
        "description_active_property": about("Properties.Description"),
        "value_read": read,
        "value_write": write,
    }
