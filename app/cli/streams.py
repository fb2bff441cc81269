"""Standard output and error that may be full or closed."""

from __future__ import annotations

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO


class _Closed(io.TextIOBase):
    """In place of the None that Python gives a process started without the stream."""

    def write(self, text: str) -> int:
        raise OSError(errno.EBADF, os.strerror(errno.EBADF))


class Stream:
    """Notes a failure and drops what follows, so that a command still writes its files."""

    def __init__(self, stream: TextIO | None) -> None:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
        self._stream = stream or _Closed()
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._noting_failure():
            if not self.failure:
                self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._noting_failure():
            self._stream.flush()

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error
            # Python flushes once more as it exits, and would report what is still in the buffer.
            with suppress(OSError), open(os.devnull, "wb") as null:
                os.dup2(null.fileno(), self._stream.fileno())


@contextmanager
def guarded_streams() -> Iterator[Stream]:
    """Guard both streams, and give the output. Its failure is reported at the end of the block."""
    output = Stream(sys.stdout)
    with redirect_stdout(output), redirect_stderr(Stream(sys.stderr)):
        try:
            yield output
        finally:
            output.flush()
            if output.failure:
                cause = output.failure.strerror or output.failure
                print(f"error: cannot write to standard output: {cause}", file=sys.stderr)


def is_output_lost() -> bool:
    return isinstance(sys.stdout, Stream) and sys.stdout.failure is not None
