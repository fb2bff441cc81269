"""In place of DSS-Python: `from dssflow.standins.dss import DSS`."""

from __future__ import annotations

import functools
from enum import EnumType
from types import ModuleType
from typing import Any

from dssflow.direct import enums

from . import opendssdirect
from .arrays import array_maker
from .faces import Conversions, make_package, public_names
from .failures import DSSException
from .object_model import Object, ObjectModel, interface, set_in_any_case
from .table import Call, Table, shared_table

# The release that it follows, since programs choose their calls by this.
__version__ = "0.15.7"
IDSS = interface("Basic")


def _conversions(table: Table, call: Call) -> Conversions:
    if call.name == "AllNames" or call.group == "Topology":
        return {list: lambda names: names or ["NONE"]}
    return {list: array_maker(table, call)}


def version_of(table: Table) -> str:
    return f"{table.run('Basic.Version')}\nDSS-Python version: {__version__}"


def engine_on(table: Table) -> Any:
    if IDSS not in table.faces:
        table.faces[IDSS] = ObjectModel(table, lambda call: _conversions(table, call)).engine(
            Version=property(lambda _: version_of(table)),
            NewContext=lambda _: engine_on(table.new_context()),
            to_opendssdirect=lambda _: opendssdirect.engine_on(table),
        )
    return table.faces[IDSS]


def set_case_insensitive_attributes(use: bool = True, warn: bool = False) -> None:
    Object._ignores_case, Object._warns_of_case = use, use and warn
    if use:
        Object.__setattr__ = set_in_any_case  # type: ignore[method-assign, assignment]
    elif "__setattr__" in vars(Object):
        del Object.__setattr__


def patch_dss_com(obj: Any) -> Any:
    """The stand-in for COM has the additions already."""
    return obj


DSS = dss = DSS_GR = DSS_IR = engine_on(shared_table())
_ENUMS = {
    name: each
    for name, each in public_names(enums).items()
    if isinstance(each, EnumType) and len(each)
}
globals().update(_ENUMS)


@functools.cache
def modules() -> dict[str, ModuleType]:
    names = {
        "DSSException": DSSException,
        "DssException": DSSException,
        "set_case_insensitive_attributes": set_case_insensitive_attributes,
        "use_com_compat": set_case_insensitive_attributes,
    }
    engines = dict.fromkeys(("DSS", "dss", "DSS_GR", "DSS_IR"), DSS)
    more = {"IDSS": IDSS, "patch_dss_com": patch_dss_com, "__version__": __version__}
    classes = {each.__name__: each for each in map(interface, shared_table().groups)}
    return make_package(
        "dss",
        {
            "": {**names, **engines, **more, **_ENUMS},
            "enums": _ENUMS,
            "_cffi_api_util": names,
            **{name: {name: each} for name, each in classes.items()},
        },
    )
