"""Run statements against a model, and place every error in its script."""

from __future__ import annotations

import os
from collections.abc import Sequence

import numpy as np

from dssflow.dssparse.inputs.decoding import tidy
from dssflow.dssparse.inputs.files import StrPath, Workspace
from dssflow.dssparse.inputs.redirects import Redirects
from dssflow.dssparse.inputs.spellings import may_clash
from dssflow.dssparse.reports.intervals import close_intervals
from dssflow.model.core.errors import ConvergenceError, DSSError, ScriptError
from dssflow.model.core.location import Source
from dssflow.model.core.model import Model

from .actions import carry_out
from .command_table import handler_for
from .state import ScriptState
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
        model.source = source
        model.commit()
        line = 0
        items: Sequence[Item] = ()
        try:
            with np.errstate(all="ignore"):
                for line, items in parse(text):
                    model.line_number, self.result, self.liked = line, "", None
                    if has_accents:
                        items = [
                            (self.distinct(name, source), mark, self.distinct(value, source))
                            for name, mark, value in items
                        ]
                    is_assignment, _, word = items[0]
                    handler = handler_for("" if is_assignment else word)
                    if has_variables and not handler.takes_raw_text:
                        items = self._expanded(items)
                    if handler.needs_circuit and not model.name:
                        self.require_circuit()
                    handler.run(self, [*items] if is_assignment else [*items[1:]])
                    model = self.model  # Clear puts another in its place
                    if model.requests:
                        carry_out(self)
                    model.commit()
        except (DSSError, ArithmeticError) as error:
            raise self._placed(error, source, line, items) from None
        finally:
            self.model.source, self.model.line_number = outer
            if outer[0] is None:
                self.tables.end_call(more_may_follow=line <= 1)

    def _expanded(self, items: Sequence[Item]) -> list[Item]:
        expand = self.variables.expand
        return [(*item[:2], expand(item[2])) if "@" in item[2] else item for item in items]

    def _placed(
        self, error: Exception, source: Source, line: int, items: Sequence[Item]
    ) -> DSSError:
        """Undo the statement, and say where it is. A failed solve is left there to be looked at."""
        if not isinstance(error, DSSError):
            error = ScriptError("these values give no finite result")
        if not isinstance(error, ConvergenceError):
            self.model.undo()
        blamed, self._blamed = self._blamed, None
        if error.location is None:
            index = next((i for i, item in enumerate(items) if blamed and item is blamed[0]), 0)
            starts = columns(source.locate(line).text)
            column = starts[index][bool(blamed and blamed[1])] if index < len(starts) else 1
            error.location = source.locate(line, column)
        return error
