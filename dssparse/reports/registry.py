"""The reports of Show and Export, and the plots of Plot, by name."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

from dssflow.model.core.discovery import import_all
from dssflow.model.core.names import abbreviations

if TYPE_CHECKING:
    from .request import Request

Report = Callable[["Request"], None]

# Every name that OpenDSS knows. The order decides what an abbreviation means.
REPORT_NAMES = {
    "Show": tuple(
        """AutoAdded Buses Currents Convergence Elements Faults Isolated Generators Meters Monitor
        Panel Powers Voltages Zone Taps Overloads Unserved EventLog Variables Ratings Loops Losses
        BusFlow LineConstants YPrim Y ControlQueue Topology Mismatch kVBaseMismatch DeltaV QueryLog
        Controlled Result PV2PQ_Conversions""".split()
    ),
    "Export": tuple(
        """Voltages SeqVoltages Currents SeqCurrents Estimation Capacity Overloads Unserved Powers
        SeqPowers FaultStudy Generators Loads Meters Monitors YPrims Y SeqZ P_ByPhase
        CIM100Fragments CIM100 CDPSMAsset BusCoords Losses UUIDs Counts Summary CDPSMElec CDPSMGeo
        CDPSMTopo CDPSMStateVar Profile EventLog AllocationFactors VoltagesElements GICMvars
        BusReliability BranchReliability NodeNames Taps NodeOrder ElemCurrents ElemVoltages
        ElemPowers Result YNodeList YVoltages YCurrents PVSystem_Meters Storage_Meters Sections
        ErrorLog IncMatrix IncMatrixRows IncMatrixCols BusLevels Laplacian ZLL ZCC Contours
        Y4 Jacobian deltaF deltaZ""".split()
    ),
    "Plot": tuple(
        """AutoAdd Circuit Daisy Energy Evolution General Loadshape Monitor Matrix Profile
        PhaseVoltage Priceshape Scatter Tshape Zones""".split()
    ),
}

_GONE = "OpenDSS no longer has it either; CIM100 took its place"
_TORN = "it belongs to OpenDSS's A-Diakoptics solver"
# Why a report is not offered, where there is more to say than that.
REASONS = {
    "Panel": "it is a window of OpenDSS",
    **{name: _GONE for name in REPORT_NAMES["Export"] if name.startswith("CDPSM")},
    **dict.fromkeys(("ZLL", "ZCC", "Contours", "Y4"), _TORN),
}

_REPORTS: dict[tuple[str, str], Report] = {}


def report(verb: str, *names: str) -> Callable[[Report], Report]:
    """Offer a function as a report. The first line of its docstring is the report's help."""

    def register(run: Report) -> Report:
        for name in names:
            _REPORTS[verb, report_name(verb, name)] = run
        return run

    return register


@cache
def reports() -> dict[tuple[str, str], Report]:
    """What is offered, by verb and name."""
    import_all(str(__package__))
    return _REPORTS


def report_name(verb: str, word: str) -> str:
    """The name that a word stands for; empty if there is none."""
    names = REPORT_NAMES[verb]
    position = abbreviations(names).get(word.lower())
    return "" if position is None else names[position]
