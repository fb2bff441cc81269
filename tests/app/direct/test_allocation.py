"""Allocation of loads and the capacity of a feeder, through their calls."""

import pytest

from app.direct.calls import TIGHT, Pair

SCRIPT = f"""
new circuit.c basekv=12.47 bus1=a
new line.ab bus1=a bus2=b length=1 normamps=60 emergamps=75
new line.bc bus1=b bus2=c length=1
new load.one bus1=b.1 phases=1 kv=7.2 xfkva=500
new load.two bus1=b.2 phases=1 kv=7.2 xfkva=300
new load.three bus1=c kv=12.47 xfkva=3000
new generator.g bus1=c kv=12.47 kw=50
new energymeter.head element=line.ab peakcurrent=[90 80 60]
new sensor.far element=line.bc
~ currents=[50 51 52]
set voltagebases=[12.47]
calcvoltagebases
{TIGHT}
solve
"""


def read(pair):
    for path in ("Meters.CalcCurrent", "Meters.AllocFactors", "Sensors.AllocationFactor"):
        pair(path)
    for name in pair("Loads.AllNames"):
        pair("Loads.Name", name)
        pair("Loads.kW")


def test_allocation_leaves_its_figures():
    pair = Pair(SCRIPT)
    read(pair)
    pair.run("allocateloads")
    read(pair)
    assert min(pair("Meters.CalcCurrent")) > 10
    pair.check()


def test_a_programs_own_factors_are_used():
    pair = Pair(SCRIPT)
    pair.run("disable load.three")
    pair("Meters.CalcCurrent", [1.0, 2.0, 3.0])
    pair("Meters.AllocFactors", [1.5, 0.5, 1.0])
    pair.run("solve\nedit energymeter.head action=allocate")
    read(pair)
    pair.check()
    with pytest.raises(pair.ours.DSSException, match="3 numbers are needed"):
        pair.ours.Meters.AllocFactors([1.0])


@pytest.mark.parametrize("rating", [75, 500])
def test_capacity(rating):
    pair = Pair(f"{SCRIPT}edit line.ab emergamps={rating}\nsolve")
    assert pair("Circuit.Capacity", 0.3, 0.04) > 1000
    pair("Solution.LoadMult")
    pair.run("capacity increment=0.1 start=0.25")
    pair("Text.Result")
    pair("Solution.LoadMult")
    pair.check()
    with pytest.raises(pair.ours.DSSException, match="above zero"):
        pair.ours.Circuit.Capacity(0.5, 0)
