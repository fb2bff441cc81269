"""A seeded generator of small circuits that use every connection, model and way of sizing.

`RandomCircuit(seed)` holds `lines` of script and the `buses` made so far. A test for another
class adds its own statements with `new` and `attachment`, then calls `script()`.
"""

import math
import random
from typing import NamedTuple

SQRT3 = math.sqrt(3)
FEET = {"mi": 5280, "kft": 1000, "km": 3280.84, "m": 3.28084, "ft": 1, "in": 1 / 12}


class Bus(NamedTuple):
    name: str
    kv: float  # line-to-line
    nodes: tuple  # its phases
    kva: float  # how much it can supply
    grounded: bool = True
    neutral: int = 0  # the node of an explicit neutral


class RandomCircuit:
    def __init__(self, seed, *, controls=True):
        self.rng = rng = random.Random(seed)
        self.frequency = rng.choice([60, 60, 50])
        self.lines = ["clear", f"set defaultbasefrequency={self.frequency}"]
        self.buses = []
        self.branches = []  # (line name, the bus it feeds)
        self.levels = set()
        self._count = 0
        self._source()
        growers = [self._line] * 6 + [self._transformer] * 2
        growers += [self._service, self._open_delta, self._series_device, self._four_wire]
        for _ in range(rng.randint(2, 9)):
            rng.choice(growers + [self._regulator] * controls)(rng.choice(self.buses))
        for _ in range(rng.choice([0, 0, 1, 2])):
            self._loop()
        for bus in self.buses:
            for _ in range(rng.choice([0, 1, 1, 2])):
                self._load(bus)
            if rng.random() < 0.25:
                self._capacitor(bus, controls)
            if rng.random() < 0.15:
                self._reactor(bus)

    def script(self):
        bases = " ".join(f"{kv:.6g}" for kv in sorted(self.levels))
        return "\n".join([*self.lines, f"set voltagebases=[{bases}]", "calcv"])

    def between(self, low, high):
        return float(f"{self.rng.uniform(low, high):.5g}")

    def maybe(self, chance, *assignments):
        return list(assignments) if self.rng.random() < chance else []

    def name(self, prefix):
        self._count += 1
        return f"{prefix}{self._count}"

    def new(self, kind, first, shuffled=()):
        """Add an element. `first` keeps its order; a `shuffled` entry may hold several items."""
        shuffled = list(shuffled)
        self.rng.shuffle(shuffled)
        name = self.name(kind[:2].lower())
        separator = self.rng.choice([" ", " ", ", ", "\t"])
        self.lines.append(f"New {kind}.{name} " + separator.join([*first, *shuffled]))
        return name

    def attachment(self, bus):
        """Phases, bus1, conn and kV of a device that suits this bus."""
        rng = self.rng
        nodes = rng.sample(bus.nodes, rng.randint(1, len(bus.nodes)))
        if len(nodes) > 1 and (not bus.grounded or rng.random() < 0.4):
            phases = 1 if len(nodes) == 2 else rng.choice([2, 3, 3])
            return phases, spec(bus, nodes), "delta", bus.kv
        if not bus.grounded:
            return 1, spec(bus, bus.nodes[:2]), "delta", bus.kv
        kv = bus.kv / SQRT3 if len(nodes) == 1 else bus.kv
        return len(nodes), spec(bus, [*nodes, bus.neutral]), "wye", round(kv, 5)

    def _add_bus(self, parent, **changes):
        bus = parent._replace(name=self.name("b"), **{"neutral": 0, **changes})
        self.buses.append(bus)
        self.levels.add(bus.kv)
        return bus

    def _source(self):
        rng, kv = self.rng, self.rng.choice([4.16, 11, 12.47, 24.9, 34.5])
        mva, x = self.between(80, 400), self.between(0.003, 0.01) * kv**2
        amps = mva * 1000 / SQRT3 / kv
        z1, z0 = f"[{x / 5:.5g} {x:.5g}]", f"[{x / 2:.5g}, {2 * x:.5g}]"
        strength = rng.choice(
            [
                [f"mvasc3={mva}", f"mvasc1={mva * self.between(0.6, 1.1):.5g}"],
                [f"mvasc3={mva}", f"mvasc1={mva:.5g}", "x1r1=7", "x0r0=2.5"],
                [f"isc3={amps:.5g}", f"isc1={amps * self.between(0.6, 1.1):.5g}"],
                [f"r1={x / 4:.5g}", f"x1={x:.5g}", f"r0={x / 2:.5g}", f"x0={3 * x:.5g}"],
                [f"z1={z1}", *self.maybe(0.6, f"z0={z0}"), *self.maybe(0.4, f"z2={z0}")],
                ["puz1=[0.1 0.5]", *self.maybe(0.5, "puz0=[0.2 0.9]"), "basemva=80"],
                ["model=ideal", *self.maybe(0.5, "puzideal=[0.001 0.01]")],
            ]
        )
        settings = [f"basekv={kv}", f"pu={self.between(0.97, 1.06)}", "bus1=src", *strength]
        settings += self.maybe(0.4, f"angle={self.between(-60, 60)}")
        rng.shuffle(settings)
        self.lines.append("New Circuit.random " + " ".join(settings))
        self.buses.append(Bus("src", kv, (1, 2, 3), 2500))
        self.levels.add(kv)

    def _matrices(self, order, ohms):
        def triangle(own, mutual):
            rows = [
                [self.between(0.8, 1.2) * (own if i == j else mutual) for j in range(i + 1)]
                for i in range(order)
            ]
            return "[" + " | ".join(" ".join(f"{x:.5g}" for x in row) for row in rows) + "]"

        return [
            f"rmatrix={triangle(ohms, ohms / 4)}",
            f"xmatrix={triangle(2 * ohms, ohms / 2)}",
            *self.maybe(0.7, f"cmatrix={triangle(10, -2)}"),
        ]

    def _sequence_values(self, ohms):
        values = [
            f"r1={ohms:.5g}",
            f"x1={2 * ohms:.5g}",
            f"r0={3 * ohms:.5g}",
            f"x0={5 * ohms:.5g}",
        ]
        return values + self.rng.choice([[], ["c1=12", "c0=5"], ["b1=4", "b0=2"]])

    def _impedance(self, bus, order):
        """Assignments that give a line about one percent of impedance."""
        rng, length = self.rng, self.between(0.3, 2)
        ohms = self.between(1, 6) * bus.kv**2 / bus.kva
        form = rng.choice(["code", "code", "own", "own", "switch"])
        if form == "switch":
            return [f"phases={order}", "switch=yes", *self.maybe(0.5, "r1=0.1 r0=0.1 x1=0 x0=0")]
        unit, other = rng.choice(["mi", "kft", "km"]), rng.choice(list(FEET))
        data = self._matrices(order, ohms) if rng.random() < 0.5 else self._sequence_values(ohms)
        rng.shuffle(data)
        if form == "own":
            frequency = self.maybe(0.2, "basefreq=55")
            return [f"phases={order}", *frequency, *data, f"length={length}", f"units={unit}"]
        data += [f"units={unit}", *self.maybe(0.2, "rg=0.03 xg=0.2 rho=300")]
        code = self.new("LineCode", [f"nphases={order}", *self.maybe(0.3, "basefreq=60")], data)
        sized = [f"linecode={code}", f"length={length * FEET[unit] / FEET[other]:.5g}"]
        sized.append(f"units={other}")
        rng.shuffle(sized)
        return sized

    def _line(self, parent):
        fewest = 1 if parent.grounded else 2
        count = max(fewest, min(len(parent.nodes), self.rng.choice([1, 2, 3, 3, 3])))
        nodes = self.rng.sample(parent.nodes, count)
        bus = self._add_bus(parent, nodes=tuple(nodes))
        ends = [f"bus1={spec(parent, nodes)}", f"bus2={spec(bus, nodes)}"]
        name = self.new("Line", [" ".join(self._impedance(parent, count))], ends)
        self.branches.append((name, bus))

    def _four_wire(self, parent):
        if not parent.grounded:
            return
        bus = self._add_bus(parent, neutral=4)
        ohms = 3 * parent.kv**2 / parent.kva
        ends = [f"bus1={spec(parent, [*parent.nodes, 0])}", f"bus2={spec(bus, [*bus.nodes, 4])}"]
        order = len(parent.nodes) + 1
        self.new("Line", [f"phases={order}"], self._matrices(order, ohms) + ends)
        if self.rng.random() < 0.5:
            self.new("Reactor", ["phases=1", f"bus1={bus.name}.4"], ["r=15", "x=0.5"])

    def _loop(self):
        """A second path beside an existing line."""
        if self.branches:
            name, bus = self.rng.choice(self.branches)
            original = next(line for line in self.lines if f"Line.{name} " in line)
            start = original.split("bus1=")[1].split()[0].rstrip(",")
            middle = self._add_bus(bus)
            for ends in (
                (start, spec(middle, bus.nodes)),
                (spec(b, bus.nodes) for b in (middle, bus)),
            ):
                buses = [f"bus{end}={text}" for end, text in enumerate(ends, 1)]
                self.new("Line", [" ".join(self._impedance(bus, len(bus.nodes)))], buses)

    def _nameplate(self, windings):
        pairs = windings * (windings - 1) // 2
        reactances = [self.between(4, 5.5) for _ in range(pairs)]
        if windings > 3 or self.rng.random() < 0.3:
            data = [f"xscarray={reactances}"]
        else:
            names = self.rng.choice([("xhl", "xht", "xlt"), ("x12", "x13", "x23")])
            data = [f"{name}={x}" for name, x in zip(names, reactances, strict=False)]
        resistances = [self.between(0.2, 0.8) for _ in range(windings)]
        data += self.rng.choice([[], ["%loadloss=1.1"], [f"%rs={resistances}"]])
        data += self.maybe(0.4, "%noloadloss=0.2") + self.maybe(0.4, "%imag=0.8")
        return data + self.maybe(0.3, f"ppm_antifloat={self.between(1, 20)}")

    def _transformer(self, parent):
        if len(parent.nodes) < 3:
            return
        rng, count = self.rng, self.rng.choice([2, 2, 2, 3, 4])
        kva = round(parent.kva * 0.6)
        conns = [rng.choice(["wye", "delta"]) if parent.grounded else "delta"]
        conns += [rng.choice(["wye", "delta"]) for _ in range(count - 1)]
        buses, specs, neutrals = [parent], [spec(parent, parent.nodes)], []
        for winding, conn in enumerate(conns[1:], 2):
            kv = rng.choice([0.48, 4.16, 13.8, 24.9])
            bus = self._add_bus(
                parent, kv=kv, nodes=(1, 2, 3), kva=kva / count, grounded=conn == "wye"
            )
            buses.append(bus)
            has_impedance = conn == "wye" and rng.random() < 0.3
            specs.append(bus.name + ".1.2.3.4" * has_impedance)
            ohms = rng.choice([0, 5 * kv**2 / kva])
            neutrals += [f"wdg={winding} rneut={ohms:.5g} xneut={ohms / 2:.5g}"] * has_impedance
        kvs, taps = [bus.kv for bus in buses], [self.between(0.97, 1.03) for _ in buses]
        kvas = [kva, *(round(kva * rng.choice([1, 0.5])) for _ in buses[1:])]
        if rng.random() < 0.5:
            windings = [f"conns=[{' '.join(conns)}]", f"kvs={kvs}", f"kvas={kvas}", f"taps={taps}"]
        else:
            each = enumerate(zip(conns, kvs, kvas, taps, strict=True), 1)
            windings = [f"wdg={w} conn={c} kv={v} kva={s} tap={t}" for w, (c, v, s, t) in each]
        data = windings + neutrals + self._nameplate(count)
        own = [f"buses=[{' '.join(specs)}]", *self.maybe(0.3, "leadlag=lead")]
        if rng.random() < 0.3:
            code = self.new("XfmrCode", [f"windings={count}"], data)
            self.new("Transformer", [f"xfmrcode={code}"], own)
        else:
            self.new(
                "Transformer", [f"windings={count}"], data + own + self.maybe(0.2, "basefreq=55")
            )

    def _primary(self, parent):
        """The nodes and kV of a single-phase winding."""
        if parent.grounded:
            return [self.rng.choice(parent.nodes), 0], round(parent.kv / SQRT3, 5)
        return parent.nodes[:2], parent.kv

    def _service(self, parent):
        """A centre-tapped transformer with a load on each half and one across both."""
        name, (nodes, kv) = self.name("s"), self._primary(parent)
        kva = round(min(50, parent.kva / 5), 2)
        data = [f"buses=[{spec(parent, nodes)} {name}.1.0 {name}.0.2]", f"kvs=[{kv} 0.12 0.12]"]
        self.new("Transformer", ["phases=1 windings=3"], [*data, f"kva={kva}", *self._nameplate(3)])
        self.levels.add(0.208)
        for nodes, kv in (("1", 0.12), ("2", 0.12), ("1.2", 0.24)):
            size = f"kw={self.between(0.05, 0.3) * kva:.4g}"
            self.new("Load", [], ["phases=1", f"bus1={name}.{nodes}", f"kv={kv}", size])

    def _open_delta(self, parent):
        if len(parent.nodes) < 3:
            return
        kva = round(parent.kva / 4)
        bus = self._add_bus(parent, kv=0.48, nodes=(1, 2, 3), kva=kva, grounded=False)
        if self.rng.random() < 0.3:
            data = [f"buses=[{parent.name}.1.2.3 {bus.name}.1.2.3]", "conns=[delta delta]"]
            data += [f"kvs=[{parent.kv} 0.48]", f"kvas=[{kva} {kva}]"]
            self.new("Transformer", ["phases=2"], data + self._nameplate(2))
            return
        is_open_wye = parent.grounded and self.rng.random() < 0.5
        kv = round(parent.kv / SQRT3, 5) if is_open_wye else parent.kv
        for first, second in ((1, 2), (2, 3)):
            primary = spec(parent, [first, 0 if is_open_wye else second])
            data = [f"buses=[{primary} {bus.name}.{first}.{second}]", f"kvs=[{kv} 0.48]"]
            self.new("Transformer", ["phases=1"], [*data, f"kva={kva}", *self._nameplate(2)])

    def _regulator(self, parent):
        if not parent.grounded:
            return
        rng, bus = self.rng, self._add_bus(parent)
        is_ganged = len(parent.nodes) == 3 and rng.random() < 0.5
        ratio = round(parent.kv * 1000 / SQRT3 / 120, 4)
        for nodes in [parent.nodes] if is_ganged else [[node] for node in parent.nodes]:
            kv = parent.kv if is_ganged else round(parent.kv / SQRT3, 5)
            data = [f"buses=[{spec(parent, nodes)} {spec(bus, nodes)}]", f"kvs=[{kv} {kv}]"]
            unit = self.new("Transformer", [f"phases={len(nodes)}"], [*data, "kva=5000", "xhl=0.1"])
            amps = f"ctprim={parent.kva / parent.kv:.4g}"
            relay = [f"vreg={self.between(117, 126)}", f"band={self.between(1.5, 3)}", amps]
            relay += rng.choice([[], ["r=2", "x=4"], ["ldc_z=3"], [f"bus={spec(bus, nodes[:1])}"]])
            relay += self.maybe(0.3, f"delay={rng.randint(5, 60)}") + self.maybe(0.2, "vlimit=127")
            relay += self.maybe(0.2, "maxtapchange=2") + self.maybe(0.15, "reversible=yes")
            # With a remote bus OpenDSS measures one phase, and a second reads stale memory.
            is_local = not any(item.startswith("bus=") for item in relay)
            relay += self.maybe(
                0.5 * is_ganged * is_local, f"ptphase={rng.choice(['2', 'max', 'min'])}"
            )
            self.new("RegControl", [f"transformer={unit} winding=2 ptratio={ratio}"], relay)

    def _series_device(self, parent):
        bus, order = self._add_bus(parent), len(parent.nodes)
        ohms = round(8 * parent.kv**2 / parent.kva, 6)
        first = [
            f"phases={order}",
            f"bus1={spec(parent, bus.nodes)}",
            f"bus2={spec(bus, bus.nodes)}",
        ]
        forms = [
            [f"r={ohms / 5:.5g}", f"x={ohms}", *self.maybe(0.4, f"rp={ohms * 30:.5g}")],
            [f"z=[{ohms / 5:.5g} {ohms}]"],
            [f"lmh={ohms * 3:.5g}", f"r={ohms / 5:.5g}"],
            [f"z1=[{ohms / 5:.5g} {ohms}]", *self.maybe(0.5, f"z0=[{ohms} {ohms * 3:.5g}]")],
            self._matrices(order, ohms)[:2] + self.maybe(0.4, "parallel=yes"),
        ]
        if self.rng.random() < 0.2:
            self.new("Capacitor", first, [f"cuf={3000 / ohms:.5g}"])
        else:
            self.new("Reactor", first, self.rng.choice(forms))

    def _load(self, bus):
        rng = self.rng
        phases, bus1, conn, kv = self.attachment(bus)
        kw = self.between(0.01, 0.05) * bus.kva * phases
        pf = f"pf={self.between(0.75, 1) * rng.choice([1, 1, -1])}"
        size = rng.choice(
            [
                [f"kw={kw:.5g}", pf],
                [f"kw={kw:.5g}", f"kvar={kw * self.between(-0.3, 0.7):.5g}"],
                [f"kva={kw:.5g}", pf],
                [f"xfkva={2 * kw:.5g}", pf, *self.maybe(0.5, "allocationfactor=0.4")],
                [f"kwh={kw * 200:.5g}", pf, *self.maybe(0.5, "kwhdays=28", "cfactor=3")],
            ]
        )
        model = rng.randint(1, 8)
        data = [f"phases={phases}", f"bus1={bus1}", f"conn={conn}", f"model={model}", *size]
        # A rating well off the bus's voltage brings in the behaviour outside the band.
        data.append(f"kv={kv * rng.choice([1, 1, 1, 0.88, 1.15, 1.5, 2.4]):.5g}")
        data += [f"zipv=[0.2 0.3 0.5 0.6 -0.2 0.6 {rng.choice([0, 0.6, 0.87])}]"] * (model == 8)
        data += self.maybe(0.5, "cvrwatts=0.7", "cvrvars=3") + self.maybe(0.3, "vminpu=0.85")
        data += self.maybe(0.3, "vmaxpu=1.1") + self.maybe(0.2, "vlowpu=0.7")
        self.new("Load", [], data + self.maybe(0.2, f"status={rng.choice(['fixed', 'exempt'])}"))

    def _capacitor(self, bus, controls):
        rng = self.rng
        phases, bus1, conn, kv = self.attachment(bus._replace(neutral=0))
        kvar = self.between(0.01, 0.04) * bus.kva
        steps = rng.choice([1, 1, 3])
        microfarads = kvar / kv**2
        ohms = 1000 * kv**2 / kvar
        size = rng.choice([f"kvar={kvar:.5g}", f"kvar={kvar:.5g}", f"cuf={microfarads:.5g}"])
        size += rng.choice(["", "", f" r={ohms / 100:.4g} xl={ohms / 30:.4g}", " harm=4.7"])
        size += f" numsteps={steps}" + rng.choice(["", " states=[1 1 0]"]) * (steps > 1)
        name = self.new(
            "Capacitor", [f"phases={phases}"], [f"bus1={bus1}", f"conn={conn}", f"kv={kv}", size]
        )
        feeders = [line for line, fed in self.branches if fed is bus and len(fed.nodes) == phases]
        if controls and feeders:
            ratio = bus.kv * 1000 / (120 if conn == "delta" else 120 * SQRT3)
            amps = bus.kva / bus.kv / 60
            setting = rng.choice(
                [
                    f"type=voltage on={self.between(112, 118)} off={self.between(120, 126)}",
                    f"type=kvar on={3 * kvar:.4g} off={-kvar / 4:.4g}",
                    f"type=current on={amps / 4:.4g} off={amps / 30:.4g} ctphase=max",
                    "type=pf on=0.6 off=-0.97",
                    "type=time on=8 off=17",
                ]
            )
            relay = [f"element=line.{feeders[0]}", "terminal=2", f"capacitor={name}", setting]
            self.new("CapControl", [f"ptratio={ratio:.5g}"], relay)

    def _reactor(self, bus):
        phases, bus1, conn, kv = self.attachment(bus._replace(neutral=0))
        kvar = self.between(0.005, 0.02) * bus.kva
        data = [f"bus1={bus1}", f"conn={conn}", f"kv={kv}", f"kvar={kvar:.5g}"]
        self.new(
            "Reactor", [f"phases={phases}"], data + self.maybe(0.4, f"r={kv**2 / kvar * 20:.4g}")
        )


def spec(bus, nodes):
    return ".".join([bus.name, *map(str, nodes)])
