"""In place of py-dss-interface: `from dssflow.standins import py_dss_interface`."""

from __future__ import annotations

import functools
import platform
from types import ModuleType, SimpleNamespace
from typing import Any

from .dotted import Group, groups
from .faces import Face, make_package
from .flat import flat_call
from .table import epri_table

# The release that it follows, since programs choose their calls by this.
__version__ = "2.3.0"


@functools.cache
def _groups() -> dict[str, Any]:
    return groups(epri_table())


class DSS(Face):
    """It has the names of both releases. As with the one library, all objects share a circuit."""

    _title = "py_dss_interface.DSS"
    started = True
    backend = "dssflow"

    def __init__(
        self,
        dll_folder_param: object = None,
        dll_by_user: object = None,
        print_dss_info: bool = False,
        windows_version: str = "delphi",
    ) -> None:
        vars(self).update(_groups())
        if print_dss_info:
            print(self.dssinterface.version)

    def text(self, argument: str) -> str:
        return epri_table().answer(argument)

    def __getattr__(self, name: str) -> Any:
        call = flat_call(name, _groups(), epri_table())
        return vars(self).setdefault(name, call) if call else super().__getattr__(name)


DSSDLL = DSS


@functools.cache
def modules() -> dict[str, ModuleType]:
    engines = {"DSS": DSS, "DSSDLL": DSSDLL}
    # For annotations, which name a group's class in either of two places.
    classes = {group._of: Group for group in _groups().values()}
    return make_package(
        "py_dss_interface",
        {
            "": {**classes, **engines, "__version__": __version__},
            "DSS": engines,
            "models": {},
            **{f"models.{name}": {} for name in classes},
            **{f"models.{name}.{name}": {name: Group} for name in classes},
            "utils": {},
            "utils.System": {"System": SimpleNamespace(detect_platform=platform.system)},
        },
    )
