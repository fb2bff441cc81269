"""Options that cannot change a load flow. A few shape a map or a report; most do nothing."""

from .properties import Declared, flag, integer, number, text

_PLOT = "Style of OpenDSS's plots"
_DISPLAY = "Concerns OpenDSS's windows and logs"
_MACHINE = "Describes OpenDSS's own process"
# An option with one of these as its help is accepted and does nothing.
WITHOUT_EFFECT = (_PLOT, _DISPLAY, _MACHINE)


class PassiveOptions(Declared):
    markercode = integer("MarkerCode", 16, "Written in a column of Export Profile")
    nodewidth = integer("NodeWidth", 1, "Written in a column of Export Profile")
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
    marktransformers = flag("MarkTransformers", False, "Mark transformers in Plot Circuit")
    markcapacitors = flag("MarkCapacitors", False, "Mark capacitors in Plot Circuit")
    markregulators = flag("MarkRegulators", False, "Mark regulators in Plot Circuit")
    markpvsystems = flag("MarkPVSystems", False, "Mark PV systems in Plot Circuit")
    markstorage = flag("MarkStorage", False, "Mark storage units in Plot Circuit")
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
