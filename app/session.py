"""What every part of the Python interface needs of the interpreter."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from dssflow.dssparse.actions import carry_out
from dssflow.dssparse.assignment import assign
from dssflow.dssparse.interpreter import Interpreter
from dssflow.model.core.errors import ConvergenceError, DSSError, DSSWarning, ScriptError
from dssflow.solver.studies.faults import holds_test_voltages
from dssflow.solver.studies.solve import solve_or_explain


class Session:
    """An interpreter whose warnings reach Python's `warnings`, each once."""

    _STACK_LEVEL = 4  # from `_end_call` to the user's line

    def __init__(self, interpreter: Interpreter) -> None:
        self._interpreter = interpreter
        self._announced = 0

    @property
    def warnings(self) -> tuple[DSSWarning, ...]:
        """Every warning so far."""
        return tuple(self._interpreter.model.warnings)

    def _acting(self) -> _Call:
        """Wrap one call by the user: it happens whole or not at all, and then warns."""
        return _Call(self)

    def _end_call(self) -> None:
        self._interpreter.output.clear()
        if fresh := self._interpreter.model.warnings[self._announced :]:
            self._announced += len(fresh)
            for warning in fresh:
                warnings.warn(warning, stacklevel=self._STACK_LEVEL)

    def _solve_if_edited(self) -> None:
        """For a study that goes on from the last solution."""
        simulation, model = self._interpreter.simulation, self._interpreter.model
        is_flow = simulation.converged and not holds_test_voltages(simulation)
        if simulation.solved_revision == model.revision and is_flow:
            return
        with self._options(maxiterations=model.options.patient_iterations):
            solve_or_explain(simulation)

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


class _Call:
    """A class, since a generator would cost a short command a fifth of its time."""

    def __init__(self, session: Session) -> None:
        self._session = session

    def __enter__(self) -> Interpreter:
        interpreter = self._session._interpreter
        interpreter.model.commit()
        return interpreter

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        session = self._session
        interpreter = session._interpreter
        try:
            if error is not None:
                self._undo(error)
            elif interpreter.model.requests:
                try:
                    carry_out(interpreter)
                except (DSSError, ArithmeticError) as late:
                    self._undo(late)
                    raise
        finally:
            session._end_call()

    def _undo(self, error: BaseException) -> None:
        if isinstance(error, DSSError | ArithmeticError) and not isinstance(
            error, ConvergenceError
        ):
            self._session._interpreter.model.undo()
        if isinstance(error, ArithmeticError):
            raise ScriptError("these values give no finite result") from None
