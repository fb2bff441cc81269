"""Random circuits with generators of every model agree with OpenDSS."""

import pytest

from parity.agreement import assert_agrees
from parity.random_circuits import RandomCircuit


def add_generator(circuit, bus):
    rng = circuit.rng
    phases, bus1, conn, kv = circuit.attachment(bus)
    kw = circuit.between(0.005, 0.03) * bus.kva * phases
    model = rng.choice([1, 2, 3, 4, 5, 7])
    pf = circuit.between(0.8, 0.99) * rng.choice([1, -1])
    size = f"kw={kw:.5g} " + rng.choice([f"pf={pf}", f"kvar={kw * circuit.between(-0.5, 0.5):.5g}"])
    data = [f"bus1={bus1}", f"conn={conn}", f"model={model}"]
    if model == 3:
        size += f" maxkvar={kw / 5:.5g} minkvar={-kw / 5:.5g}"
        data += [f"kv={kv}", f"vpu={rng.choice([0.8, 1.2])}"]
    else:
        # A rating well off the bus's voltage brings in the behaviour outside the band.
        data.append(f"kv={kv * rng.choice([1, 1, 0.8, 1.3]):.5g}")
    data += circuit.maybe(0.3, "vminpu=0.85") + circuit.maybe(0.3, "vmaxpu=1.15")
    data += circuit.maybe(0.2, "status=fixed") + circuit.maybe(0.4, "balanced=yes")
    data += circuit.maybe(0.2, f"dispmode={rng.choice(['loadlevel', 'price'])} dispvalue=2")
    circuit.new("Generator", [f"phases={phases}"], [size, *data])


@pytest.mark.parametrize("seed", range(60))
def test_random_generators(seed):
    circuit = RandomCircuit(seed)
    for _ in range(circuit.rng.randint(1, 5)):
        add_generator(circuit, circuit.rng.choice(circuit.buses))
    assert_agrees(f"{circuit.script()}\nset genmult={circuit.between(0.5, 1.2)}")
