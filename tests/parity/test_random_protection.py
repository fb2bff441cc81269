"""Fuses, reclosers, relays, switch controls and timed faults act when OpenDSS's do."""

import os
import random

import pytest

import dssflow
from support import last_solution, opendss, voltage_error

COUNT = int(os.environ.get("DSSFLOW_RANDOM_CIRCUITS", "40"))
FEEDER = """
new circuit.protected basekv=12.47 bus1=s mvasc3=150 mvasc1=130
new line.a s a length=2 units=km r1=0.2 x1=0.4 r0=0.5 x0=1.2
new line.b a b length=3 units=km r1=0.3 x1=0.4 r0=0.6 x0=1.2
new line.c a.2 c.2 phases=1 length=2 units=km r1=0.6 x1=0.5
new load.a bus1=a kw=900 model=2
new load.b bus1=b kw=1500 model=2
new load.c bus1=c.2 phases=1 kv=7.2 kw=300 model=2
set voltagebases=[12.47] eventlogdefault=yes
calcv
"""


def device(rng, name):
    def maybe(*texts):
        return " ".join(text for text in texts if rng.random() < 0.3)

    line = rng.choice("abc")
    place = f"{name} line.{line} {rng.choice([1, 1, 2])} "
    amps = rng.choice([30, 90, 200, 400])
    cycle = maybe("shots=2", "recloseintervals=[0.31 0.73]", "reset=1.13", "phaseinst=1500")
    cycle += " " + maybe(f"groundtrip={amps / 2}", "groundinst=900", "delay=0.117")
    relay = f"new relay.{place} type="
    breaker = maybe("breakertime=0.053")
    makers = [
        f"new fuse.{place} ratedcurrent={amps / 2} " + maybe("fusecurve=klink", "delay=0.21"),
        f"new recloser.{place} phasetrip={amps} groundtrip={amps} {cycle} "
        + maybe("numfast=2", "groundfast=a grounddelayed=d", "tdphfast=1.7", "tdphdelayed=0.3"),
        f"{relay}current phasecurve=very_inv phasetrip={amps} groundtrip={amps} {cycle} {breaker} "
        + maybe("groundcurve=mod_inv", "tdphase=0.4"),
        f"{relay}voltage kvbase={7.2 if line == 'c' else 12.47} undervoltcurve=uv1547 {breaker} "
        + maybe("overvoltcurve=ov1547", "recloseintervals=[0.43 0.61]"),
        f"{relay}reversepower phaseinst=100 delay=0.113 {breaker}",
        f"{relay}distance z1mag=3 z0mag=8 delay=0.113 {breaker} "
        + maybe("distreverse=y", "shots=2"),
        f"{relay}doc doc_tripsettinglow=5 delay=0.087 {breaker} "
        + maybe("doc_tiltanglelow=95", "doc_tripsettinghigh=90", "doc_delayinner=0.41")
        + " "
        + maybe("doc_tripsettingmag=300", "doc_p1blocking=no", "doc_tiltanglehigh=97", "shots=2"),
        f"new swtcontrol.{place} delay=0.77 "
        + rng.choice(["action=open", "normal=open", "state=open action=close", "action=o lock=y"]),
    ]
    if line != "c":
        makers.append(f"{relay}46 46baseamps={amps} 46isqt=7 delay={rng.choice([0, 0.113])}")
        makers.append(f"{relay}47 kvbase=12.47 47%pickup=4 delay=0.113 {breaker}")
    return rng.choice(makers)


def scenario(seed):
    rng = random.Random(seed)
    mode = rng.choice(["static", "event", "time", "time", "time"])
    lines = [device(rng, f"d{index}") for index in range(rng.randint(1, 2))]
    place = rng.choice(["b.1", "c.2", "b phases=3", "a.1 a.3"])
    timing = f"ontime=0.26 temporary={rng.choice('yn')}" * (mode != "static")
    lines.append(f"new fault.f {place} r={rng.choice([0.01, 3, 20])} {timing}")
    lines.append("set maxcontroliter=100 maxiterations=50 tolerance=1e-9")
    if mode == "time":
        # Choosing a mode resets the controls, so they come after it half the time.
        start = "set mode=duty stepsize=0.05 number=100"
        lines.insert(rng.choice([0, len(lines)]), start)
    else:
        lines.append(f"set controlmode={mode} sec=0.3")
    return [FEEDER, *lines, "solve", "solve", rng.choice(["reset", "set loadmult=0.9"]), "solve"]


def events(engine):
    rows = [
        [part.partition("=")[2].strip() for part in row.split(", ", 4)]
        for row in engine.Solution.EventLog()
    ]
    return sorted((round(float(sec), 2), name.lower(), what) for _, sec, _, name, what in rows)


@pytest.mark.parametrize("seed", range(COUNT))
def test_devices_act_as_in_opendss(seed):
    script = "\n".join(scenario(seed))
    circuit, engine = dssflow.loads(script), opendss(script)
    ours = sorted(
        (round(each.sec, 2), each.element.lower().strip(), each.action)
        for each in circuit._interpreter.simulation.context.events
        if each.action != "RESETTING"
    )
    assert ours == [each for each in events(engine) if each[2] != "RESETTING"]
    assert voltage_error(last_solution(circuit), engine) < 1e-7


@pytest.mark.parametrize(
    "device",
    [
        "fuse.f line.c ratedcurrent=30",
        "recloser.r line.b phasetrip=100 shots=2",
        "relay.r line.a type=voltage kvbase=13.6 undervoltcurve=uv1547",
    ],
)
@pytest.mark.parametrize("control", ["static", "time"])
def test_an_overload_late_in_a_series_is_caught(device, control):
    shape = f"new loadshape.s npts=200 mult={[1] * 150 + [2.5] * 50}\nbatchedit load..* yearly=s"
    run = f"solve mode=yearly number=200 controlmode={control} tolerance=1e-9 maxcontroliter=50"
    script = "\n".join([FEEDER, shape, f"new {device}", run])
    circuit, engine = dssflow.loads(script), opendss(script)
    hours = [each.hour for each in circuit._interpreter.simulation.context.events]
    theirs = [row for row in engine.Solution.EventLog() if "RESETTING" not in row]
    assert hours[0] >= 151
    assert hours == [int(row.split(",")[0].removeprefix("Hour=")) for row in theirs]
    assert voltage_error(last_solution(circuit), engine) < 1e-7
