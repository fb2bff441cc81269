"""What every part of the Python interface needs of the interpreter."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from dssflow.dssparse.actions import carry_out
from dssflow.dssparse.assignment import assign
from dssflow.dssparse.interpreter import Interpreter
from dssflow.model.core.errors import ConvergenceError, DSSError, DSSWarning, ScriptError


class Session:
    """An interpreter whose warnings reach Python's `warnings`, each once."""

    def __init__(self, interpreter: Interpreter) -> None:
        self._interpreter = interpreter
        self._announced = 0

    @property
    def warnings(self) -> tuple[DSSWarning, ...]:
        """Every warning so far."""
        return tuple(self._interpreter.model.warnings)

    @contextmanager
    def _acting(self) -> Iterator[Interpreter]:
        """Wrap one call by the user: it happens whole or not at all, and then warns."""
        interpreter = self._interpreter
        interpreter.model.commit()
        try:
            yield interpreter
            if interpreter.model.requests:
                carry_out(interpreter)
        except (DSSError, ArithmeticError) as error:
            if not isinstance(error, ConvergenceError):
                interpreter.model.undo()
            if isinstance(error, DSSError):
                raise
            raise ScriptError("these values give no finite result") from None
        finally:
            interpreter.output.clear()
            fresh = interpreter.model.warnings[self._announced :]
            self._announced += len(fresh)
            for warning in fresh:
                warnings.warn(warning, stacklevel=4)

    @contextmanager
    def _options(self, **values: object) -> Iterator[None]:
        """Set options for the length of a block. None leaves an option as it is."""
        options = self._interpreter.model.options
        before = dict(vars(options))
        items = [(name, "=", str(value)) for name, value in values.items() if value is not None]
        changed: set[str] = set()
        try:
            try:
                assign(options, items, self._interpreter)
            finally:
                changed = {
                    key
                    for key, value in vars(options).items()
                    if before.get(key, options) is not value
                }
            yield
        finally:
            for key in changed:
                if key in before:
                    vars(options)[key] = before[key]
                else:
                    del vars(options)[key]
