"""Pass each call of a program to dssflow and to an engine that the user hands in."""

from __future__ import annotations

import contextlib
import linecache
import os
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from dssflow.direct.interface import Collection
from dssflow.model.core.errors import DSSError
from dssflow.standins import opendssdirect
from dssflow.standins.failures import program_frames
from dssflow.standins.importing import finding
from dssflow.standins.table import Call, Table, epri_table, shared_table

from .agreement import difference
from .comparison import check_tolerance
from .live_engine import blame

# OpenDSS's own default for how far a load flow converges.
SHADOW_TOLERANCE = 1e-4
# These go to dssflow alone: OpenDSS must go on raising its errors, and must open no window.
_NOT_PASSED = """Error.UseExceptions Error.Number Error.Description Basic.AllowEditor
    Basic.AllowForms""".split()
# These tell of the engine, and not of the circuit.
_NOT_COMPARED = """Basic.Version Basic.DefaultEditor CktElement.GUID Properties.Description
    Solution.ProcessTime Solution.TotalTime Solution.TimeTimeStep Executive.CommandHelp
    Executive.OptionHelp""".split()
_FLOWS = re.compile(r"(Element|PDElements\.All).*(Current|Power|Loss|Residual|Variable)|Channel$")
_LAG = 3.0


class ShadowMismatch(AssertionError):
    """The first call whose results differ. `file` and `line` are the program's."""

    call: str
    file: str
    line: int
    ours: Any
    theirs: Any


class _Shadow:
    def __init__(self, engine: Any, tolerance: float, ignored: Iterable[str]) -> None:
        self.engine, self.tolerance = engine, tolerance
        self.ignored = {name.lower() for name in (*_NOT_COMPARED, *ignored)}
        self.mismatch: ShadowMismatch | None = None

    @contextlib.contextmanager
    def over(self, table: Table) -> Iterator[None]:
        table.engine("Clear\nSet DefaultBaseFrequency=60")
        calls = [call for group in table.groups.values() for call in group.values()]
        plain = {call: call.run for call in calls if repr(call) not in _NOT_PASSED}
        table.rebind({call: self.both(table, call, run) for call, run in plain.items()})
        table.is_shadowed = True
        try:
            yield
        finally:
            table.rebind(plain)
            table.is_shadowed = False

    def both(self, table: Table, call: Call, run: Callable[..., Any]) -> Callable[..., Any]:
        def shadowed(*values: Any, **named: Any) -> Any:
            __tracebackhide__ = True
            if self.mismatch or not table.is_shadowed:
                return run(*values, **named)
            theirs = self.ask(call, values, named)
            before, raised = table.failures.last, None
            try:
                result = run(*values, **named)
            except DSSError as error:
                result = raised = error
            failure = table.failures.last
            ours = result if failure is before else failure
            if found := self.judge(table, call, ours, theirs):
                raise self.report(table, call, values, found, (ours, theirs))
            if raised:
                raise raised
            return result

        return shadowed

    def ask(self, call: Call, values: tuple[Any, ...], named: dict[str, Any]) -> Any:
        """OpenDSS's result or error. Both engines must start a Compile from the same folder."""
        with contextlib.chdir(os.getcwd()):
            try:
                return getattr(getattr(self.engine, call.group), call.name)(*values, **named)
            except Exception as error:
                return error

    def judge(self, table: Table, call: Call, ours: Any, theirs: Any) -> str:
        if repr(call).lower() in self.ignored:
            return ""
        if isinstance(ours, Exception):
            return "" if isinstance(theirs, Exception) else f"it fails in dssflow alone: {ours}"
        if isinstance(theirs, Exception):
            return f"it fails in OpenDSS alone: {theirs}"
        if repr(call) == "Text.Result" and ours == str(table.failures.last):
            return ""
        # OpenDSS reports the currents of loads from the iteration before its last.
        lag = _LAG * table.context.model.options.tolerance if _FLOWS.search(repr(call)) else 0.0
        return difference(repr(call), ours, theirs, self.tolerance + lag)

    def report(
        self, table: Table, call: Call, values: tuple[Any, ...], found: str, pair: tuple[Any, Any]
    ) -> ShadowMismatch:
        frame = next(program_frames())[1]
        file, line = frame.f_code.co_filename, frame.f_lineno
        arguments = ", ".join(f"{value!r:.80}" for value in values)
        lines = [
            f"{file}:{line}: {call}({arguments}) differs: {found}",
            f"    {linecache.getline(file, line).strip()}",
            _subject(table, call),
        ]
        if table.context.simulation.frame and not any(isinstance(x, Exception) for x in pair):
            # The search must not hide the difference that was found.
            with contextlib.suppress(Exception), table.context.solving() as simulation:
                lines.append(blame(simulation, self.engine))
        mismatch = self.mismatch = ShadowMismatch("\n".join(filter(str.strip, lines)))
        mismatch.call, mismatch.file, mismatch.line = repr(call), file, line
        mismatch.ours, mismatch.theirs = pair
        return mismatch


def _subject(table: Table, call: Call) -> str:
    group, interpreter = getattr(table.engine, call.group), table.context.interpreter
    with contextlib.suppress(DSSError):
        if isinstance(group, Collection):
            return f"The call is about {group._active.full_name}."
        if call.group in ("CktElement", "PDElements"):
            return f"The call is about {table.context.element.full_name}."
        if call.group in ("Element", "Properties") and interpreter.active:
            return f"The call is about {interpreter.active.full_name}."
    return f"The call is about bus {interpreter.active_bus}." if call.group == "Bus" else ""


@contextlib.contextmanager
def shadow(
    engine: Any, *, tolerance: float = SHADOW_TOLERANCE, ignore: Iterable[str] = ()
) -> Iterator[Any]:
    """Within the block, the stand-ins pass each call to `engine`, OpenDSSDirect.py's, as well.

    Both start empty, and the program gets dssflow's results. The first that differs raises
    `ShadowMismatch`; if the program catches that, the end of the block raises it again.
    `ignore` names calls that are not compared, as "Solution.Iterations". The block's value is the
    stand-in for OpenDSSDirect.py.
    """
    __tracebackhide__ = True
    check_tolerance(tolerance)
    is_engine = all(hasattr(engine, name) for name in ("Basic", "Text", "Circuit", "CktElement"))
    if not is_engine or isinstance(engine.Text, opendssdirect.Base):
        raise TypeError(f"an OpenDSSDirect.py engine, imported before any stand-in: not {engine!r}")
    if shared_table().is_shadowed:
        raise RuntimeError("shadow mode is on already")
    watch, opens_editor = _Shadow(engine, tolerance, ignore), engine.Basic.AllowEditor()
    engine.Basic.AllowEditor(False)
    # The default frequency outlives Clear.
    for command in ("Clear", "Set DefaultBaseFrequency=60"):
        engine.Text.Command(command)
    try:
        with finding(stand_ins=True), watch.over(shared_table()), watch.over(epri_table()):
            yield opendssdirect.dss
    except SystemExit:
        if watch.mismatch is None:
            raise
    finally:
        engine.Basic.AllowEditor(opens_editor)
    if watch.mismatch:
        raise watch.mismatch
