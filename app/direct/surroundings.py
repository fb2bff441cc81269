"""What surrounds a circuit: archives of scripts, processors, and the window that shows progress."""

from __future__ import annotations

import os
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dssflow.dssparse.saving.statement import quoted
from dssflow.model.core.errors import DSSError, ScriptError, UnknownNameError
from dssflow.model.core.limits import MAX_FILE_BYTES

from .accessors import fixed, switch
from .interface import Interface, text_of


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
    """There are no actors. `NewContext` gives circuits that solve side by side."""

    ActiveActor = fixed("ActiveActor", 1)
    ActiveParallel = fixed("ActiveParallel", 0)
    ActorCPU = fixed("ActorCPU", -1)
    ConcatenateReports = switch("ConcatenateReports", 0)

    def NumCPUs(self) -> int:
        return os.cpu_count() or 1

    def NumCores(self) -> int:
        """As in OpenDSS, two processors are taken for one core."""
        return max(self.NumCPUs() // 2, 1)

    def NumOfActors(self) -> int:
        return 0

    def ActorProgress(self) -> list[int]:
        return []

    def ActorStatus(self) -> list[int]:
        return []

    def Wait(self) -> None:
        """A solve has ended when its call returns."""


class Progress(Interface):
    """No window ever opens, so these do nothing."""

    def Show(self) -> None: ...

    def Close(self) -> None: ...

    def Caption(self, Value: str) -> None: ...

    def PctProgress(self, Value: int) -> None: ...
