"""The options that only OpenDSS 10 has."""

from .properties import Declared, flag, later, number, text, unsupported

FOR_WINDOWS = "Concerns OpenDSS's windows"
_TEARING = "the circuit is not torn for A-Diakoptics"
_PYTHON = "it serves pyControl; a program has the Python interface for this"

# Its list after StepTime; the options up to there are those of 0.14.5.
LATER_ORDER = """numcpus numcores numactors activeactor cpu actorprogress parallel
    concatenatereports opendssviewer dssvinstalled coverage num_subcircuits sampleenergymeters
    adiakoptics miniterations linkbranches keepload zmag seasonrating seasonsignal numanodes
    gisinstalled giscoords giscolor gisthickness usemylinkbranches linetypes eventlogdefault
    longlinecorrection showreports ignoregenqlimits ncimqgain statevar pypath iternumber
    ctrliternumber injcurrent iterminal yprim integrationflag"""


class LaterOptions(Declared):
    ignoregenqlimits = later(flag("IgnoreGenQLimits", False, "Under NCIM, kvar has no limits"))
    ncimqgain = later(number("NCIMQGain", 1.0, "", "Scales NCIM's steps of kvar", positive=True))

    opendssviewer = later(flag("OpenDSSViewer", False, FOR_WINDOWS))
    dssvinstalled = later(flag("DSSVInstalled", False, FOR_WINDOWS))
    gisinstalled = later(flag("GISInstalled", False, FOR_WINDOWS))
    giscoords = later(text("GISCoords", "", FOR_WINDOWS))
    giscolor = later(text("GISColor", "FF0000", FOR_WINDOWS))
    gisthickness = later(text("GISThickness", "3", FOR_WINDOWS))

    adiakoptics = later(unsupported("ADiakoptics", _TEARING))
    coverage = later(unsupported("Coverage", _TEARING))
    num_subcircuits = later(unsupported("Num_SubCircuits", _TEARING))
    linkbranches = later(unsupported("LinkBranches", _TEARING))
    usemylinkbranches = later(unsupported("UseMyLinkBranches", _TEARING))
    statevar = later(unsupported("StateVar", _PYTHON))
    pypath = later(unsupported("pyPath", _PYTHON))
    iternumber = later(unsupported("IterNumber", _PYTHON))
    ctrliternumber = later(unsupported("CtrlIterNumber", _PYTHON))
    injcurrent = later(unsupported("InjCurrent", _PYTHON))
    iterminal = later(unsupported("ITerminal", _PYTHON))
    yprim = later(unsupported("YPrim", _PYTHON))
    integrationflag = later(unsupported("IntegrationFlag", _PYTHON))
