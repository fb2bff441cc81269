"""Assignments to the variables of a device's DynamicEq, which are written like properties."""

from __future__ import annotations

from collections.abc import Callable

from dssflow.model.core.errors import DSSError
from dssflow.model.power.equation_user import QUANTITIES, EquationUser

from .numbers import read_number


def assign_variable(owner: object, name: str, text: str, warn: Callable[[str], None]) -> bool:
    """False unless the name is a variable, and not also the start of a property."""
    if not (isinstance(owner, EquationUser) and owner.has_variable(name)):
        return False
    try:
        owner.give(name, text if text.lower() in QUANTITIES else read_number(text, warn))
    except DSSError as error:
        error.hint = f"a variable takes a number, or one of {', '.join(QUANTITIES)}"
        raise
    return True
