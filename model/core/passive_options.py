"""Options that cannot change a load flow, which are accepted, and those that are refused."""

from .properties import Declared, flag, integer, number, text

_PLOT = "Style of OpenDSS's plots"
_DISPLAY = "Concerns OpenDSS's windows and logs"
_MACHINE = "Describes OpenDSS's own process"


class PassiveOptions(Declared):
    markercode = integer("MarkerCode", 16, _PLOT)
    nodewidth = integer("NodeWidth", 1, _PLOT)
    switchmarkercode = integer("SwitchMarkerCode", 5, _PLOT)
    transmarkercode = integer("TransMarkerCode", 35, _PLOT)
    transmarkersize = integer("TransMarkerSize", 1, _PLOT)
    capmarkercode = integer("CapMarkerCode", 38, _PLOT)
    regmarkercode = integer("RegMarkerCode", 17, _PLOT)
    pvmarkercode = integer("PVMarkerCode", 15, _PLOT)
    storemarkercode = integer("StoreMarkerCode", 9, _PLOT)
    capmarkersize = integer("CapMarkerSize", 3, _PLOT)
    regmarkersize = integer("RegMarkerSize", 5, _PLOT)
    pvmarkersize = integer("PVMarkerSize", 1, _PLOT)
    storemarkersize = integer("StoreMarkerSize", 1, _PLOT)
    fusemarkercode = integer("FuseMarkerCode", 25, _PLOT)
    fusemarkersize = integer("FuseMarkerSize", 1, _PLOT)
    reclosermarkercode = integer("RecloserMarkerCode", 17, _PLOT)
    reclosermarkersize = integer("RecloserMarkerSize", 5, _PLOT)
    relaymarkercode = integer("RelayMarkerCode", 17, _PLOT)
    relaymarkersize = integer("RelayMarkerSize", 5, _PLOT)
    daisysize = number("DaisySize", 1.0, "", _PLOT)
    markswitches = flag("MarkSwitches", False, _PLOT)
    marktransformers = flag("MarkTransformers", False, _PLOT)
    markcapacitors = flag("MarkCapacitors", False, _PLOT)
    markregulators = flag("MarkRegulators", False, _PLOT)
    markpvsystems = flag("MarkPVSystems", False, _PLOT)
    markstorage = flag("MarkStorage", False, _PLOT)
    markfuses = flag("MarkFuses", False, _PLOT)
    markreclosers = flag("MarkReclosers", False, _PLOT)
    markrelays = flag("MarkRelays", False, _PLOT)

    editor = text("Editor", "", _DISPLAY)
    tracecontrol = flag("TraceControl", False, _DISPLAY)
    log = flag("Log", False, _DISPLAY)
    recorder = flag("Recorder", False, _DISPLAY)
    showexport = flag("ShowExport", False, _DISPLAY)
    registryupdate = flag("RegistryUpdate", False, _DISPLAY)
    dssvisualizationtool = flag("DSSVisualizationTool", False, _DISPLAY)
    showreports = flag("ShowReports", True, _DISPLAY)
    linetypes = text("LineTypes", "", _DISPLAY)

    processtime = number("ProcessTime", 0.0, "", _MACHINE)
    totaltime = number("TotalTime", 0.0, "", _MACHINE)
    steptime = number("StepTime", 0.0, "", _MACHINE)
    numanodes = integer("NUMANodes", 1, _MACHINE)
    actorprogress = text("ActorProgress", "", _MACHINE)
