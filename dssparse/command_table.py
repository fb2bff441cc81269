"""OpenDSS's commands by name: each is implemented, accepted as display-only, or refused."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple, TypeVar

from dssflow.model.core.discovery import import_all
from dssflow.model.core.errors import UnknownNameError, UnsupportedError, suggest
from dssflow.model.core.names import abbreviations

from .state import ScriptState
from .syntax import Item

# The first argument is the interpreter, which looks its commands up here.
Run = Callable[[Any, list[Item]], None]
RunT = TypeVar("RunT", bound=Run)

# The order decides what an abbreviation means.
COMMAND_NAMES = tuple(
    """New Edit More M ~ Select Save Show Solve Enable Disable Plot Reset Compile Set Dump Open
    Close // Redirect Help Quit ? Next Panel Sample Clear About CalcVoltageBases SetkVBase BuildY
    Get Init Export FileEdit Voltages Currents Powers SeqVoltages SeqCurrents SeqPowers Losses
    PhaseLosses CktLosses AllocateLoads FormEdit Totals Capacity Classes UserClasses Zsc Zsc10
    ZscRefresh Ysc puVoltages VarValues VarNames BusCoords MakeBusList MakePosSeq Reduce Interpolate
    AlignFile TOP Rotate Vdiff Summary Distribute DI_Plot CompareCases YearlyCurves CD Visualize
    CloseDI DOScmd Estimate Reconductor _InitSnap _SolveNoControl _SampleControls _DoControlActions
    _ShowControlQueue _SolveDirect _SolvePFlow AddBusMarker Uuids SetLoadAndGenKV CvrtLoadShapes
    NodeDiff Rephase SetBusXY UpdateStorage Obfuscate LatLongCoords BatchEdit PstCalc Variable
    ReprocessBuses ClearBusMarkers RelCalc Var Cleanup FinishTimeStep NodeList Connect Disconnect
    Remove CalcIncMatrix CalcIncMatrix_O Refine_BusLevels CalcLaplacian ExportOverloads
    ExportVViolations Zsc012 AllPCEatBus AllPDEatBus TotalPowers GISCoords ClearAll COMHelp NewActor
    Wait SolveAll Abort Clone""".split()
)
LATER_COMMAND_NAMES = COMMAND_NAMES[: COMMAND_NAMES.index("NodeList") + 1] + tuple(
    """NewActor ClearAll Wait SolveAll CalcIncMatrix CalcIncMatrix_O Tear_Circuit Connect Disconnect
    Refine_BusLevels Remove Abort CalcLaplacian Clone FNCSPublish ExportOverloads ExportVViolations
    Zsc012 AggregateProfiles AllPCEatBus AllPDEatBus TotalPowers UserManual GIS GISCoords
    ReadEfieldHDF Check4Updates FirstObj NextObj CountObj ActiveObj ClassMembers""".split()
)
# Those that only OpenDSS 10 has come last, so they take no abbreviation from the others.
ALL_COMMAND_NAMES = tuple(dict.fromkeys(COMMAND_NAMES + LATER_COMMAND_NAMES))
# Stands for a statement that begins with an assignment, such as Load.a.kW=5.
ASSIGNMENT = "="


class Handler(NamedTuple):
    run: Run
    help: str
    needs_circuit: bool = True
    takes_raw_text: bool = False  # variables in its values are not expanded
    status: str = "implemented"


_HANDLERS: dict[str, Handler] = {}
_POSITIONS = abbreviations(ALL_COMMAND_NAMES)


def command(
    *names: str, needs_circuit: bool = True, takes_raw_text: bool = False
) -> Callable[[RunT], RunT]:
    """Offer a function as a command. The first line of its docstring is the command's help."""

    def register(run: RunT) -> RunT:
        summary = (run.__doc__ or "").partition("\n")[0]
        _HANDLERS.update(dict.fromkeys(names, Handler(run, summary, needs_circuit, takes_raw_text)))
        return run

    return register


def display_only(names: str, help: str) -> None:
    """Accept commands that cannot change an answer, and do nothing for them."""
    handler = Handler(lambda *_: None, help, needs_circuit=False, status="display only")
    _HANDLERS.update(dict.fromkeys(names.split(), handler))


def not_offered(names: str) -> None:
    """Pass over, with a warning, commands that only report."""

    def warn(name: str, state: ScriptState, items: list[Item]) -> None:
        state.model.warn(f"the command {name} is not offered; it cannot change a load flow")

    help = "Only reports, so the script goes on with a warning."
    for name in names.split():
        _HANDLERS[name] = Handler(partial(warn, name), help, status="not offered")


@cache
def handlers() -> dict[str, Handler]:
    import_all(f"{__package__}.commands")
    return _HANDLERS


def command_name(word: str) -> str:
    position = _POSITIONS.get(word.lower())
    if position is None:
        raise UnknownNameError(f"unknown command '{word}'", hint=suggest(word, ALL_COMMAND_NAMES))
    return ALL_COMMAND_NAMES[position]


@lru_cache(maxsize=1024)
def handler_for(word: str) -> Handler:
    """The handler of a command, or with no word, of an assignment."""
    name = command_name(word) if word else ASSIGNMENT
    handler = handlers().get(name)
    if handler is None:
        raise UnsupportedError(f"the command {name} is not supported")
    return handler
