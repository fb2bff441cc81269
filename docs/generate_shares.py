"""Write docs/reference/stand-ins.md from the installed packages, py-dss-interface among them."""

import inspect
from pathlib import Path

import dss
import opendssdirect
import py_dss_interface

from dssflow.standins import dss as our_dss
from dssflow.standins import opendssdirect as our_direct
from dssflow.standins import py_dss_interface as our_dotted

PAGE = Path(__file__).resolve().parent / "reference/stand-ins.md"


def calls(theirs, ours, package, seen):
    """Each public function or property of an object and of those it holds: group, name, offered."""
    seen.add(type(theirs))
    for name in dir(theirs):
        member = inspect.getattr_static(theirs, name, None)
        here = inspect.getattr_static(ours, name, None)
        if name.startswith("_"):
            continue
        if inspect.isfunction(member) or isinstance(member, property):
            yield type(theirs).__name__, name, here is not None
            continue
        part = getattr(theirs, name, None)
        if type(part).__module__.split(".")[0] == package.__name__ and type(part) not in seen:
            yield from calls(part, here, package, seen)


def page():
    rows, lists = [], []
    for title, package, theirs, ours in (
        ("OpenDSSDirect.py", opendssdirect, opendssdirect.dss, our_direct.dss),
        ("DSS-Python", dss, dss.DSS, our_dss.DSS),
        ("py-dss-interface", py_dss_interface, py_dss_interface.DSS(), our_dotted.DSS()),
    ):
        found = list(calls(theirs, ours, package, set()))
        count = sum(is_offered for *_, is_offered in found)
        share = f"{count} of {len(found)} | {count / len(found):.1%}"
        rows.append(f"| {title} {package.__version__} | {share} |\n")
        lists.append(f"\n## Not offered of {title}\n\n| Class | Calls |\n|---|---|\n")
        for group in dict.fromkeys(group for group, _, is_offered in found if not is_offered):
            own = [(name, is_offered) for each, name, is_offered in found if each == group]
            names = ", ".join(f"`{name}`" for name, is_offered in own if not is_offered)
            is_partly = any(is_offered for _, is_offered in own)
            lists.append(f"| {group} | {names if is_partly else f'All {len(own)}'} |\n")
    return f"""# The share of each interface

<!-- Written by docs/generate_shares.py. -->

Every public function or property of every class that the package's engine object leads to counts
once. The COM interface has DSS-Python's object model. [The table of calls](opendssdirect.md) says
which calls take only some of their values.

| Interface | Offered | Share |
|---|---|---|
{"".join(rows + lists)}"""


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
