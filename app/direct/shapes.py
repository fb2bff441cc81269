"""Load shapes and curves."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.arrays import read_only
from dssflow.model.shapes import loadshape
from dssflow.model.shapes.points import Points

from .accessors import Call, action, prop
from .arrays import given_numbers, reals
from .interface import Collection


def _column(name: str, attribute: str, *, is_padded: bool = False) -> Call:
    """As many numbers as the object has points. Setting them changes nothing else."""

    def get(owner: Points) -> list[float]:
        values = getattr(owner, attribute)
        if values is None and not is_padded:
            return [0.0]
        present = np.zeros(0) if values is None else values[: owner.npts]
        return reals(np.pad(present, (0, owner.npts - len(present))))

    def put(owner: Points, values: Any) -> None:
        setattr(owner, attribute, given_numbers(values, owner.npts))

    return prop(name, get=get, put=put)


def _round_to_single(shape: loadshape.LoadShape) -> None:
    for attribute in ("mult", "qmult", "hour"):
        if (values := getattr(shape, attribute)) is not None:
            setattr(shape, attribute, read_only(values.astype(np.float32).astype(float)))


class LoadShape(Collection):
    _kind = "LoadShape"
    _follows_scripts = True
    _columns = """Name Idx UseActual Npts HrInterval MinInterval SInterval PBase PMult QBase QMult
        TimeArray"""

    Npts = prop("NPts")
    HrInterval = prop("Interval")
    MinInterval = prop("MInterval")
    SInterval = prop("SInterval")
    PBase = prop("PBase")
    QBase = prop("QBase")
    UseActual = prop("UseActual")
    PMult = _column("Mult", "mult")
    QMult = _column("QMult", "qmult")
    TimeArray = _column("Hour", "hour")
    Normalize = action(lambda shape: shape.set_action("normalize"))
    UseFloat32 = action(_round_to_single)

    def UseFloat64(self) -> None:
        """Shapes are always worked on in double precision."""

    def New(self, Name: str) -> int:
        return self._new(Name)


class XYCurves(Collection):
    _kind = "XYcurve"
    _follows_scripts = True
    _columns = "Name Idx Npts XArray XScale XShift YArray YScale YShift X Y"

    Npts = prop("NPts")
    XArray = _column("XArray", "xarray", is_padded=True)
    YArray = _column("YArray", "yarray", is_padded=True)
    X, XScale, XShift, Y, YScale, YShift = map(prop, "X XScale XShift Y YScale YShift".split())
