"""A random session of edits, calls and solves."""

from parity.growing_feeder import GrowingFeeder, Step, script

INTERFACES = {
    "load": "Loads", "line": "Lines", "capacitor": "Capacitors", "generator": "Generators",
    "pvsystem": "PVsystems", "storage": "Storages", "reactor": "Reactors",
    "transformer": "Transformers", "regcontrol": "RegControls", "capcontrol": "CapControls",
    "vsource": "Vsources",
}  # fmt: skip


def call(element, setter, *values, **fields):
    kind, name = element.split(".")
    actions = (f"{INTERFACES[kind]}.Name", name), (f"{INTERFACES[kind]}.{setter}", *values)
    return Step(actions, **fields)


class RandomSession(GrowingFeeder):
    def __init__(self, seed):
        super().__init__(seed)
        self.names.update(vsource=["vsource.source"], loadshape=["loadshape.shop"])
        self.mode, self.opened, self.disabled = "snap", set(), set()

    def add(self):
        kind = self.one_of(*"load load pvsystem pvsystem storage generator capacitor".split())
        return getattr(self, f"new_{self.one_of(kind, kind, kind, 'bus', 'tie')}")()

    def switch(self):
        element = self.rng.choice(self.names["line"][1:] + self.names["capacitor"])
        if self.opened and self.chance(0.6):
            element = self.rng.choice(sorted(self.opened))
        verb = "Close" if element in self.opened else "Open"
        self.opened ^= {element}
        if self.chance(0.5):
            return script(f"{verb} {element} 1")
        return Step((("Circuit.SetActiveElement", element), (f"CktElement.{verb}", 1, 0)))

    def enable(self):
        kinds = "line load pvsystem storage generator capacitor reactor smart shaver".split()
        kinds += ["regcontrol", "capcontrol", "invcontrol", "storagecontroller"]
        every = [each for kind in kinds for each in self.names[kind]]
        element = self.rng.choice([each for each in every[1:] if each not in self.lasting])
        if self.disabled and self.chance(0.5):
            element = self.rng.choice(sorted(self.disabled))
        verb = "Enable" if element in self.disabled else "Disable"
        self.disabled ^= {element}
        if verb == "Enable" and element in self.names["smart"] + self.names["shaver"]:
            return script(f"Enable {element}", warning="while they were disabled", remedy=None)
        return script(f"{verb} {element}")

    def edit(self):
        between, one_of = self.between, self.one_of
        edits = {
            "load": [
                f"kw={between(20, 500)}",
                f"pf={between(0.85, 1)}",
                f"model={one_of(1, 2, 5)}",
            ],
            "pvsystem": [f"irradiance={between(0.1, 1)}", f"kvar={between(-40, 40)}", "pf=0.96"],
            "storage": [f"state={one_of('idling', 'charging', 'discharging')}", "%stored=55"],
            "generator": [f"kw={between(0, 250)}", f"kvar={between(-80, 80)}"],
            "capacitor": [f"kvar={self.size(400)}", f"states=[{one_of(0, 1)}]"],
            "reactor": [f"kvar={between(20, 150)}", "r=4"],
            "transformer": [f"wdg=2 tap={1 + 0.00625 * self.rng.randint(-4, 4)}", "xhl=6.5"],
            "line": ["linecode=trunk units=km", "geometry=pole units=km", "r1=0.2 x1=0.45 c1=9"],
            "regcontrol": [f"vreg={between(119, 125)}", f"tapnum={self.rng.randint(-5, 5)}"],
            "vsource": [f"pu={between(0.98, 1.03)}", f"mvasc3={between(1300, 1600)}", "angle=30"],
            "loadshape": [f"mult={[between(0.3, 1) for _ in range(6)]}"],
            "capcontrol": [f"delay={one_of(5, 40)}"],
            "smart": [f"irradiance={between(0.3, 1)}", f"pmpp={between(200, 400)}"],
            "invcontrol": [f"refreactivepower={one_of('varmax', 'varaval')}"],
            "storagecontroller": [f"kwtarget={between(500, 1500)}"],
        }
        kind = self.rng.choice([kind for kind in edits if self.names[kind]])
        element, text = self.any(kind), self.rng.choice(edits[kind])
        if kind == "line":
            (self.geometric.add if "geometry" in text else self.geometric.discard)(element)
        return script(f"edit {element} {text}")

    def move(self):
        element = self.any(self.one_of("load", "pvsystem", "capacitor"))
        if element in self.lasting:
            return self.setter()
        return script(f"edit {element} bus1={self.rng.choice(self.buses[1:])}")

    def setter(self):
        between, one_of = self.between, self.one_of
        setters = [
            *[("load", "kW", between(20, 500))] * 4,
            ("load", "kvar", between(5, 60)),
            ("load", "PF", between(0.85, 1)),
            ("load", "Model", one_of(1, 2, 5)),
            ("load", "Daily", one_of("day", "shop")),
            ("load", "Vminpu", between(0.85, 0.97)),
            ("pvsystem", "Irradiance", between(0.1, 1)),
            ("pvsystem", "Pmpp", between(10, 200)),
            ("pvsystem", "kvar", between(-30, 30)),
            ("pvsystem", "pf", one_of(0.95, -0.97)),
            ("smart", "Irradiance", between(0.3, 1)),
            ("generator", "kW", between(10, 250)),
            ("generator", "kvar", between(-50, 50)),
            ("generator", "PF", one_of(0.9, -0.95)),
            ("storage", "puSOC", between(0.25, 0.95)),
            ("storage", "State", one_of(-1, 0, 1)),
            ("capacitor", "States", [one_of(0, 1)]),
            ("capacitor", one_of("Open", "Close", "AddStep", "SubtractStep")),
            ("transformer", "Tap", 1 + 0.00625 * self.rng.randint(-3, 3)),
            ("regcontrol", "TapNumber", self.rng.randint(-5, 5)),
            ("regcontrol", "ForwardVreg", between(119, 125)),
        ]
        kind, *rest = self.rng.choice([each for each in setters if self.names[each[0]]])
        # The kvar of a load of 0 kW would leave it a power factor of 0.
        is_kvar = (kind, rest[0]) == ("load", "kvar")
        return call(self.rng.choice(sorted(self.lasting)) if is_kvar else self.any(kind), *rest)

    def option(self):
        if self.chance(0.15):
            return call("vsource.source", "PU", self.between(0.98, 1.03))
        texts = f"loadmult={self.between(0.4, 1.2)}", f"genmult={self.between(0.5, 1)}"
        texts += f"year={self.one_of(0, 1, 4)}", f"hour={self.rng.randrange(24)}"
        return script(self.one_of(*(f"set {text}" for text in texts), "buildy", "reset controls"))

    def change_mode(self):
        self.mode = self.one_of("snap", "daily", "daily", "yearly", "duty", "time")
        step = self.one_of("1h", "3h", "20s" if self.mode in ("duty", "time") else "30m")
        clock = f"stepsize={step} number=1 hour={self.rng.randrange(24)}"
        controls = f" controlmode={self.one_of('off', 'off', 'time', 'static')}" * self.chance(0.3)
        return script(f"set mode={self.mode} {clock}{controls}")

    def quirk(self):
        """What OpenDSS gets wrong, with the script that has it do what was asked."""
        between, load = self.between, self.any("load")
        line, capacitor, reactor = map(self.any, ("line", "capacitor", "reactor"))
        generator, kvar, length = self.any("generator"), between(50, 300), between(0.3, 1.5)
        renewal = "geometry=pole" if line in self.geometric else "rg=0.01805"

        def setter(element, name, value, attribute):
            remedy = (f"edit {element} {attribute}={value}",)
            return call(element, name, value, warning=f"{attribute} by a call", remedy=remedy)

        def late(element, name, value, renewing):
            remedy = (f"edit {element} {renewing}",)
            return script(f"edit {element} {name}={value}", warning=f"new {name} ", remedy=remedy)

        return self.one_of(
            setter(capacitor, "kvar", kvar, "kvar"),
            setter(reactor, "kvar", kvar, "kvar"),
            setter(generator, "Vminpu", between(0.95, 1.04), "VMinpu"),
            setter(generator, "kV", between(11, 14), "kV"),
            setter(load if load in self.lasting else generator, "Vmaxpu", 1.04, "VMaxpu"),
            late(line, "length", length, renewal),
            late(reactor, "BaseFreq", 50, "rp=0"),
            late("transformer.sub", "LeadLag", self.one_of("lead", "lag"), "%imag=0"),
            script("calcvoltagebases", warning="put BuildY here", remedy=("buildy",)),
        )

    def solve(self):
        if self.mode != "snap" and self.chance(0.4):
            # A loop of the user's own, which may edit between the solve and the end of the step.
            between = self.one_of(self.enable, self.switch, self.setter, self.add)()
            finish = self.one_of(("Solution.FinishTimeStep",), "finishtimestep")
            end = Step((finish,))
            if "storage." in str(between.actions):
                end = end._replace(warning="not in the step that ends", remedy=None)
            return [Step((("Solution.SolveSnap",),), solves=True), between, end]
        if self.mode != "snap":
            return [script(f"solve number={self.one_of(1, 1, 2, 5, 12)}", solves=True)]
        calls = self.one_of(["Solve"], ["Solve"], ["Solve"], ["InitSnap", "SolveNoControl"])
        return [Step(tuple((f"Solution.{name}",) for name in calls), solves=True)]

    def steps(self, rounds=12):
        yield self.feeder()
        makers = [self.add, self.setter, self.edit, self.switch, self.enable, self.option]
        makers += [self.change_mode, self.move]
        weights = [4, 5, 4, 2, 2, 1, 2, 0.5]
        if self.chance(0.15):
            makers, weights = [*makers, self.quirk], [*weights, 3]
        for _ in range(rounds):
            for make in self.rng.choices(makers, weights, k=self.one_of(1, 1, 2, 3)):
                yield make()
            yield from self.solve()
