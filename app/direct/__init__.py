"""The interface of OpenDSSDirect.py, over a dssflow circuit."""

from .engine import Engine

__all__ = ["dss"]

dss = Engine()
