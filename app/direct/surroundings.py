"""What surrounds a circuit: archives of scripts, processors, and the window that shows progress."""

from __future__ import annotations

import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dssflow.dssparse.actors import Actors
from dssflow.dssparse.saving.statement import quoted
from dssflow.model.core.errors import DSSError, ScriptError, UnknownNameError
from dssflow.model.core.limits import MAX_FILE_BYTES

from .arrays import given_number
from .interface import GET, Interface, text_of


class ZIP(Interface):
    _runs_scripts = True

    def Open(self, FileName: str) -> None:
        self._context.follow_process()
        path = self._context.interpreter.workspace.find(text_of(FileName))
        with _reading(path):
            self._context.switches["ZIP"] = path

    def Close(self) -> None:
        self._context.switches.pop("ZIP", None)

    def List(self, regexp: str | None = None) -> list[str]:
        try:
            pattern = re.compile(text_of(regexp or ""))
        except re.error as error:
            raise ScriptError(f"{regexp!r} is not a regular expression: {error}") from None
        with _reading(self._path) as archive:
            return list(filter(pattern.search, archive.namelist()))

    def Contains(self, Name: str) -> bool:
        with _reading(self._path) as archive:
            return text_of(Name) in archive.namelist()

    def Extract(self, FileName: str) -> bytes:
        with _reading(self._path) as archive:
            return archive.read(_member(archive, FileName))

    def Redirect(self, FileInZip: str) -> None:
        """The archive is unpacked into a temporary folder for as long as the script runs."""
        with tempfile.TemporaryDirectory(prefix="dssflow-") as folder:
            with _reading(self._path) as archive:
                script = archive.extract(_member(archive, FileInZip), folder)
                archive.extractall(folder)
            workspace = self._context.interpreter.workspace
            reports = workspace.data_directory
            try:
                self._context.run(f"Redirect {quoted(script)}")
            finally:
                if workspace.data_directory.is_relative_to(folder):
                    workspace.data_directory = reports

    @property
    def _path(self) -> Path:
        if "ZIP" not in self._context.switches:
            raise DSSError("no archive is open", hint="call ZIP.Open first")
        return Path(self._context.switches["ZIP"])


@contextmanager
def _reading(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise ScriptError(f"'{path}' unpacks to more than {MAX_FILE_BYTES >> 30} GiB")
            yield archive
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise ScriptError(f"cannot read the archive '{path}': {error}") from None


def _member(archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo:
    try:
        return archive.getinfo(text_of(name))
    except KeyError:
        raise UnknownNameError(f"'{archive.filename}' holds no '{text_of(name)}'") from None


class Parallel(Interface):
    """Every other call concerns the circuit of the active actor."""

    def CreateActor(self) -> None:
        self._context.run("NewActor")

    def ActiveActor(self, Value: int = GET) -> Any:
        return self._actors.number if Value is GET else self._set("ActiveActor", Value)

    def ActiveParallel(self, Value: int = GET) -> Any:
        return int(self._actors.is_parallel) if Value is GET else self._switch("Parallel", Value)

    def ConcatenateReports(self, Value: int = GET) -> Any:
        if Value is GET:
            return int(self._actors.concatenates_reports)
        return self._switch("ConcatenateReports", Value)

    def ActorCPU(self, Value: int = GET) -> Any:
        return self._context.model.options.cpu if Value is GET else self._set("CPU", Value)

    @property
    def _actors(self) -> Actors:
        return self._context.interpreter.actors

    def _set(self, option: str, number: int) -> None:
        self._context.run(f"Set {option}={given_number(number)!r}")

    def _switch(self, option: str, number: int) -> None:
        self._context.run(f"Set {option}={'yes' if number == 1 else 'no'}")

    def NumCPUs(self) -> int:
        return self._context.model.options.get_numcpus()

    def NumCores(self) -> int:
        return self._context.model.options.get_numcores()

    def NumOfActors(self) -> int:
        return len(self._actors)

    def ActorProgress(self) -> list[int]:
        """100 for each actor that has solved a time series."""
        state = self._context.interpreter
        return [100 * bool(state.simulation.records.steps) for _ in self._actors.each(state)]

    def ActorStatus(self) -> list[int]:
        """1 for each, since none is ever busy."""
        return [1] * len(self._actors)

    def Wait(self) -> None:
        """A solve has ended when its call returns."""


class Progress(Interface):
    """No window ever opens, so these do nothing."""

    def Show(self) -> None: ...

    def Close(self) -> None: ...

    def Caption(self, Value: str) -> None: ...

    def PctProgress(self, Value: int) -> None: ...
