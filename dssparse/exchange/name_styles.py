"""Property names in the letter cases that programs for older versions of OpenDSS expect."""

from __future__ import annotations

from enum import IntEnum
from functools import cache

from dssflow.model.core.properties import Declared


class NameStyle(IntEnum):
    Modern, Lowercase, Legacy = range(3)


# The earlier spellings that differ from the declared ones, and the classes that had their own.
_LEGACY = """%Cutin %Cutout %imag %kWrated %loadloss %mag %mean %noloadloss %PminkvarMax
    %PminNoVars %stddev %stored 3phaseLosses action allocationfactor amps angle avgwindowlen
    band bank basefreq basekv baseMVA Breakertime bus bus1 bus2 buses C_array capacitor
    Capradius Cfactor class clear cmatrix cncable cncables cond conn conns csvfile CTprim
    CTratio cuf currents CVRcurve CVRvars CVRwatts daily dblfile debugtrace DelayOFF
    Deltadirection deltaP_Factor deltaQ_Factor diam dispmode dispvalue duty DynReacavgwindowlen
    element emergamps emerghkVA enabled faultrate flrise forceon frequency geometry Gmatrix
    GMRac GmrStrand GMRunits Groundcurve growth h harmonic hour hsrise hysteresis_offset
    interval inversetime irradiance kv kVAemerg kVAnormal kvarlimit kvbase kwh kwhdays kWhrated
    kWhstored kWneed kWrated length like linecode maxkvar maxtapchange mean Mground minkvar
    minterval model monBus MonBusesVbase monVoltageCalc Mphase mult MVAsc1 MVAsc3 nconds neutral
    normamps normhkVA nphases npts Numsteps OFFsetting ONsetting ONtime option overtrip
    Overvoltcurve Pbase pctperm peakcurrent pf Phasecurve phases Pmax Pmult ppm_antifloat price
    PTphase ptratio puXharm puZideal pvfactor Qbase Qbias Qmax QmaxLag QmaxLead qmult r0 r1 Rac
    radius radunits RateofChangeMode Rdc RdcOhms reduce repair residual rev_Z revband revDelay
    reversible revNeutral revR revThreshold revvreg revX rmatrix Rneut Rstrand Runits sinterval
    sngfile spacing spectrum states status stddev sub subname T_array tap tapdelay taps
    tapwinding Tdaily Tdn Tduty temp temporary terminal thermal transformer Tresponse tscable
    tscables Tup Tyearly type undertrip Undervoltcurve units VbaseLosses vlimit Vlowpu Vmax
    Vmaxpu Vmin Vminemerg Vminnorm Vminpu voltage_curvex_ref voltwatt_curve voltwattCH_curve
    VoltwattYAxis vreg VregMax VregMin VregTau Vsetpoint vvc_curve1 wattpf_curve wattvar_curve
    wdg winding windings wire wires x x0 x0r0 x1 x1r1 Xarray xfkVA Xhl Xlt xmatrix Xneut XRharm
    Xscale Xscarray Xshift y Yarray year yearly Yscale Yshift Z0ang Z0mag Z1ang Z1mag Zonelist"""
_LEGACY_BY_CLASS = {
    "Vsource": "R1 X1 R0 X0 Yearly Daily Duty Model",
    "Reactor": "Rmatrix Xmatrix X",
    "LineCode": "baseFreq",
    "Spectrum": "CSVFile",
    "Recloser": "Action",
    "Fuse": "Action",
    "SwtControl": "Action",
    "RegControl": "X delay",
    "Generator": "H",
    "XfmrCode": "kV Xht",
    "Load": "kV",
    "Transformer": "kV XHL XLT",
    "AutoTrans": "kV XSCarray Rdcohms",
    "Isource": "Bus2 scantype sequence Yearly Daily Duty",
    "StorageController": "Yearly Daily Duty Element Terminal",
    "ExpControl": "Vreg DeltaQ_factor",
    "CapControl": "PTratio PTPhase",
    "Fault": "r",
    "Relay": "DebugTrace",
    "GenDispatcher": "Element Terminal",
    "Storage": "DispMode %reserve",
    "Monitor": "mode",
    "GICLine": "Angle X",
    "GICTransformer": "Type R1 KVLL1 KVLL2",
    "UPFC": "refkV PF Frequency Phases kvarLimit Element",
    "VCCS": "prated vrated ppct bp1 bp2 filter fsample rmsmode imaxpu vrmstau irmstau",
    "VSConverter": """Bus1 kVac kVdc Ndc Xac m0 Mmin Mmax Iacmax Idcmax Vacref Pacref Qacref Vdcref
        VscMode""",
    "ESPVLControl": "Element Terminal Type",
    "DynamicExp": "var",
    "IndMach012": "H Yearly Daily Duty Debugtrace",
}


def property_names(cls: type[Declared], style: NameStyle, *, later: bool) -> list[str]:
    names = list(cls.listed(later=later))
    if style is NameStyle.Legacy:
        earlier = _legacy_names(cls.kind)
        return [earlier.get(name.lower(), name) for name in names]
    return [name.lower() for name in names] if style is NameStyle.Lowercase else names


@cache
def _legacy_names(kind: str) -> dict[str, str]:
    return {word.lower(): word for word in f"{_LEGACY} {_LEGACY_BY_CLASS.get(kind, '')}".split()}
