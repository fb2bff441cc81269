"""Spread work over any `concurrent.futures.Executor`: threads, processes or a cluster."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from dssflow.dssparse.inputs.files import StrPath
from dssflow.model.core.errors import DSSError

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

    from dssflow.circuit import Circuit

ResultT = TypeVar("ResultT")


def map_feeders(
    study: Callable[[Circuit], ResultT],
    scripts: Iterable[StrPath],
    *,
    executor: Executor | None = None,
) -> list[ResultT]:
    """Load each script, call `study` with its circuit, and return the answers in the same order.

    A worker reads the script itself, so it must see the file under the same absolute path.
    """
    if isinstance(scripts, str | Path):
        raise DSSError("scripts takes a list of files, not one file")
    tasks = [(study, Path(script).absolute()) for script in scripts]
    if executor is None:
        return [_study_feeder(*task) for task in tasks]
    answers = dict(completed(executor, _study_feeder, tasks))
    return [answers[index] for index in range(len(tasks))]


def _study_feeder(study: Callable[[Circuit], ResultT], script: Path) -> ResultT:
    from dssflow.circuit import load

    return study(load(script))


def completed(
    executor: Executor, function: Callable[..., ResultT], tasks: Iterable[tuple[Any, ...]]
) -> Iterator[tuple[int, ResultT]]:
    """The number and result of each task as it ends. A failure calls off the rest and is raised."""
    from concurrent.futures import as_completed

    if not hasattr(executor, "submit") or hasattr(executor, "get_executor"):
        raise DSSError(
            "executor takes a concurrent.futures.Executor",
            hint="for dask, pass client.get_executor()",
        )
    waiting: dict[Future[ResultT], int] = {}
    try:
        for index, task in enumerate(tasks):
            waiting[executor.submit(_call, uuid.uuid4().hex, function, *task)] = index
        for future in as_completed(waiting):
            yield waiting.pop(future), future.result()
    finally:
        for future in waiting:
            future.cancel()


def _call(token: str, function: Callable[..., ResultT], *arguments: Any) -> ResultT:
    """Dask runs tasks with equal arguments once, and keeps the answer. So each has a token."""
    return function(*arguments)
