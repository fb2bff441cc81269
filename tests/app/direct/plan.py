"""Which calls are plain getters. The others act, move or give JSON, and have tests of their own."""

from functools import cache

from app.direct.calls import needs_arguments, offered

ACTIONS = set(
    """First Next Reset ResetAll Sample SampleAll Save SaveAll SaveSample Open Close AddStep
    SubtractStep Normalize UseFloat32 UseFloat64 Process ProcessAll Show OpenAllDIFiles
    CloseAllDIFiles Parent ParentPDElement FirstElement NextElement FirstPCElement NextPCElement
    FirstPDElement NextPDElement UpdateStorage EndOfTimeStepUpdate ZscRefresh ClearAll Solve
    SolveDirect SolveNoControl SolvePFlow SolvePlusControl SolveSnap InitSnap CheckControls Cleanup
    DoControlActions SampleControlDevices SampleDoControlActions FinishTimeStep CheckFaultStatus
    FirstLoad NextLoad ForwardBranch BackwardBranch ClearActions ClearQueue DoAllQueue PopAction
    ZeroInjCurr GetSourceInjCurrents GetPCInjCurr SetGeneratordQdV SolveSystem IVector VVector getI
    CheckConvergence NextParam ResetDelimiters Wait BusLevels ToJSON""".split()
)
# In OpenDSS these move the place in their collection.
WHOLE = {"AllNames", "AllLossesByType", "Totals"}
# These describe the engine or the run, so the two cannot agree.
OWN = {
    "Solution.ProcessTime",
    "Solution.TotalTime",
    "Solution.TimeTimeStep",
    "CktElement.GUID",
    "Monitors.FileName",
}


@cache
def getters(module):
    return [
        name
        for name in offered(module)
        if name not in ACTIONS
        and f"{module}.{name}" not in OWN
        and not needs_arguments(module, name)
    ]
