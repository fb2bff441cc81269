"""One circuit, and what a script carries from statement to statement."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from dssflow.dssparse.inputs.files import StrPath, Workspace
from dssflow.dssparse.inputs.open_tables import OpenTables
from dssflow.dssparse.inputs.spellings import Spellings
from dssflow.dssparse.inputs.tables import Table
from dssflow.model.core.buses import BusList
from dssflow.model.core.element import Element
from dssflow.model.core.errors import ConvergenceError, DSSError, UnsupportedError, no_circuit
from dssflow.model.core.location import Location, Source
from dssflow.model.core.model import Model
from dssflow.solver.analysis.incidence import Entries, Incidence
from dssflow.solver.diagnosis.review import Review
from dssflow.solver.simulation import Simulation

from .actors import Actors
from .name_index import NameIndex
from .syntax import Item
from .variables import Variables

# An item, and whether its value is at fault or its name.
Blamed = tuple[Item, bool] | None


class ScriptState:
    """All that values and reports may touch. Only the `Interpreter` runs statements."""

    def __init__(self, workspace: Workspace | None = None) -> None:
        self.workspace = workspace or Workspace()
        self.variables = Variables()
        self.tables = OpenTables()
        self.actors = Actors()
        self._reviews_series = False
        self.begin(Model())
        self.active: Element | None = None  # what `~` goes on editing
        self.active_class: type[Element] | None = None
        # What like= named in the statement being run, and in the one that made `active` so.
        self.liked: Element | None = None
        self.original: Element | None = None
        self.active_terminal = 1
        self.active_bus = ""
        # As EPRI's engine does, for those who stand in for it.
        self.forgives_missing_shapes = self.redefines = False
        self.result = ""  # the text that the last command returned
        self.output: list[str] = []  # all such texts, for whoever shows them
        self._blamed: Blamed = None
        self.keeps_going = False  # past a bad item or statement
        self.passed_over: list[DSSError] = []
        self.error_log = deque[str](maxlen=1000)  # the last errors, raised or passed over
        self._bad_items: list[tuple[DSSError, Blamed]] = []  # of the statement being run

    def begin(self, model: Model) -> None:
        """Take a new model, and start all that follows it."""
        self.model, self.simulation = model, Simulation(model)
        self.buses, self.spellings = BusList(model), Spellings()
        self.name_indexes: dict[type[Element], NameIndex[Element]] = {}
        self.incidence: Incidence | None = None
        self.laplacian: Entries | None = None
        self.begin_study()

    def review_series(self) -> None:
        """From here on, keep a `review` of time steps. It costs time, so it must be asked for."""
        self._reviews_series = True
        self.begin_study()

    def begin_study(self) -> None:
        """Forget how the time steps so far went."""
        records = self.simulation.records
        self.model.catch_up()
        self.review = Review() if self._reviews_series else None
        records.failed_hours, records.observer = [], self.review.take if self.review else None

    def answer(self, text: str) -> None:
        self.result = text
        self.output.append(text)
        self.variables.values["@result"] = text

    def activate(self, element: Element) -> None:
        self.active, self.active_class, self.active_terminal = element, type(element), 1
        self.original, self.liked = self.liked, None

    def require_circuit(self) -> None:
        if not self.model.name:
            raise no_circuit()

    def blame(self, item: Item, *, value: bool = True) -> None:
        """Point the error that is being raised at this item's value, or at its name."""
        self._blamed = self._blamed or (item, value)

    def may_pass_over(self, error: Exception) -> bool:
        """Not what OpenDSS would have carried out, nor what ends its run too."""
        is_final = isinstance(error, UnsupportedError | ConvergenceError)
        return self.keeps_going and self.model.source is not None and not is_final

    def pass_over_item(self, error: DSSError) -> None:
        """Keep the error of the blamed item until its statement has ended."""
        self._bad_items.append((error, self._blamed))
        self._blamed = None

    def warn(self, message: str) -> None:
        self.model.warn(message)

    @contextmanager
    def reading(self, item: Item) -> Iterator[str]:
        """Give an item's value, and blame the item for any error in the block."""
        try:
            yield item[2]
        except DSSError:
            self.blame(item)
            raise

    def distinct(self, value: str, source: Source) -> str:
        """A value from this file, in which names that only fold alike are told apart."""
        return self.spellings.kept_apart(value, source.text, self.model.warn)

    def here(self) -> Location | None:
        source = self.model.source
        return source.locate(self.model.line_number) if source else None

    def open_table(self, name: StrPath) -> tuple[Source, Table]:
        path, here = self.workspace.find(name), self.here()
        table = self.tables.table(self.workspace, path, is_in_call=here is not None)
        return Source(str(path), table.text, here), table

    def open(self, name: StrPath) -> Source:
        path = self.workspace.find(name)
        return Source(str(path), self.workspace.read_text(path), self.here())
