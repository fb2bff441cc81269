"""Run statements against a model, and place every error in its script."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dssflow.dssparse.inputs.decoding import tidy
from dssflow.dssparse.inputs.files import StrPath, Workspace
from dssflow.dssparse.inputs.redirects import Redirects
from dssflow.dssparse.inputs.spellings import may_clash
from dssflow.dssparse.reports.intervals import close_intervals
from dssflow.model.core.errors import ConvergenceError, DSSError, DSSWarning, ScriptError
from dssflow.model.core.location import Location, Source
from dssflow.model.core.model import Model

from .actions import carry_out
from .command_table import handler_for
from .state import Blamed, ScriptState
from .syntax import Item, columns, parse


class Interpreter(ScriptState):
    def __init__(self, workspace: Workspace | None = None) -> None:
        super().__init__(workspace)
        self._redirects = Redirects()

    def clear(self) -> None:
        """Start a new model. As in OpenDSS, the default frequency and a few options stay."""
        close_intervals(self)
        old = self.model
        self.begin(Model(old.options.defaultbasefrequency))
        lasting = vars(old.options).keys() & {"eventlogdefault", "seasonrating", "seasonsignal"}
        vars(self.model.options).update({key: getattr(old.options, key) for key in lasting})
        self.model.warnings = old.warnings
        self.model.source, self.model.line_number = old.source, old.line_number
        self.active, self.active_class, self.active_bus = None, None, ""

    def run_text(self, text: str, name: str = "<text>") -> None:
        self._run(Source(name, tidy(text), self.here()))

    def run_file(self, name: StrPath, *, stay: bool = True) -> None:
        """Run a script in its own folder, and stay there (Compile) or come back (Redirect)."""
        workspace = self.workspace
        workspace.warn = self.warn
        path = workspace.find(name, suffix=".dss")
        source, before = self.open(path), workspace.directory
        self._redirects.enter(
            os.path.realpath(path), path.name, len(source.text), self.model.line_number
        )
        workspace.directory = path.parent
        if stay:
            workspace.data_directory = path.parent
        try:
            self._run(source)
        finally:
            self._redirects.leave()
            if not self._redirects.are_running:
                self.tables.end_call(more_may_follow=False)
            workspace.directory = path.parent if stay else before
        if stay:
            workspace.data_directory = path.parent
        last = "@lastcompilefile" if stay else "@lastredirectfile"
        self.variables.values[last] = self.variables.values["@lastfile"] = str(path)

    def _run(self, source: Source) -> None:
        model, text = self.model, source.text
        outer = model.source, model.line_number
        has_variables, has_accents = "@" in text, may_clash(text)
        model.source, self.workspace.warn = source, self.warn
        model.commit()
        line = 0
        items: Sequence[Item]
        try:
            with np.errstate(all="ignore"):
                for line, items in self.actors.spread(self, parse(text)):
                    model = self.model
                    model.line_number, self.result, self.liked = line, "", None
                    try:
                        if has_accents:
                            items = self._kept_apart(items, source)
                        is_assignment, _, word = items[0]
                        handler = handler_for("" if is_assignment else word)
                        if has_variables and not handler.takes_raw_text:
                            items = self._expanded(items)
                        if handler.needs_circuit and not model.name:
                            self.require_circuit()
                        handler.run(self, [*items] if is_assignment else [*items[1:]])
                        if self.model.requests:
                            carry_out(self)
                    except (DSSError, ArithmeticError) as error:
                        self._fail(error, source, line, items)
                    if self._bad_items:
                        self._pass_over(source, line, items)
                    model = self.model  # Clear puts another in its place
                    model.commit()
        finally:
            self.model.source, self.model.line_number = outer
            if outer[0] is None:
                self.tables.end_call(more_may_follow=line <= 1)

    def _kept_apart(self, items: Sequence[Item], source: Source) -> list[Item]:
        distinct = self.distinct
        return [
            (distinct(name, source), mark, distinct(text, source)) for name, mark, text in items
        ]

    def _expanded(self, items: Sequence[Item]) -> list[Item]:
        expand = self.variables.expand
        return [(*item[:2], expand(item[2])) if "@" in item[2] else item for item in items]

    def _fail(self, error: Exception, source: Source, line: int, items: Sequence[Item]) -> None:
        """Undo the statement, and say where it is. A failed solve is left there to be looked at."""
        if not isinstance(error, DSSError):
            error = ScriptError("these values give no finite result")
        if not isinstance(error, ConvergenceError):
            self.model.undo()
        if self.may_pass_over(error):
            self.pass_over_item(error)
            return
        blamed, self._blamed = self._blamed, None
        self._pass_over(source, line, items)
        if source.included_from is None:  # and not again for each script on the way
            self.error_log.append(error.message)
        raise _placed(error, blamed, source.locate(line), items) from None

    def _pass_over(self, source: Source, line: int, items: Sequence[Item]) -> None:
        bad, self._bad_items = self._bad_items, []
        for error, blamed in bad:
            error = _placed(error.with_traceback(None), blamed, source.locate(line), items)
            self.passed_over.append(error)
            self.error_log.append(error.message)
            self.model.warnings.append(DSSWarning.passing_over(error))


def _placed(error: DSSError, blamed: Blamed, place: Location, items: Sequence[Item]) -> DSSError:
    if error.location is None:
        index = next((i for i, item in enumerate(items) if blamed and item is blamed[0]), 0)
        starts = columns(place.text)
        column = starts[index][bool(blamed and blamed[1])] if index < len(starts) else 1
        error.location = replace(place, column=column)
    return error
