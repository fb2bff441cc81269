"""A random feeder with every kind of control, and the steps that add to it."""

import random
from collections import defaultdict
from typing import NamedTuple

LIBRARY = """
new circuit.edited basekv=69 pu=1.01 bus1=grid mvasc3=1500 mvasc1=1400
new loadshape.day npts=8 interval=3 mult=[0.45 0.5 0.8 0.9 0.85 1 0.95 0.6]
new loadshape.shop npts=6 interval=4 mult=[0.3 0.7 1 0.9 0.6 0.35] qmult=[0.4 0.6 1 0.8 0.7 0.3]
new loadshape.sun npts=8 interval=3 mult=[0.05 0.35 0.8 1 0.7 0.3 0.1 0]
new xycurve.vars npts=6 xarray=[0 0.93 0.99 1.01 1.07 2] yarray=[0.6 0.6 0 0 -0.6 -0.6]
new xycurve.watts npts=4 xarray=[0 1 1.15 2] yarray=[1 1 0.2 0.2]
new linecode.trunk r1=0.19 x1=0.4 r0=0.5 x0=1.3 c1=9 c0=4 units=km
new linecode.cable nphases=3 units=km cmatrix=[60|0 60|0 0 60]
~ rmatrix=[0.5|0.2 0.5|0.18 0.2 0.5] xmatrix=[0.3|0.02 0.26|0.01 0.02 0.3]
new wiredata.acsr rac=0.3 runits=mi gmrac=0.024 gmrunits=ft diam=0.72 radunits=in
new linespacing.arm nconds=3 nphases=3 x=[-4 -1 3] h=[28 28 28] units=ft
new linegeometry.pole nconds=3 nphases=3 spacing=arm wires=[acsr acsr acsr]
new transformer.sub buses=[grid b0] conns=[delta wye] kvs=[69 12.47] kvas=[12000 12000] xhl=6
"""
CONVERGE = "set maxiterations=300 maxcontroliter=300 tolerance=1e-10"


class Step(NamedTuple):
    """Script lines, and calls as ("Loads.kW", 50.0)."""

    actions: tuple
    solves: bool = False
    # Words of the one warning that the step may give, and what then has OpenDSS do as dssflow does.
    warning: str = ""
    remedy: tuple | None = ()  # None where nothing does
    adds_nodes: bool = False


def script(*lines, **fields):
    return Step(lines, **fields)


class GrowingFeeder:
    """Each bus has a load that is never disabled, since OpenDSS fails on a node with none."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.buses, self.names = ["b0"], defaultdict(list)
        self.lasting, self.geometric, self.feeding = set(), set(), set()
        self.names["transformer"].append("transformer.sub")

    def between(self, low, high):
        return round(self.rng.uniform(low, high), 3)

    def chance(self, share):
        return self.rng.random() < share

    def one_of(self, *choices):
        return self.rng.choice(choices)

    def any(self, kind):
        return self.rng.choice(self.names[kind])

    def new(self, kind, text):
        self.names[kind].append(f"{kind}.{kind[0]}{len(self.names[kind])}")
        return f"new {self.names[kind][-1]} {text}"

    def place(self):
        bus = self.rng.choice(self.buses[1:])
        if self.chance(0.3):
            return f"phases=1 bus1={bus}.{self.one_of(1, 2, 3)} kv=7.2"
        return f"phases=3 bus1={bus} kv=12.47" + " conn=delta" * self.chance(0.2)

    def size(self, high):
        """Sweeps begin at zero."""
        return 0 if self.chance(0.06) else self.between(high / 10, high)

    def new_line(self, start, end):
        kind = self.one_of(
            "linecode=trunk", "linecode=cable", "geometry=pole", "r1=0.3 x1=0.5 c1=8"
        )
        line = self.new("line", f"bus1={start} bus2={end} {kind} length={self.between(0.3, 1.5)}")
        if kind == "geometry=pole":
            self.geometric.add(self.names["line"][-1])
        return f"{line} units=km"

    def new_bus(self):
        start, bus, kv = self.rng.choice(self.buses), f"b{len(self.buses)}", 12.47
        if len(self.buses) > 3 and self.chance(0.2):
            bus, kv = f"lv{len(self.names['transformer'])}", 0.48
            text = f"buses=[{start} {bus}] kvs=[12.47 0.48] kvas=[750 750] xhl=5"
            branch = self.new("transformer", text)
        else:
            branch = self.new_line(start, bus)
            self.feeding.add(start)
            self.buses.append(bus)
        load = self.new("load", f"bus1={bus} kv={kv} kw={self.between(50, 400)} pf=0.93 daily=day")
        self.lasting.add(self.names["load"][-1])
        bases = ["calcvoltagebases"] * (bool(self.names["monitor"]) and self.chance(0.6))
        return script(branch, load, *bases, adds_nodes=True)

    def new_tie(self):
        return script(self.new_line(*self.rng.sample(self.buses, 2)))

    def close_ring(self):
        """Most feeders have a second path to every bus, so that most switching strands none."""
        ends = [bus for bus in self.buses[1:] if bus not in self.feeding and self.chance(0.9)]
        return script(*(self.new_line(bus, "b0") for bus in ends))

    def new_load(self):
        law = f"model={self.one_of(1, 1, 2, 3, 5, 6, 7)} daily={self.one_of('day', 'shop')}"
        power = f"kw={self.size(400)} pf={self.between(0.85, 0.99)}"
        return script(self.new("load", f"{self.place()} {power} {law}"))

    def new_pvsystem(self):
        kva = self.size(400)
        power = (
            f"kva={kva} pmpp={kva * self.between(0.5, 0.9):.6g} pf={self.one_of(1, 0.97, -0.95)}"
        )
        return script(self.new("pvsystem", f"{self.place()} {power} daily=sun"))

    def new_storage(self):
        kw = self.size(200)
        rating = f"kwrated={kw} kwhrated={kw * 5:.6g} %stored={self.between(30, 90)}"
        state = self.one_of("idling", "charging", "discharging")
        return script(self.new("storage", f"{self.place()} {rating} state={state}"))

    def new_generator(self):
        power = f"kw={self.size(250)} pf={self.one_of(1, 0.95, -0.95)}"
        law = f"model={self.one_of(1, 1, 2)} daily=shop"
        place = f"bus1={self.rng.choice(self.buses[1:])} kv=12.47"
        return script(self.new("generator", f"{place} {power} {law}"))

    def new_capacitor(self):
        return script(self.new("capacitor", f"{self.place()} kvar={self.size(400)}"))

    def new_reactor(self):
        return script(self.new("reactor", f"{self.place()} kvar={self.between(20, 150)}"))

    def controls(self):
        lines = []
        if self.chance(0.7):
            text = f"transformer=sub winding=2 vreg={self.between(120, 124)} band=2 ptratio=60"
            lines.append(self.new("regcontrol", f"{text} ctprim=500 r=2 x=3"))
        if self.chance(0.6):
            law = self.one_of("voltage ptratio=60 on=120 off=124", "kvar on=500 off=-150")
            lines.append(f"new capacitor.switched bus1={self.buses[-1]} kv=12.47 kvar=300")
            lines.append(self.new("capcontrol", f"capacitor=switched element=line.l0 type={law}"))
        if self.chance(0.5):
            law = self.one_of("mode=voltvar", "mode=voltwatt", "combimode=vv_vw")
            lines += [
                f"new pvsystem.smart{bus} bus1={bus} kv=12.47 kva=450 pmpp=380 daily=sun"
                for bus in self.buses[2:4]
            ]
            listed = " ".join(f"pvsystem.smart{bus}" for bus in self.buses[2:4])
            self.names["smart"] = listed.split()
            curves = "vvc_curve1=vars voltwatt_curve=watts deltaq_factor=0.4 deltap_factor=0.4"
            lines.append(self.new("invcontrol", f"derlist=[{listed}] {law} {curves}"))
        if self.chance(0.5):
            rating = "kv=12.47 kwrated=300 kwhrated=2400 %stored=60"
            self.names["shaver"].append("storage.shaver")
            lines.append(f"new storage.shaver bus1={self.buses[1]} {rating}")
            target = f"kwtarget={self.between(500, 1200)} modecharge=peakshavelow kwtargetlow=400"
            # Over all phases of a transformer, OpenDSS also reads a neutral that it never set.
            text = f"element=transformer.sub monphase=1 elementlist=[shaver] {target}"
            lines.append(self.new("storagecontroller", text))
        return lines

    def feeder(self):
        makers = [self.new_bus] * 5 + [self.close_ring, self.new_tie, self.new_load, self.new_load]
        makers += [self.new_pvsystem, self.new_storage, self.new_generator]
        makers += [self.new_capacitor, self.new_reactor]
        lines = [line for make in makers for line in make().actions] + self.controls()
        lines += [
            self.new("monitor", "element=transformer.sub terminal=2 mode=1 ppolar=no"),
            "set voltagebases=[69 12.47 0.48]",
            "calcvoltagebases",
            CONVERGE,
        ]
        return script(*LIBRARY.strip().splitlines(), *lines, "solve", solves=True)
