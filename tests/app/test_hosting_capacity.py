"""The worked example runs, and its scenarios are what OpenDSS finds."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from support import CASES, opendss

pytest.importorskip("matplotlib")
EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples/hosting_capacity.py"))


def test_the_study_and_its_plot(tmp_path):
    installed, highest = EXAMPLE["study"](3)
    EXAMPLE["plot"](installed, highest, tmp_path / "plot.png")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    hosted = EXAMPLE["capacities"](installed, highest)
    for kw, stages, volts in zip(hosted, installed, highest, strict=True):
        assert volts[stages <= kw].max() <= 1.05 < volts[stages > kw][0]

    # At the last stage every load has its PV, whatever the order.
    loads = EXAMPLE["feeder_with_pv"]()[0].loads.values()
    engine = opendss(
        (CASES / "ieee123.dss").read_text(),
        "set loadmult=0.4 tolerance=1e-9 maxiterations=100\nsolve\nset controlmode=off",
        *(
            f"new generator.{each.name} phases={each.phases} bus1={each.bus1} conn={each.conn} "
            f"kv={each.kv} kw={each.kw} pf=1 vmaxpu=1.5"
            for each in loads
        ),
        "solve",
    )
    customers = {each.bus1.partition(".")[0] for each in loads}
    pu = zip(engine.Circuit.AllNodeNames(), engine.Circuit.AllBusMagPu(), strict=True)
    wanted = max(value for node, value in pu if node.partition(".")[0] in customers)
    np.testing.assert_allclose(highest[:, -1], wanted, atol=1e-7)
