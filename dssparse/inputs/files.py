"""The one door to the file system: Windows-style names, confinement, and whole writes."""

from __future__ import annotations

import os
import re
import stat
import uuid
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from dssflow.model.core.errors import ScriptError, suggest
from dssflow.model.core.limits import MAX_FILE_BYTES

from .decoding import decode
from .folders import Folders, listing
from .windows_paths import parts_of, tails_near

StrPath = str | os.PathLike[str]


def safe_name(name: str) -> str:
    """The name of a circuit or element, made fit to be part of one file name."""
    return re.sub(r'[\x00-\x1f/\\:*?"<>|]|^\.+$', "_", name)


class Workspace:
    """Where a script's relative names point. The process's own directory is never changed."""

    def __init__(self, out: StrPath | None = None, confine: StrPath | None = None) -> None:
        self.confine = Path(os.path.realpath(confine)) if confine is not None else None
        if self.confine and not os.path.isdir(self.confine):
            raise ScriptError(f"the folder to confine the run to, '{confine}', does not exist")
        here = Path.cwd()
        self.directory = here if self._is_allowed(here) else self.confine or here
        self.data_directory = self.directory  # where reports go, unless `out` is given
        self.out = Path(os.path.abspath(out)) if out is not None else None
        self.written: list[Path] = []
        self.is_dry = False  # whether outputs are kept from the disk
        self.warn: Callable[[str], None] | None = None
        self._inputs: dict[Hashable, tuple[Path, os.stat_result]] = {}
        self._folders_listed = Folders()

    @property
    def report_directory(self) -> Path:
        return self.out or self.data_directory

    def find(self, name: StrPath, suffix: str = "") -> Path:
        """An existing file or folder, in any letter case and with either kind of slash."""
        if (parts := parts_of(name)) and not os.path.exists(name):
            return self._nearest(name, parts, suffix)
        path = self._named(name)
        if os.path.exists(path):
            return path
        found = self._match_either(path, suffix)
        if not found:
            # A folder's time of change is too coarse to show a file that is brand new.
            self._folders_listed.forget()
            found = self._match_either(path, suffix)
        if not found:
            folder = self._match_case(path.parent)
            hint = suggest(path.name, listing(folder)) if folder else ""
            raise ScriptError(f"cannot find '{os.fspath(name)}' in {self.directory}", hint=hint)
        return found

    def _nearest(self, name: StrPath, parts: list[str], suffix: str = "") -> Path:
        for candidate in tails_near(self.directory, parts):
            with suppress(ScriptError):
                found = self.find(candidate, suffix)
                self._warn(f"there is no '{name}' on this machine, so {found} is taken")
                return found
        raise ScriptError(f"cannot find '{name}', or the end of that path near {self.directory}")

    def _warn(self, message: str) -> None:
        if self.warn:
            self.warn(message)

    def move_to(self, name: str, *, make: bool = False) -> None:
        """Choose the folder for relative names and for reports."""
        try:
            folder = self.find(name)
        except ScriptError:
            if parts_of(name) and not (make and _is_on_a_drive(name)):
                self._warn(f"there is no '{name}' on this machine, so {self.directory} is used")
                return
            if not make:
                raise
            folder = self._named(name)
            self._make_folder(folder)
        else:
            if not self.is_folder(folder):
                raise ScriptError(f"'{name}' is not a folder")
        self.directory = self.data_directory = folder

    def _make_folder(self, path: Path) -> None:
        if not (self.is_dry or self.out):
            try:
                path.mkdir(parents=True)
            except OSError as error:
                raise ScriptError(f"cannot make the folder '{path}': {error.strerror}") from None

    def _named(self, name: StrPath) -> Path:
        text = os.fspath(name).replace("\\", "/") if isinstance(name, str) else os.fspath(name)
        if not text.strip() or "\0" in text:
            raise ScriptError("a file name is missing")
        return self._checked(os.path.join(self.directory, text))

    def is_folder(self, path: Path) -> bool:
        return path.is_dir()

    def _match_either(self, path: Path, suffix: str) -> Path | None:
        found = self._match_case(path)
        return self._match_case(Path(f"{path}{suffix}")) if suffix and not found else found

    def _match_case(self, path: Path) -> Path | None:
        found = Path(path.anchor)
        for part in path.parts[1:]:
            if not os.path.exists(found / part):
                is_allowed = self._is_allowed(found)
                matches = self._folders_listed.matches(found, part) if is_allowed else []
                if len(matches) > 1:
                    raise ScriptError(f"'{part}' could be {' or '.join(matches)}, in {found}")
                if not matches:
                    return None
                part = matches[0]
            found /= part
        return self._checked(found)

    def _is_allowed(self, path: Path) -> bool:
        return not self.confine or Path(os.path.realpath(path)).is_relative_to(self.confine)

    def _checked(self, name: StrPath) -> Path:
        try:
            os.fsencode(name)
        except UnicodeError:
            raise ScriptError(f"{str(name)!a} cannot be a file name") from None
        # As on Windows, ".." undoes the name before it, whatever that is.
        path = Path(os.path.normpath(name))
        if not self._is_allowed(path):
            raise ScriptError(f"'{path}' is outside {self.confine}, to which this run is confined")
        return path

    def admit(self, path: Path) -> int:
        """Check that a found file may be read, protect it from reports, and return its size."""
        try:
            status = path.stat()
        except OSError as error:
            raise ScriptError(f"cannot read '{path}': {error.strerror}") from None
        if not stat.S_ISREG(status.st_mode):
            raise ScriptError(f"'{path}' is not a regular file")
        if status.st_size > MAX_FILE_BYTES:
            raise ScriptError(f"'{path}' is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
        if path not in self.written:
            self._inputs[_identity(path, status)] = path, status
        return status.st_size

    def reading(self, path: Path) -> BinaryIO:
        """Open a path that `find` or `target` gave."""
        return open(path, "rb")

    def read_bytes(self, path: Path) -> bytes:
        self.admit(path)
        try:
            with self.reading(path) as file:
                return file.read()
        except OSError as error:
            raise ScriptError(f"cannot read '{path}': {error.strerror}") from None

    def read_text(self, path: Path) -> str:
        return decode(self.read_bytes(path), path.name)

    def target(self, name: StrPath) -> Path:
        """Where an output of this name goes. It never replaces a file that the run read."""
        text = os.fspath(name).replace("\\", "/")
        if not text.strip() or "\0" in text:
            raise ScriptError("a file name is missing")
        if (parts := parts_of(name)) and not _is_on_a_drive(text):
            text = parts[-1]
            self._warn(f"'{name}' is on another machine, so {self.report_directory / text} is used")
        path = self._checked(self.report_directory / text)
        if os.path.exists(path):
            status = path.stat()
            if self._was_read(path, status):
                raise ScriptError(f"'{path}' was read by this run, so it is not overwritten")
            if not stat.S_ISREG(status.st_mode):
                raise ScriptError(f"'{path}' is not a regular file")
        return path

    def _was_read(self, path: Path, status: os.stat_result) -> bool:
        """The number of a deleted file goes to a later one, so the number alone proves nothing."""
        identity = _identity(path, status)
        if identity not in self._inputs:
            return False
        name, then = self._inputs[identity]
        if (then.st_mtime_ns, then.st_size) == (status.st_mtime_ns, status.st_size):
            return True
        return os.path.exists(name) and _identity(name, name.stat()) == identity

    def read_earlier_output(self, name: StrPath) -> str:
        """What an output of this name holds now, for a report that adds to it."""
        path = self.target(name)
        try:
            with self.reading(path) as file:
                return file.read(MAX_FILE_BYTES).decode("utf-8", "replace")
        except FileNotFoundError:
            return ""
        except OSError as error:
            raise ScriptError(f"cannot read '{path}': {error.strerror}") from None

    @contextmanager
    def writing(self, name: StrPath) -> Iterator[BinaryIO]:
        """A file that appears, whole, when the block ends without an error."""
        path = self.target(name)
        try:
            with self._storing(path) as file:
                yield file
        except OSError as error:
            raise ScriptError(f"cannot write '{path}': {error.strerror}") from None
        if path in self.written:
            self.written.remove(path)
        self.written.append(path)

    @contextmanager
    def _storing(self, path: Path) -> Iterator[BinaryIO]:
        partial = path.with_name(f".{uuid.uuid4().hex}.partial")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with open(partial, "xb") as file:
                yield file
            os.replace(partial, path)
            self._inputs.pop(_identity(path, path.stat()), None)
        finally:
            if os.path.exists(partial):
                partial.unlink()

    def write_text(self, name: StrPath, text: str) -> Path:
        with self.writing(name) as file:
            file.write(text.encode("utf-8", "replace"))
        return self.written[-1]


def _is_on_a_drive(name: str) -> bool:
    """Whether this is Windows, and it has the drive that a full path names."""
    drive = Path(name).drive
    return bool(drive) and os.path.exists(drive + os.sep)


def _identity(path: Path, status: os.stat_result) -> Hashable:
    """The same for every name of one file. Some network drives number all their files 0."""
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)
