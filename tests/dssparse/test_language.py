"""The language, statement by statement, against OpenDSS."""

import math

import pytest

import dssflow
from dssflow.dssparse.numbers import read_number
from support import assert_same_voltages, both

FEEDER = """
New Circuit.c basekv=12.47 bus1=s mvasc3=150 mvasc1=120
New LineCode.k nphases=3 r1=0.3 x1=0.6 r0=0.7 x0=1.8 units=km
New LineCode.m nphases=3 units=mi rmatrix=[.4 | .1 .5 | .15 .1 .45] xmatrix=[1 | .4 1.1 | .3 .4 1]
New Line.l bus1=s bus2=b linecode=k length=3 units=km
New Load.one bus1=b kv=12.47 kw=900 pf=0.9
New Load.two bus1=b.2 phases=1 kv=7.2 kw=300 kvar=100
"""
BASES = "Set VoltageBases=[12.47 0.48]\nCalcV"


@pytest.mark.parametrize(
    "text",
    [
        "New Line.p b c k 2\nNew Load.p 3 c 12.47 500 0.8 2",
        "New object=Load.p bus=b kw=500 0.7 5",
        "New Load.p bus1=b k=13 kw=400 p=0.8 mod=5",
        "New Load.p bus1=b\n~ kw=700\nMore pf=0.6\nM model=2",
        "New Load.p like=two bus1=b.3",
        "New Load.p like=two bus1=b.3\n~ kw=900\n~ pf=0.6",
        "New Load.p bus1=b.3\n~ like=two\nkw=900",
        "New Load.p like=two bus1=b.3\nLoad.p.kw=900\n~ pf=0.6",
        "Load.one.kw=(300 2 * 2 ^ sqrt) pf=0.7",
        "Edit Load.one kw=1\ntwo.kw=500\nkvar=400",
        "BatchEdit Load.^t.o$ kw=50",
        "BatchEdit Load..* model=2 pf=0.5",
        "Var @kw=450 @bus=b\nNew Load.p bus1=@bus.1 phases=1 kv=7.2 kw=(@kw 2 /)",
        "Edit Line.l rmatrix=[.4 .1 .1 | .1 .4 .1 | .1 .1 .4]",
        "Edit Line.l switch=yes",
        "Edit Line.l r1=0.2 units=mi",
        "Edit Line.l r1=0.2 linecode=m",
        "Edit Line.l linecode=m units=ft length=9000",
        "Edit Line.l length=60\nSet LongLineCorrection=yes",
        "Edit Line.l units=meter length=4000",
        "Edit Line.l units=feet length=4",
        "Edit Line.l units=meters length=4 linetype=underground",
        "New Capacitor.p conn=delta phases=3 bus1=b",
        "New Reactor.p conn=delta phases=3 bus1=b",
        "New Capacitor.p bus1=b conn=delta conn=wye",
        "New Capacitor.p bus1=b conn=delta\nNew Capacitor.q like=p bus1=s",
        "Edit Load.one model=8 zipv=[0.5 0 0.5] vminpu=-1",
        "Edit Load.one kvar=100 kw=2000",
        "Edit Load.one kw=1200,,pf=0.5",
        "Edit Load.one kw=[1200] , pf=0.5",
        "Edit Load.one enabled=1",
        "Edit Load.missing kw=5",
        "Edit Circuit.c pu=1.1",
        "Set LoadMult=0.4",
        "Set Year=5 %Growth=4",
        "New GrowthShape.g npts=2 year=[1 3] mult=[1.1 1.02]\nLoad.one.growth=g\nSet Year=6",
        "Set LoadModel=admittance LoadMult=0.7",
        "Set CktModel=positive\nNew Line.p bus1=b bus2=c r1=1 x1=2\nNew Load.p bus1=c.1 phases=1",
        "Set AllowDuplicates=yes\nNew Load.one bus1=b kw=400 kv=12.47",
        "New Load.p bus1=b xfkva=500\nSet AllocationFactors=0.9",
        "New LoadShape.s npts=2 mult=[700 900] useactual=yes\nEdit Load.one daily=s",
        "New Vsource.second bus1=b basekv=12.47 pu=1.03 angle=-2 mvasc3=40 mvasc1=30",
        "New Line.island bus1=x bus2=y\nNew Load.island bus1=y",
        "New Load.p bus1=b.1.2.3.4 kw=300\nNew Load.q bus1=b.1.4 phases=1 kv=7.2 kw=20",
        "Edit Vsource.source sequence=negative",
        "New LineCode.n nphases=2 rmatrix=[.4|.1 .5] xmatrix=[1|.4 1] cmatrix=[9|-2 8] kron=yes\n"
        "New Line.p bus1=b.1 bus2=c.1 linecode=n\nNew Load.p bus1=c.1 phases=1 kv=7.2 kw=400",
        "New LineCode.n like=m\nEdit Line.l linecode=n",
        "New Capacitor.p bus1=b cmatrix=[9 | -1 9 | -2 -1 8]",
        "New XfmrCode.x kvs=[12.47 0.48]\nNew Transformer.t xfmrcode=x buses=[b c]\n"
        "New Load.p bus1=c kv=0.48 kw=500",
    ],
)
def test_a_statement_means_what_it_does_in_opendss(text):
    assert_same_voltages(FEEDER, text, BASES)


@pytest.mark.parametrize(
    "edit",
    ["Load.one.kw=2000", "Line.l.length=5", "Load.two.bus1=b.3", "Load.two.enabled=no",
     "Vsource.source.pu=1.04", "New Capacitor.late bus1=b kvar=900", "Load.one.conn=delta"],
)  # fmt: skip
def test_an_edit_after_a_solve_reaches_the_next_one(edit):
    assert_same_voltages(FEEDER, BASES, "Solve", edit)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("4.16 3 sqrt /", 4.16 / math.sqrt(3)),
        ("2, 3 ^ 1 swap -", -7),
        ("30 sin 60 cos + 45 tan +", 2),
        ("1 1 atan2", 45),
        ("pi exp ln sqr inv", math.pi**-2),
        ("100 log10 0.5 asin *", 60),
    ],
)
def test_reverse_polish(text, value):
    assert read_number(text) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Line.l.units=m\nNew Line.copy like=l bus1=b bus2=c", "length unit"),
        ("Set DefaultBaseFrequency=50", "all-zero"),
        ("Set VoltageBases=[7.2]\nCalcV", "1.73 pu"),
        ("Edit Load.one kvar=100 kw=2000", "discards the kvar"),
        ("Edit Load.onne kw=1", "did you mean 'one'"),
        ("Edit Load.one kw=1,,pf=0.5", "pf and all after it are ignored"),
        ("Edit Load.one enabled=1", "counts as no"),
        ("Edit Line.l units=feet", "counts as none"),
        ("New Capacitor.p conn=delta phases=3", "write Phases first"),
        ("New Load.p like=two\n~ kw=9", "goes on editing Load.two"),
        ("Solve daily", "'daily' is ignored"),
        ("Edit Line.l length=1,3", "a decimal mark is a point"),
        ('Edit Line.l length="1,5"', "only the last counts"),
        ("New Transformer.t kvs=[115 12 4]", "give Windings first"),
        ("New LoadShape.s npts=3 mult=[1 2]", "taken as zero"),
    ],
)
def test_a_trap_is_warned_of_at_its_line(text, warning):
    script = FEEDER + text
    with pytest.warns(dssflow.DSSWarning, match=warning) as caught:
        dssflow.loads(script)
    assert caught[0].message.location.line == script.count("\n") + 1


def test_a_zero_reactance_takes_the_default_in_percent():
    circuit = dssflow.loads(FEEDER + "New Transformer.t windings=3 xhl=0 xht=0 xlt=0")
    assert circuit.transformers["t"].xscarray == (7, 35, 30)


def test_redirect_returns_to_its_folder_and_compile_stays(tmp_path):
    (tmp_path / "Sub Dir").mkdir()
    (tmp_path / "Sub Dir" / "Feeder.DSS").write_text(FEEDER)
    for folder, kw in ((tmp_path, 1), (tmp_path / "Sub Dir", 2)):
        (folder / "size.dss").write_text(f"Load.one.kw={kw}")
    for command, kw in (("Redirect", 1), ("Compile", 2)):
        circuit = dssflow.loads(f'{command} "sub dir\\feeder.dss"\nRedirect SIZE')
        assert circuit.loads["one"].kw == kw


@pytest.mark.parametrize(
    "option",
    ["DefaultBaseFrequency=50", "EarthModel=carson", "EventLogDefault=yes", "SeasonRating=yes",
     "SeasonSignal=x", "NumAllocIterations=7", "DemandInterval=yes", "LoadMult=2"],
)  # fmt: skip
def test_the_same_options_outlast_clear(option):
    query = f"Get {option.partition('=')[0]}"
    circuit, engine = both(f"New Circuit.a\nSet {option}\nClear\nNew Circuit.b")
    engine.Text.Command(query)
    assert circuit.run(query).lower() == engine.Text.Result().lower()
