"""Every getter, on every object of several circuits, against OpenDSSDirect.py."""

import pytest

from app.direct.calls import CIRCUITS, COLLECTIONS, Pair
from app.direct.plan import WHOLE, getters

# Of a disabled element, OpenDSS gives what it held when it was last enabled.
SOLVED = {"NodeOrder", "NodeRef", "Voltages", "VoltagesMagAng", "YPrim", "SeqPowers", "TotalPowers"}


@pytest.fixture(scope="module", params=CIRCUITS)
def solved(request):
    return Pair(CIRCUITS[request.param])


@pytest.fixture
def pair(solved):
    solved.differences.clear()
    yield solved
    solved.check()


def read(pair, module, but=()):
    for name in getters(module):
        if name not in but:
            # A switch's loss, in watts, is the small difference of large flows.
            pair(f"{module}.{name}", floor=1e-4 if name == "Losses" else 1e-6)


@pytest.mark.parametrize("module", COLLECTIONS)
def test_each_member_of_a_collection(pair, module):
    assert pair(f"{module}.Count") or pair("Circuit.Name") != "all"
    more = pair(f"{module}.First")
    while more:
        read(pair, module, but=WHOLE)
        more = pair(f"{module}.Next")
    for name in pair(f"{module}.AllNames"):
        pair(f"{module}.Name", name.upper())
        pair(f"{module}.Idx")
        pair("Element.Name")
    for name in sorted(WHOLE.intersection(getters(module))):
        pair(f"{module}.{name}")


def test_the_circuit_as_a_whole(pair):
    for module in ("Circuit", "Solution", "Settings", "YMatrix", "Error"):
        read(pair, module)
    for phase in (1, 2, 3, 4):
        for name in ("Names", "Distances", "Vmag", "VmagPU"):
            pair(f"Circuit.AllNode{name}ByPhase", phase)
    pair("Circuit.ElementLosses", [2, 1, 5])


def test_each_bus(pair):
    for index, name in enumerate(pair("Circuit.AllBusNames")):
        pair("Circuit.SetActiveBusi", index)
        pair("Circuit.SetActiveBus", f"{name.upper()}.1")
        read(pair, "Bus")
    pair("Circuit.SetActiveBus", "nowhere")
    pair("Circuit.SetActiveBusi", 9999)


def test_a_free_node_number():
    """On a circuit of its own, since OpenDSS adds the node to the bus."""
    pair = Pair(CIRCUITS["everything"])
    for name in pair("Circuit.AllBusNames"):
        pair("Circuit.SetActiveBus", name)
        pair("Bus.GetUniqueNodeNumber", 2)
    pair.check()


def test_each_circuit_element(pair):
    pair("Topology.NumLoops")
    for name in pair("Circuit.AllElementNames"):
        if name == "Fuse.lateral":
            continue  # OpenDSS gives a fuse three conductors, whatever its phases
        pair("Circuit.SetActiveElement", name)
        read(pair, "CktElement", but=() if pair("CktElement.Enabled") else SOLVED)
        read(pair, "Element")
        for number in (0, 1, 2):
            pair("CktElement.Controller", number)
            pair("CktElement.IsOpen", 1, min(number, 1))
        pair("Circuit.ParentPDElement")
        pair("CktElement.Name")


def test_delivery_elements(pair):
    whole = [name for name in getters("PDElements") if name.startswith("All")]
    more = pair("PDElements.First")
    while more:
        # OpenDSS leaves these unset in capacitors and reactors.
        is_shunt = pair("PDElements.Name").startswith(("Capacitor", "Reactor"))
        read(pair, "PDElements", but=whole + ["FaultRate", "PctPermanent"] * is_shunt)
        pair("PDElements.ParentPDElement")
        pair("PDElements.Name")
        more = pair("PDElements.Next")
    if "Line.spare" in pair("PDElements.AllNames"):
        whole.remove("AllSeqPowers")  # with a disabled element, OpenDSS overruns its array
    for name in whole:
        pair(f"PDElements.{name}")
    for name in ("AllMaxCurrents", "AllPctNorm", "AllPctEmerg"):
        pair(f"PDElements.{name}", True)


@pytest.mark.parametrize("kind", ["PCElement", "PDElement", "Element"])
def test_walks_over_the_circuit(pair, kind):
    pair("Circuit.SetActiveClass", "line")
    more = pair(f"Circuit.First{kind}")
    while more:
        pair("CktElement.Name")
        more = pair(f"Circuit.Next{kind}")


def test_each_class(pair):
    for kind in "Line LineCode Load Capacitor RegControl Monitor Vsource XYcurve".split():
        pair("Basic.SetActiveClass", kind)
        more = pair("ActiveClass.First")
        while more:
            read(pair, "ActiveClass", but=["AllNames"])
            more = pair("ActiveClass.Next")
        for name in pair("ActiveClass.AllNames"):
            pair("ActiveClass.Name", name)
            read(pair, "Element")


def test_topology(pair):
    for name in getters("Topology"):
        if name.startswith(("All", "Num")):
            pair(f"Topology.{name}")
    more = pair("Topology.First")
    while more:
        for name in "BranchName BusName ActiveLevel LoopedBranch ParallelBranch".split():
            pair(f"Topology.{name}")
            pair("CktElement.Name")
        last, load = pair("Topology.BranchName"), pair("Topology.FirstLoad")
        while load:
            pair("CktElement.Name")
            load = pair("Topology.NextLoad")
        more = pair("Topology.Next")
    pair("Topology.BranchName", last)
    pair("Topology.BusName", pair("Topology.BusName"))
    pair("CktElement.Name")
    pair("Topology.BranchName", last)
    while pair("Topology.BackwardBranch"):
        pair("Topology.ActiveBranch")
    pair("Topology.First")
    pair("Topology.ForwardBranch")
    pair("Topology.BranchName")


@pytest.mark.parametrize(
    "query",
    """Load.lv.status Load.lv.spectrum Load.big.daily Line.ab.earthmodel Line.de.length
    Line.fg.switch Transformer.pad.conns Transformer.pad.buses Transformer.pad.kvas
    LineSpacing.arm.x LoadShape.day.interpolation Storage.bank.state CapControl.delta.type
    Fuse.lateral.state Relay.bf.state Monitor.vi.element EnergyMeter.pad.zonelist""".split(),
)
@pytest.mark.parametrize("solved", ["everything"], indirect=True)
def test_a_property_is_worded_alike(pair, query):
    pair("Text.Command", f"? {query}")
    pair("Text.Command")
    pair("Text.Result")
    pair("Properties.Value", query.rpartition(".")[2])
    pair("Properties.Name")


@pytest.mark.parametrize("module", COLLECTIONS)
def test_the_last_object_stays_active_when_next_runs_out(pair, module):
    if pair(f"{module}.First"):
        while pair(f"{module}.Next"):
            pass
        pair(f"{module}.Name")
