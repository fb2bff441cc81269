"""The interface of OpenDSSDirect.py, over a dssflow circuit."""

from dssflow.direct.engine import Engine

__all__ = ["dss"]

dss = Engine()
