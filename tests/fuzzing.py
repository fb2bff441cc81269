"""Hostile scripts. Whatever they hold, only a DSSError may come out.

`python tests/fuzzing.py SECONDS` runs them for as long as you like.
"""

import random
import sys
import tempfile
import time
import traceback
import warnings
from functools import partial
from pathlib import Path

from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import dssflow
from dssflow.dssparse.command_table import COMMAND_NAMES
from dssflow.dssparse.reports.registry import REPORT_NAMES
from dssflow.model.core.options import Options
from dssflow.model.core.properties import Kind
from dssflow.model.core.registry import element_classes

FEEDER = """
New Circuit.c basekv=12.47 bus1=s mvasc3=200 mvasc1=180
New LoadShape.a npts=3 mult=[0.5 1 0.8]
New TShape.a npts=2 temp=[20 30]
New PriceShape.a npts=2 price=[20 30]
New XYCurve.a npts=3 xarray=[0.5 1 1.5] yarray=[1 0.9 0.2]
New LineCode.a nphases=3 r1=0.3 x1=0.6 units=km
New WireData.a rac=0.3 gmrac=0.02 diam=0.7 runits=mi gmrunits=ft radunits=in
New LineSpacing.a nconds=3 nphases=3 x=[-2 0 2] h=[30 30 30]
New LineGeometry.a nconds=3 nphases=3 spacing=a wires=[a a a]
New Line.a bus1=s bus2=a linecode=a length=2
New Transformer.a buses=[a b] kvs=[12.47 4.16] conns=[delta wye]
New RegControl.a transformer=a winding=2 ptratio=20
New Line.b bus1=b bus2=c geometry=a length=0.2 units=km
New Capacitor.a bus1=c kv=4.16 kvar=100
New CapControl.a element=line.b capacitor=a type=kvar on=150 off=-150
New Load.a bus1=c kv=4.16 kw=300 daily=a
New Generator.a bus1=c kv=4.16 kw=30
New PVSystem.a bus1=c kv=4.16 pmpp=50 kva=55 daily=a
New Storage.a bus1=c kv=4.16 kwrated=20 kwhrated=50
New Monitor.a element=line.a
New EnergyMeter.a element=line.a
Set VoltageBases=[12.47 4.16] Number=2
CalcVoltageBases
"""
# The least that makes an object of these classes valid, so that what follows gets a hearing.
OPENINGS = {
    "invcontrol": "mode=voltvar vvc_curve1=a voltwatt_curve=a",
    "storagecontroller": "element=line.a kwtarget=200",
    "gendispatcher": "element=line.a",
    "sensor": "element=line.a kvbase=12.47",
    "swtcontrol": "switchedobj=line.b",
    "autotrans": "buses=[c d] kvs=[4.16 2]",
    "regulator": "bus1=c bus2=d",
    **dict.fromkeys(["fuse", "relay", "recloser"], "monitoredobj=line.b"),
}
NUMBERS = "0 0 1 1 1 2 3 4 -1 0.5 0.9 7 50 99 1e-9 1e-90 1e90 -1e90 1e9 nan 1o0 (1 0 /)".split(
    " ", 21
)
BUSES = "a b c c d s c.1 c.1.2 c.0 c.1.1.1 c.4 d.3.2.1 .1 c.x c.-1 c.1.2.3.4.5.6".split()
NAMES = "a a a a b none x line.a line.b load.a pvsystem.a storage.a transformer.a monitor.a".split()
FILES = {
    "numbers.csv": b"1,2,3\n2,0.5,1\n3,1,0\n",
    "words.csv": b"a,b\nc;d\n",
    "empty.csv": b"",
    "drawn.csv": b"",
    "floats.bin": bytes(range(48)),
}
NOISE = [*"[](){}\"'=,.|@~!/*\\ \t\x00\u00e9%-", "//", "/*", "..", "file=", "\n"]


def pick(rng, pool, most):
    return [rng.choice(pool) for _ in range(rng.randint(0, most))]


def value(rng, declared):
    kind = declared.kind if rng.random() < 0.93 else rng.choice(list(Kind))
    if kind in (Kind.NUMBERS, Kind.SERIES, Kind.PHASOR):
        from_file = f"({rng.choice(['file', 'sngfile'])}={rng.choice(list(FILES))})"
        return from_file if rng.random() < 0.1 else f"[{' '.join(pick(rng, NUMBERS[:19], 5))} ]"
    if kind is Kind.MATRIX:
        rows = [" ".join(rng.choices(NUMBERS[:18], k=n + 1)) for n in range(rng.randint(1, 4))]
        return f"[{'|'.join(rows)}]"
    pools = {
        Kind.FLAG: ["yes", "yes", "no"],
        Kind.BUS: BUSES,
        Kind.TEXT: NAMES + BUSES,
        Kind.REFERENCE: NAMES,
        Kind.CHOICE: [*declared.choices, "2"],
        **dict.fromkeys([Kind.TEXT_FILE, Kind.SINGLE_FILE, Kind.DOUBLE_FILE], tuple(FILES)),
    }
    lists = {Kind.NAMES: NAMES + BUSES, Kind.REFERENCES: NAMES, Kind.CHOICES: pools[Kind.CHOICE]}
    if kind in lists:
        return f"[{' '.join(pick(rng, lists[kind], 4))} ]"
    return rng.choice(pools.get(kind, NUMBERS))


def assignments(rng, cls):
    return " ".join(f"{each.name}={value(rng, each)}" for each in pick(rng, cls.properties, 4))


def statement(rng):
    name, cls = rng.choice(sorted(element_classes().items()))
    target = f"{name}.{rng.choice('aab')}"
    words = " ".join(pick(rng, NAMES + NUMBERS[:10] + BUSES + list(FILES), 3))
    verb = rng.choice(["Show", "Export"] * 10 + ["Plot"])
    makers = [
        (5, lambda: f"New {target}x {OPENINGS.get(name, '')} {assignments(rng, cls)}"),
        (2, lambda: f"New {target}x like=a {assignments(rng, cls)}"),
        (7, lambda: f"BatchEdit {name}..* {assignments(rng, cls)}"),
        (2, lambda: f"Set {assignments(rng, Options)}"),
        (1, lambda: f"? {target}{rng.choice(['', 'x'])}.{rng.choice(cls.properties).name}"),
        (
            1,
            lambda: (
                f"{rng.choice(['Open', 'Close', 'Disable', 'Select'])} {target} {rng.randint(0, 3)}"
            ),
        ),
        (2, lambda: f"{rng.choice(COMMAND_NAMES)} {words}"),
        (2, lambda: f"{verb} {rng.choice(REPORT_NAMES[verb])} {words}"),
        (
            3,
            lambda: (
                f"Solve mode={rng.choice(['snap', 'daily', 'yearly', 'duty', 'time'])} number=2"
            ),
        ),
    ]
    text = rng.choices([make for _, make in makers], [weight for weight, _ in makers])[0]()
    while rng.random() < 0.08:
        cut = rng.randrange(len(text) + 1)
        text = text[:cut] + rng.choice(NOISE) + text[cut + rng.randint(0, 2) :]
    return text


# A seed for the statements above; free text for the grammar; free text for the value readers;
# and the bytes of a table.
_texts = st.one_of(st.text(max_size=25), st.text("".join(NOISE) + "0129e+ab", max_size=25))
CASES = st.tuples(
    st.integers(0, 2**48),
    st.lists(_texts, max_size=2),
    st.lists(_texts, max_size=2),
    st.one_of(st.binary(max_size=40), st.text('0123,.;\t \n"#e-a', max_size=60).map(str.encode)),
)


def run(folder, seed, lines=(), values=(), table=b""):
    """Run one script, going on after each error as the shell does. Return how many ran well."""
    rng, accepted = random.Random(seed), 0
    for name, data in (FILES | {"drawn.csv": table}).items():
        (folder / name).write_bytes(data)
    statements = [statement(rng) for _ in range(12)] + list(lines)
    for text in values:
        name, cls = rng.choice(sorted(element_classes().items()))
        statements.append(f"New {name}.drawn {rng.choice(cls.properties).name}=({text})")
    rng.shuffle(statements)
    circuit = dssflow.loads(FEEDER, confine=folder)
    steps = [partial(circuit.run, text) for text in statements]
    steps += [circuit.solve, rng.choice([circuit.check, partial(circuit.run, "Save Circuit")])]
    for step in steps:
        try:
            # Honest but long work is not what is sought here.
            circuit.run("Set Number=2 MaxIterations=15 MaxControlIter=10 NumAllocIterations=2")
            step()
            accepted += 1
        except dssflow.DSSError as error:
            str(error)
        except Exception as error:
            error.add_note(f"{step} in {(seed, lines, values, table)}")
            raise
    return accepted


def main(seconds):
    """Print each kind of failure once, and go on."""
    warnings.simplefilter("ignore", dssflow.DSSWarning)
    deadline, kinds, tried = time.monotonic() + seconds, set(), 0

    @settings(max_examples=200, deadline=None, database=None, phases=[Phase.generate])
    @given(CASES)
    def attempt(case):
        nonlocal tried
        tried += 1
        with tempfile.TemporaryDirectory() as folder:
            try:
                run(Path(folder), *case)
            except Exception as error:
                frames = traceback.extract_tb(error.__traceback__)
                own = [each for each in frames if "site-packages" not in each.filename][-1]
                if (place := f"{own.filename}:{own.lineno}") not in kinds:
                    kinds.add(place)
                    print(place, repr(error), *getattr(error, "__notes__", []), flush=True)

    while time.monotonic() < deadline:
        attempt()
    print(f"{tried} scripts, {len(kinds)} kinds of failure")
    return bool(kinds)


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1])))
