"""Random circuits agree with OpenDSS at harmonics, in every voltage and current."""

import os

import pytest

import dssflow
from harmonic_checks import assert_same_harmonic
from parity.agreement import FLOOR, REFINE, SETTLE, rounding_noise
from parity.random_circuits import RandomCircuit
from parity.random_networks import RandomNetwork
from parity.test_random_generators import add_generator
from parity.test_random_inverters import with_inverters
from support import both

COUNT = int(os.environ.get("DSSFLOW_RANDOM_CIRCUITS", "12"))
HARMONICS = (0.5, 2, 3, 5, 7.5, 13, 25)


def plain(seed):
    return RandomCircuit(seed, controls=False)


def with_generators(seed):
    circuit = plain(seed)
    for _ in range(circuit.rng.randint(1, 4)):
        add_generator(circuit, circuit.rng.choice(circuit.buses))
    return circuit


def with_pv_and_storage(seed):
    return with_inverters(seed, controls=False)[0]


def distortions(circuit):
    """Edits that give each element a spectrum and harmonic data."""
    rng, between, maybe = circuit.rng, circuit.between, circuit.maybe
    points = f"numharm={len(HARMONICS) + 1} harmonic=[1 {' '.join(map(str, HARMONICS))}]"
    for name in "abc":
        sizes = " ".join(str(between(1, 20)) for _ in HARMONICS)
        angles = " ".join(str(between(-180, 180)) for _ in range(len(HARMONICS) + 1))
        yield f"new spectrum.{name} {points} %mag=[100 {sizes}] angle=[{angles}]"
    yield f"edit vsource.source spectrum=a scantype={rng.choice(['pos', 'zero', 'none'])}"
    for line in circuit.script().splitlines():
        words = line.lower().split()
        if len(words) < 2 or words[0] != "new":
            continue
        kind, data = words[1].partition(".")[0], maybe(0.7, f"spectrum={rng.choice('abc')}")
        if kind == "load":
            data += maybe(0.5, f"%seriesrl={rng.choice([0, 100, between(5, 95)])}")
            if "kwh=" not in line and "xfkva=" not in line:  # or OpenDSS has no finite answer
                data += maybe(0.3, f"puxharm={between(0.1, 0.3)} xrharm={between(3, 9)}")
        elif kind == "generator":
            data += maybe(0.5, f"xdpp={between(0.1, 0.4)}")
        elif kind in ("pvsystem", "storage"):
            data += maybe(0.5, f"%r={between(1, 50)} %x={between(5, 50)}")
        elif kind in ("isource", "vsource"):
            data.append(f"scantype={rng.choice(['pos', 'zero', 'none'])}")
        elif kind == "transformer":
            data = maybe(0.3, "xrconst=yes")
        else:
            continue
        yield " ".join(["edit", words[1], *data])
    yield from maybe(0.2, "set neglectloady=yes")


@pytest.mark.parametrize("seed", range(COUNT))
@pytest.mark.parametrize("build", [plain, RandomNetwork, with_generators, with_pv_and_storage])
def test_every_harmonic_agrees_with_opendss(build, seed):
    random = build(seed)
    random.lines += [*distortions(random), *random.maybe(0.2, "set longlinecorrection=yes")]
    circuit, engine = both(random.script(), SETTLE, REFINE)
    # Rounding keeps some circuits from meeting the tight tolerance.
    circuit.run("solve tolerance=1e-7")
    engine("solve tolerance=1e-7")
    if not engine.Solution.Converged():
        with pytest.raises(dssflow.ModelError, match="none has converged"):
            circuit.run("solve mode=harmonic")
        return
    limit = 10 * max(FLOOR, 20 * rounding_noise(circuit))
    for harmonic in HARMONICS:
        command = f"solve mode=harmonic harmonics=[11 {harmonic}]"
        circuit.run(command)
        engine(command)
        assert_same_harmonic(circuit, engine, limit)
