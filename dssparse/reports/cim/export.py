"""Export CIM100, CIM100Fragments and UUIDs."""

from __future__ import annotations

from dssflow.dssparse.reports.exports.rows import lines
from dssflow.dssparse.reports.layout import inert
from dssflow.dssparse.reports.registry import report
from dssflow.dssparse.reports.request import Request
from dssflow.model.core.element import Connected
from dssflow.model.core.errors import ScriptError, first_few
from dssflow.model.core.identifiers import read_uuid
from dssflow.model.core.registry import element_class

from .capacitors import add_capacitors
from .catalogue import add_catalogue
from .devices import add_devices
from .document import PROFILES, Key
from .feeder import REGION, STATION, SUBREGION, Feeder, is_exported
from .lines import add_lines
from .regulators import add_regulators
from .transformers import add_transformers

# Each argument by the start of its name.
_ARGUMENTS = ("subs", "subg", "g", "fil", "fid", "sid", "sg", "rg")
_PARTS = (add_devices, add_capacitors, add_transformers, add_regulators, add_lines, add_catalogue)
_LIBRARIES = "LineCode WireData LineGeometry XfmrCode LineSpacing TSData CNData".split()


@report("Export", "CIM100")
def combined(request: Request) -> None:
    """The circuit as one CIM100 file."""
    feeder, name = _feeder(request)
    name = name or request.file_name("CIM100x.xml")
    request.announce(request.state.workspace.write_text(name, feeder.text()))


@report("Export", "CIM100Fragments")
def fragments(request: Request) -> None:
    """The same as a file for each profile."""
    feeder, name = _feeder(request)
    for profile in PROFILES[::-1]:
        path = f"{name or request.file_name('CIM100')}_{profile}.xml"
        request.announce(request.state.workspace.write_text(path, feeder.text([profile])))


def _feeder(request: Request) -> tuple[Feeder, str]:
    """The document, and the name that was given for its file."""
    model, given = request.model, dict[str, str]()
    for name, _, text in request.items:
        word = name.lower() or "fil"
        meant = [each for each in _ARGUMENTS if each.startswith(word) or word.startswith(each)]
        if not meant:
            raise ScriptError(f"the CIM exports have no argument '{name}'")
        given[meant[0]] = text
    keys = {"fid": Key(f"Circuit.{model.name}"), "sid": STATION, "sg": SUBREGION, "rg": REGION}
    for word in keys.keys() & given.keys():
        model.identifiers.give(keys[word], read_uuid(given[word]))
    titles = {"subs": "Substation", "subg": "SubRegion", "g": "Region"}
    request.simulation.store()
    feeder = Feeder(
        request.simulation, *(given.get(word, f"{model.name}_{titles[word]}") for word in titles)
    )
    for add in _PARTS:
        add(feeder)
    _warn_of_omissions(request)
    return feeder, given.get("fil", "")


def _warn_of_omissions(request: Request) -> None:
    enabled = [each for each in request.model.circuit_elements if each.enabled]
    omitted = [
        each.full_name
        for each in enabled
        if each.kind in ("InvControl", "ExpControl")
        or (isinstance(each, Connected) and not is_exported(each))
    ]
    if omitted:
        request.warn(f"to CIM leaves out {first_few(omitted, 5)}")
    by_matrix = [each for each in enabled if getattr(each, "sized_by", "").endswith("matrix")]
    if names := [each.full_name for each in by_matrix]:
        request.warn(f"to CIM leaves out the matrices of {first_few(names, 5)}")


@report("Export", "UUIDs")
def identifiers(request: Request) -> None:
    """The UUID of each object, and of each resource of the CIM exports so far."""
    model = request.model
    keys = [
        f"Circuit.{model.name}",
        *(f"Bus.{bus}" for bus in request.simulation.network.numbering.buses),
        *(each.full_name for each in model.circuit_elements),
        *(
            each.full_name
            for kind in _LIBRARIES
            for each in model.named(element_class(kind)).values()
        ),
        STATION,
        REGION,
        SUBREGION,
        *(key for key in model.identifiers.known_keys() if "=" in key),
    ]
    rows = [f"{inert(key)} {model.identifiers.braced(key)}" for key in dict.fromkeys(keys)]
    request.write("EXP_UUIDS.csv", lines(rows), 0)
