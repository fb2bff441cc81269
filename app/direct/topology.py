"""Walks through the tree of branches that grows from the first source."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from dssflow.model.core.element import Connected
from dssflow.model.core.errors import UnknownNameError
from dssflow.model.core.names import fold
from dssflow.solver.analysis.roles import is_pc, is_pd
from dssflow.solver.analysis.topology import Branch, Tree

from .context import Context
from .interface import GET, Interface, text_of


def _with_empty_end(names: list[str]) -> list[str]:
    """OpenDSS ends these lists with an empty name, which programs cut off."""
    return [*names, ""] if names else []


def feeder_tree(context: Context) -> Tree:
    context.interpreter.require_circuit()
    return Tree(context.model.circuit_elements)


@dataclass
class _Walk:
    """A place in the tree. It stays in the tree it began in, so a walk may edit as it goes."""

    present: Branch | None = None
    waiting: list[Branch] = field(default_factory=list)
    shunt: int = 0


class Topology(Interface):
    def First(self) -> int:
        self._walk.waiting = []
        return self._go(self._tree.branches[0])

    def Next(self) -> int:
        walk = self._walk
        if walk.present:
            walk.waiting += walk.present.children
        return self._go(walk.waiting.pop() if walk.waiting else None)

    def ForwardBranch(self) -> int:
        return self.Next()

    def BackwardBranch(self) -> int:
        walk = self._walk
        walk.waiting = []
        return self._go(walk.present.parent if walk.present else None)

    def ActiveBranch(self) -> int:
        """Activate the present branch, and return how many branches lie before it."""
        branch = self._walk.present
        return branch.level if branch and self._choose(branch.element) else 0

    def ActiveLevel(self) -> int:
        return self.ActiveBranch()

    def BranchName(self, name: str = GET) -> Any:
        if name is GET:
            return self._walk.present.element.full_name if self._walk.present else ""
        wanted = fold(text_of(name))
        return self._find(lambda element: element.full_name.lower() == wanted, f"branch '{wanted}'")

    def BusName(self, name: str = GET) -> Any:
        if name is GET:
            return self._walk.present.element.bus_specs()[0] if self._walk.present else ""
        wanted = fold(text_of(name))
        self._find(lambda element: wanted in element.bus_specs(), f"bus '{wanted}'")
        # As in OpenDSS, the element at the bus is active and the walk is one branch further.
        found = self._context.element
        self.Next()
        return self._context.choose(found)

    def FirstLoad(self) -> int:
        self._walk.shunt = -1
        return self.NextLoad()

    def NextLoad(self) -> int:
        walk = self._walk
        walk.shunt += 1
        shunts = walk.present.shunts if walk.present else []
        return self._choose(shunts[walk.shunt] if walk.shunt < len(shunts) else None)

    def LoopedBranch(self) -> int:
        return self._choose(self._walk.present.closes_loop_with if self._walk.present else None)

    def ParallelBranch(self) -> int:
        return self.LoopedBranch() if self._walk.present and self._walk.present.is_parallel else 0

    def NumLoops(self) -> int:
        return self._tree.loop_count

    def AllLoopedPairs(self) -> list[str]:
        return [element.full_name for element in self._tree.looped_pairs()]

    def AllIsolatedBranches(self) -> list[str]:
        return _with_empty_end(self._isolated(is_pd))

    def AllIsolatedLoads(self) -> list[str]:
        return _with_empty_end(self._isolated(is_pc))

    def NumIsolatedBranches(self) -> int:
        return len(self._isolated(is_pd))

    def NumIsolatedLoads(self) -> int:
        return len(self._isolated(is_pc))

    @property
    def _tree(self) -> Tree:
        return self._context.derived(feeder_tree)

    @property
    def _walk(self) -> _Walk:
        walk: _Walk = self._context.kept.setdefault(_Walk, _Walk())
        return walk

    def _go(self, branch: Branch | None) -> int:
        self._walk.present = branch
        return self._choose(branch.element if branch else None)

    def _choose(self, element: Connected | None) -> int:
        if element:
            self._context.choose(element)
        return int(element is not None)

    def _find(self, matches: Callable[[Connected], bool], what: str) -> None:
        if not any(matches(branch.element) for branch in self._tree.branches):
            raise UnknownNameError(f"the source reaches no {what}")
        self.First()
        while self._walk.present and not matches(self._walk.present.element):
            self.Next()

    def _isolated(self, belongs: Callable[[Any], bool]) -> list[str]:
        reached = self._tree.reached
        return [
            each.full_name for each in self._context.walk(belongs).members if each not in reached
        ]
