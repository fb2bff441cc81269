"""The Y-Bus with its vectors of currents and voltages, for programs that iterate by themselves."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.arrays import Indices, Reals
from dssflow.model.core.errors import ScriptError, UnsupportedError
from dssflow.solver.analysis.by_hand import injected
from dssflow.solver.flow.frame import Frame
from dssflow.solver.flow.harmonics.network import HarmonicNetwork
from dssflow.solver.flow.zbus import per_unit_change
from dssflow.solver.ybus.numbering import GROUND, Numbering

from .accessors import switch
from .arrays import given_number, pairs
from .context import Context
from .interface import GET, Interface
from .solution import is_y_changed


class _Vectors:
    """Currents and voltages in the order of Y's rows, after one entry for ground."""

    def __init__(self, size: int) -> None:
        self.amps, self.volts = np.zeros(size + 1, complex), np.zeros(size + 1, complex)
        self.magnitudes: Reals = np.zeros(size)  # at the last check of convergence
        self.nodes: Indices = np.zeros(size + 1, np.intp)
        self.numbering: Numbering | None = None
        self.solved: Frame | None = None

    def follow(self, solved: Frame | None) -> None:
        """Take over a solution that the engine has found."""
        if solved and solved is not self.solved and solved.numbering.size + 1 == len(self.volts):
            self.fill(solved, solved)

    def fill(self, frame: Frame, solved: Frame | None) -> None:
        """`frame` is the solution, laid over any wiring that has changed since."""
        voltages, order = frame.voltages[-1], frame.numbering.y_order
        self.solved, self.numbering, self.nodes = solved, frame.numbering, np.append(GROUND, order)
        self.volts[:], self.magnitudes = voltages[self.nodes], np.abs(voltages[order])
        injected = frame.network.matrix() @ voltages[:-1]
        # What is injected into the nodes is drawn from ground.
        self.amps[:] = np.append(injected, -injected.sum())[self.nodes]


def _vectors(context: Context) -> _Vectors:
    frame, solved, vectors = context.frame, context.simulation.frame, context.kept.get(_Vectors)
    if not isinstance(vectors, _Vectors) or len(vectors.volts) != frame.numbering.size + 1:
        vectors = context.kept[_Vectors] = _Vectors(frame.numbering.size)
    if vectors.solved is not solved or vectors.numbering is not frame.numbering:
        vectors.fill(frame, solved)
    return vectors


class YMatrix(Interface):
    """Rows are in the order of `Circuit.YNodeOrder`. In vectors, ground comes first."""

    # These choose how OpenDSS factors Y, and serve its AutoAdd mode; no result depends on them.
    SolverOptions = switch("SolverOptions", 0)
    UseAuxCurrents = switch("UseAuxCurrents", False)
    LoadsNeedUpdating = switch("LoadsNeedUpdating", False)

    def getYsparse(self, factor: bool = True) -> tuple[Any, Any, Any]:
        """Data, row indices and column starts, as `scipy.sparse.csc_matrix` takes them."""
        order = self._context.numbering.y_order
        matrix = self._context.network.matrix()[order][:, order].tocsc()
        matrix.eliminate_zeros()
        matrix.sort_indices()
        return matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)

    def getV(self) -> list[float]:
        if _Vectors in self._context.kept:
            return pairs(_vectors(self._context).volts)
        frame = self._context.frame
        return pairs(frame.voltages[-1].take(np.append(GROUND, frame.numbering.y_order)))

    def getI(self) -> list[float]:
        return pairs(_vectors(self._context).amps)

    def VVector(self) -> Reals:
        """An array in pairs that can be written to, and follows each solve of the same nodes."""
        return self._handed_out().volts.view(float)

    def IVector(self) -> Reals:
        """Likewise."""
        return self._handed_out().amps.view(float)

    def ZeroInjCurr(self) -> None:
        _vectors(self._context).amps[:] = 0.0

    def GetSourceInjCurrents(self) -> None:
        self._inject(sources=True)

    def GetPCInjCurr(self) -> None:
        self._inject(sources=False)

    def AddInAuxCurrents(self, SType: int) -> None:
        """Only the AutoAdd mode has such currents, so there are none to add."""

    def SolveSystem(self, NodeV: Any = None) -> int:
        """Apply Z to the currents. The result fills `NodeV`, or else becomes the solution."""
        vectors = _vectors(self._context)
        nodes = vectors.nodes
        if isinstance(NodeV, np.ndarray) and not _can_hold(NodeV, vectors.volts.nbytes):
            raise ScriptError(
                f"NodeV must be a flat array of {len(nodes)} complex numbers or pairs"
            )
        with self._context.solving() as simulation:
            voltages = np.zeros((1, len(nodes)), complex)
            voltages[0, nodes[1:]] = vectors.amps[1:]
            voltages[:, :-1] = simulation.network.factor.solve(voltages[:, :-1].copy())
            if NodeV is None and simulation.model.options.is_harmonic:
                raise UnsupportedError(
                    "in a harmonic mode SolveSystem needs an array for its result",
                    hint="or call Solution.SolveDirect",
                )
            if NodeV is None:
                vectors.solved = simulation.present(voltages, converged=simulation.converged)
                vectors.solved.detach()
                vectors.volts[:] = voltages[0, nodes]
            elif isinstance(NodeV, np.ndarray):
                NodeV.view(complex)[1 : len(nodes)] = voltages[0, nodes[1:]]
        return 1

    def CheckConvergence(self) -> bool:
        """Whether no magnitude has moved by more than the tolerance since this was last asked."""
        context = self._context
        vectors, bases = _vectors(context), context.network.base_volts
        before, vectors.magnitudes = vectors.magnitudes, np.abs(vectors.volts[1:])
        with np.errstate(all="ignore"):
            change = per_unit_change(before, vectors.magnitudes, bases[vectors.nodes[1:]])
        has_converged = bool(change.max() <= context.model.options.tolerance)
        if vectors.solved:
            vectors.solved.converged = np.array([has_converged])
        return has_converged

    def SetGeneratordQdV(self) -> None:
        with self._context.solving() as simulation:
            for bank in simulation.network.banks.values():
                bank.start(simulation.network.matrix)

    def BuildYMatrixD(self, BuildOps: int, AllocateVI: int) -> None:
        self._context.command("BuildY")
        self._context.network  # noqa: B018

    def SystemYChanged(self, value: bool = GET) -> Any:
        if value is GET:
            return is_y_changed(self._context.model)
        return self._context.command("BuildY") if value else None

    def SolutionInitialized(self, value: bool = GET) -> Any:
        if value is GET:
            return self._context.simulation.is_started
        self._context.simulation.is_started = bool(value)
        return None

    def Iteration(self, value: int = GET) -> Any:
        if value is GET:
            return self._context.simulation.iterations
        self._context.simulation.iterations = int(given_number(value))
        return None

    def _handed_out(self) -> _Vectors:
        vectors = _vectors(self._context)
        self._context.kept["follower"] = vectors
        return vectors

    def _inject(self, *, sources: bool) -> None:
        context = self._context
        vectors = _vectors(context)
        voltages = np.zeros_like(vectors.volts)
        voltages[vectors.nodes[1:]] = vectors.volts[1:]
        with context.solving() as simulation:
            if not sources and context.switches.pop("LoadsNeedUpdating", False):
                for bank in simulation.network.banks.values():
                    bank.stale = True
            if isinstance(network := simulation.network, HarmonicNetwork):
                amps = network.injected(sources=sources)
            else:
                amps = injected(network, simulation.demands(), voltages, sources=sources)
        vectors.amps[1:] += amps[vectors.nodes[1:]]


def _can_hold(array: Any, size: int) -> bool:
    is_flat = array.ndim == 1 and array.flags.c_contiguous and array.flags.writeable
    return bool(is_flat and array.dtype in (float, complex) and array.nbytes == size)
