"""Write docs/reference/opendssdirect.md from the installed OpenDSSDirect.py."""

from pathlib import Path

import opendssdirect

from dssflow import dss

PAGE = Path(__file__).parent / "reference/opendssdirect.md"
MODULES = """ActiveClass Basic Bus Capacitors CapControls Circuit CktElement CNData CtrlQueue
    Element Error Executive Fuses Generators GICSources Isource LineCodes LineGeometries Lines
    LineSpacings Loads LoadShape Meters Monitors Parallel Parser PDElements Progress
    Properties PVsystems Reactors Reclosers ReduceCkt RegControls Relays Sensors Settings
    Solution Storages SwtControls Text Topology Transformers TSData Vsources WireData XYCurves
    YMatrix ZIP""".split()


def sort_functions(module):
    """Those offered in full, those offered in part with their limits, and those not offered."""
    whole, partial, missing = [], [], []
    for name in dir(type(getattr(opendssdirect.dss, module))):
        if name.startswith("_"):
            continue
        call = getattr(getattr(dss, module), name, None)
        if call is None:
            missing.append(f"`{name}`")
        elif (call.__doc__ or "").startswith("Only "):
            partial.append(f"`{name}` ({call.__doc__[0].lower()}{call.__doc__[1:-1]})")
        else:
            whole.append(name)
    return whole, partial, missing


def totals():
    groups = [sort_functions(module) for module in MODULES]
    return sum(len(each[0]) for each in groups), sum(len(part) for each in groups for part in each)


def page():
    rows = []
    for module in MODULES:
        whole, partial, missing = sort_functions(module)
        count = f"{len(whole)} of {len(whole + partial + missing)}"
        rows.append(f"| {module} | {count} | {', '.join(partial)} | {', '.join(missing)} |\n")
    others = [
        name
        for name, value in sorted(vars(opendssdirect).items())
        if isinstance(value, opendssdirect.Bases.Base) and name not in (*MODULES, "dss")
    ]
    others += [name for name in type(opendssdirect.dss).__slots__ if name[0].isupper()]
    others = sorted({name for name in others if not hasattr(dss, name)})
    whole, total = totals()
    return f"""# The calls of OpenDSSDirect.py

<!-- Written by docs/generate_coverage.py. -->

`from dssflow import dss` offers {whole} of the {total} functions ({whole / total:.1%}) that
OpenDSSDirect.py {opendssdirect.__version__} has in the modules below.
A getter with its setter counts once, and a
function that is offered in part counts as not offered.
[Coming from OpenDSS](../coming-from-opendss.md) says how to use them.

| Module | Offered | Offered in part | Not offered |
|---|---|---|---|
{"".join(rows)}
`dss("...")`, `Command`, `Commands`, `run_command`, `NewContext`, `DSSException` and `Version` are
offered, as are the functions and `Iterator` of `dss.utils`, and the
enumerations in `dss.enums` that these calls take.

These modules are not offered: {", ".join(others)}.
"""


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
