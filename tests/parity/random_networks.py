"""Random circuits with line geometries, cables, autotransformers, faults and switching."""

from parity.random_circuits import SQRT3, RandomCircuit, spec

METRES = {"ft": 0.3048, "m": 1, "in": 0.0254, "cm": 0.01, "mm": 0.001, "kft": 304.8, "km": 1000}
EARTH_MODELS = ["carson", "fullcarson", "deri"]


class RandomNetwork(RandomCircuit):
    def __init__(self, seed):
        super().__init__(seed, controls=False)
        rng = self.rng
        self.lines.append(f"set earthmodel={rng.choice(EARTH_MODELS)}")
        self._geometries = []
        growers = [self._constructed_line] * 5 + [self._autotransformer] * 2
        for _ in range(rng.randint(2, 6)):
            count = len(self.buses)
            rng.choice(growers)(rng.choice(self.buses))
            for bus in self.buses[count:]:
                self._load(bus)
        for add in (self._current_source, self._fault, self._second_source, self._switch):
            bus = rng.choice(self.buses)
            if bus.grounded and rng.random() < 0.4:
                add(bus)

    def _sizes(self, unit, **metres):
        return [f"{name}={size / METRES[unit]:.6g}" for name, size in metres.items()]

    def _conductor(self, kind):
        rng, radius = self.rng, self.between(0.004, 0.012)
        unit, other, per = rng.choice(["in", "cm", "mm"]), rng.choice(["ft", "m"]), "kft"
        ohms = self.between(0.01, 0.3)
        data = rng.choice([[f"rac={ohms}"], [f"rdc={ohms}"], [f"rac={ohms}", f"rdc={ohms * 0.9}"]])
        data += [f"runits={per}", *self.maybe(0.6, "normamps=310")]
        data += rng.choice(
            [
                [*self._sizes(unit, diam=2 * radius), f"radunits={unit}"],
                [*self._sizes(unit, gmrac=0.7 * radius), f"gmrunits={unit}"],
                [
                    *self._sizes(unit, radius=radius),
                    *self._sizes(other, gmrac=0.7 * radius),
                    f"radunits={unit}",
                    f"gmrunits={other}",
                ],
            ]
        )
        data += self.maybe(0.2, *self._sizes(unit, capradius=2 * radius))
        if kind != "wiredata":
            data += self._sizes(unit, inslayer=0.005, diains=0.04, diacable=0.05)
            data += self.maybe(0.5, "epsr=2.9")
        if kind == "cndata":
            data += [f"k={rng.randint(6, 20)}", f"rstrand={self.between(1, 3)}"]
            data += self._sizes(unit, diastrand=0.002)
        if kind == "tsdata":
            data += self._sizes(unit, diashield=0.044, tapelayer=0.0002)
            data += self.maybe(0.5, "tapelap=35")
        return self.new(kind, [], data)

    def _construction(self, phases, neutrals):
        """What a line needs to name a new geometry or spacing."""
        rng, count = self.rng, phases + neutrals
        kind = rng.choice(["wiredata", "wiredata", "cndata", "tsdata"])
        word = {"wiredata": "wire", "cndata": "cncable", "tsdata": "tscable"}[kind]
        cores = [self._conductor(kind) for _ in range(phases)]
        bare = [self._conductor("wiredata") for _ in range(neutrals)]
        unit = rng.choice(["ft", "m", "in", "cm"])
        pitch, height = (0.7, 9) if kind == "wiredata" else (0.15, -1.2)
        x = [round(pitch * (i + self.between(0, 0.3)) / METRES[unit], 4) for i in range(count)]
        h = [round(height * self.between(0.9, 1.1) / METRES[unit], 4) for _ in range(count)]
        counts = [f"nconds={count}", f"nphases={phases}"]
        form = rng.choice(["each", "each", "spacing", "line"])
        if form == "each" or (form == "spacing" and neutrals and kind != "wiredata"):
            rows = [
                f"cond={i + 1} {word if i < phases else 'wire'}={name} x={x[i]} h={h[i]}"
                + f" units={unit}" * (i == 0 or rng.random() < 0.5)
                for i, name in enumerate(cores + bare)
            ]
            return "geometry=" + self.new("LineGeometry", [*counts, *rows, "reduce=yes"])
        spacing = self.new("LineSpacing", counts, [f"x={x}", f"h={h}", f"units={unit}"])
        if kind == "wiredata":
            strung = f"wires=[{' '.join(cores + bare)}]"
        else:
            strung = f"{word}s=[{' '.join(cores)}]" + f" wires=[{' '.join(bare)}]" * bool(bare)
        if form == "line":
            return f"spacing={spacing} {strung}"
        return "geometry=" + self.new(
            "LineGeometry", [*counts, f"spacing={spacing}", strung, "reduce=yes"]
        )

    def _constructed_line(self, parent):
        rng, bus, phases = self.rng, self._add_bus(parent), len(parent.nodes)
        earlier = [text for count, text in self._geometries if count == phases]
        if earlier and rng.random() < 0.4:
            construction = rng.choice(earlier)
        else:
            construction = self._construction(phases, rng.choice([0, 1, 1, 2]))
            self._geometries.append((phases, construction))
        unit = rng.choice(["ft", "kft", "km", "m"])
        metres = self.between(3000, 20000) * parent.kv**2 / parent.kva
        data = [f"bus1={spec(parent, bus.nodes)}", f"bus2={spec(bus, bus.nodes)}", construction]
        data += [*self._sizes(unit, length=metres), f"units={unit}", *self.maybe(0.2, "rho=450")]
        data += self.maybe(0.2, f"earthmodel={rng.choice(EARTH_MODELS)}")
        self.branches.append((self.new("Line", [], data), bus))

    def _autotransformer(self, parent):
        if not parent.grounded:
            return
        rng, phases = self.rng, len(parent.nodes)
        bus = self._add_bus(parent, kv=round(parent.kv * rng.choice([0.5, 0.8, 1.3]), 4))
        sides = [parent, bus]
        if phases == 3 and rng.random() < 0.5:
            sides.append(self._add_bus(parent, kv=4.16, kva=parent.kva / 4, grounded=False))
        if bus.kv > parent.kv:
            sides[:2] = bus, parent
        kvs = [round(each.kv / (SQRT3 if phases == 1 else 1), 5) for each in sides]
        data = [f"buses=[{' '.join(spec(each, each.nodes) for each in sides)}]", f"kvs={kvs}"]
        data += [f"kvas={[round(2 * parent.kva)] * len(sides)}", f"xhx={self.between(3, 6)}"]
        data += ["conns=[s w d] xht=14 xxt=9"] * (len(sides) == 3)
        data += self.maybe(0.5, "%imag=0.5", "%noloadloss=0.1") + self.maybe(0.4, "%loadloss=0.3")
        data += self.maybe(0.4, f"wdg=1 tap={self.between(0.95, 1.05)}")
        data += self.maybe(0.2, "basefreq=55") + self.maybe(0.2, "xrconst=yes")
        name = self.new("AutoTrans", [f"phases={phases}", f"windings={len(sides)}"], data)
        if rng.random() < 0.4:
            winding = sides.index(bus) + 1
            ratio = bus.kv * 1000 / SQRT3 / 120
            relay = [f"transformer={name}", f"winding={winding}", f"ptratio={ratio:.6g}"]
            self.new("RegControl", relay, ["vreg=123", *self.maybe(0.5, "r=2 x=3 ctprim=300")])

    def _current_source(self, bus):
        data = [f"amps={0.02 * bus.kva / bus.kv:.4g}", f"angle={self.between(-180, 180)}"]
        data += self.maybe(0.5, f"sequence={self.rng.choice(['neg', 'zero'])}")
        self.new("Isource", [f"phases={len(bus.nodes)}", f"bus1={spec(bus, bus.nodes)}"], data)

    def _fault(self, bus):
        ohms = self.between(300, 3000) * bus.kv**2 / bus.kva
        forms = [f"bus1={spec(bus, bus.nodes)} phases={len(bus.nodes)} r={ohms:.5g}"]
        if len(bus.nodes) > 1:
            forms.append(f"{spec(bus, bus.nodes[:1])} {spec(bus, bus.nodes[1:2])} r={ohms:.5g}")
            own, mutual = f"{2 / ohms:.5g}", f"{-1 / ohms:.5g}"
            forms.append(f"{spec(bus, bus.nodes[:2])} phases=2 gmatrix=[{own} | {mutual} {own}]")
        self.new("Fault", [self.rng.choice(forms)])

    def _second_source(self, bus):
        if len(bus.nodes) == 3:
            ohms = 2000 * bus.kv**2 / bus.kva
            data = [f"bus1={spec(bus, bus.nodes)}", f"basekv={bus.kv}", f"z1=[{ohms} {3 * ohms}]"]
            self.new("Vsource", data)

    def _switch(self, bus):
        """A spur behind a switch that is opened in one way or another."""
        far = self._add_bus(bus)
        ends = [f"bus1={spec(bus, bus.nodes)}", f"bus2={spec(far, bus.nodes)}"]
        name = self.new("Line", [f"phases={len(bus.nodes)}", "switch=yes"], ends)
        size = [f"kv={bus.kv / SQRT3:.5g}", f"kw={bus.kva / 50:.4g}"]
        for node in bus.nodes:
            self.new("Load", ["phases=1", f"bus1={far.name}.{node}"], size)
        terminal = self.rng.choice([1, 2])
        self.lines.append(
            self.rng.choice(
                [
                    f"open line.{name} {terminal}",
                    f"open line.{name} term={terminal} cond=1",
                    f"disable line.{name}",
                    f"new swtcontrol.s line.{name} {terminal} action=open",
                    f"new fuse.f line.{name} {terminal} ratedcurrent={bus.kva / bus.kv / 300:.4g}",
                    f"new relay.r line.{name} {terminal} state=open",
                ]
            )
        )
