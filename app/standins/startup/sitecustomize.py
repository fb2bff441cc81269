"""Install the stand-ins as Python starts, and then run the `sitecustomize` that this one hides."""

import os
import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec


def _load(name: str, folders: list[str]) -> object:
    spec = PathFinder.find_spec(name, folders)
    if spec is None or spec.loader is None:
        return None
    module = module_from_spec(spec)
    if name == __name__:
        sys.modules[name] = module
    spec.loader.exec_module(module)
    return module


if __name__ == "sitecustomize":
    _here = os.path.dirname(os.path.abspath(__file__))
    # By its path: a Python without dssflow must fail to import OpenDSS, and not find the real one.
    _load("importing", [os.path.dirname(_here)]).install()  # type: ignore[attr-defined]
    _load(__name__, [each for each in sys.path if os.path.abspath(each) != _here])
