"""Run a script for its circuit alone, and leave the disk as it is."""

from __future__ import annotations

import gzip
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple, cast

from .files import StrPath, Workspace
from .folders import folded
from .windows_paths import parts_of


class _Held(NamedTuple):
    packed: bytes  # since the dense Export Y of a large feeder is hundreds of megabytes of zeros
    size: int


class DryWorkspace(Workspace):
    """Outputs are held in memory, where the script finds them as it would on the disk."""

    def __init__(self, out: StrPath | None = None, confine: StrPath | None = None) -> None:
        super().__init__(out, confine)
        self.is_dry = True
        self._files: dict[Path, _Held] = {}
        self._folders: set[Path] = set()
        self._spellings: dict[str, Path] = {}

    def start_writing(self) -> None:
        """Drop what the script wrote. Outputs from here on reach the disk."""
        self.is_dry = False
        self._files, self._folders, self._spellings = {}, set(), {}

    def find(self, name: StrPath, suffix: str = "") -> Path:
        if self._files and not (isinstance(name, str) and parts_of(name)):
            named = self._named(name)
            for path in (named, Path(f"{named}{suffix}")):
                real = _real(path)
                if real in self._files or real in self._folders:
                    return path
                if os.path.exists(path):
                    break
                if found := self._spellings.get(folded(str(real))):
                    return found
        return super().find(name, suffix)

    def is_folder(self, path: Path) -> bool:
        return _real(path) in self._folders or super().is_folder(path)

    def admit(self, path: Path) -> int:
        held = self._held(path)
        return held.size if held else super().admit(path)

    def reading(self, path: Path) -> BinaryIO:
        held = self._held(path)
        return io.BytesIO(gzip.decompress(held.packed)) if held else super().reading(path)

    def _held(self, path: Path) -> _Held | None:
        return self._files.get(_real(path)) if self._files else None

    @contextmanager
    def _storing(self, path: Path) -> Iterator[BinaryIO]:
        if not self.is_dry:
            with super()._storing(path) as file:
                yield file
            return
        packed = io.BytesIO()
        with gzip.GzipFile(fileobj=packed, mode="wb", compresslevel=1) as packing:
            yield cast(BinaryIO, packing)
            size = packing.tell()
        real = _real(path)
        self._files[real] = _Held(packed.getvalue(), size)
        self._folders.update(real.parents)
        self._spellings.update((folded(str(each)), each) for each in (real, *real.parents))


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))
