"""The CIM exports against OpenDSS's, statement by statement, under the same UUIDs."""

import math
from collections import defaultdict
from pathlib import Path
from xml.etree import ElementTree

import pytest

import dssflow
from reporting import SMALL, case, notes, written
from support import SETTLE, opendss

EVERY_CLASS = """
new circuit.every basekv=69 pu=1.02 angle=30 bus1=hv
new autotrans.auto buses=[hv sub] kvs=[69 34.5] kvas=[9000 9000] %imag=0.5
new transformer.sub windings=3 buses=[sub a.1.2.3.4 tert] conns=[delta wye delta] %noloadloss=0.3
~ kvs=[34.5 12.47 4.16] kvas=[5000 5000 1000] xhl=7 xht=9 xlt=5 %imag=1 wdg=2 rneut=1 xneut=2
new regcontrol.ltc transformer=sub winding=2 reversible=yes revvreg=118 vlimit=128 r=1
new wiredata.acsr gmrac=0.0244 diam=0.721 rac=0.306 runits=mi gmrunits=ft radunits=in normamps=530
new cndata.cn k=13 diastrand=0.064 rstrand=2.8 epsr=2.3 inslayer=0.22 diains=1.06 diacable=1.16
~ rac=0.077 gmrac=0.2 diam=0.573 runits=kft radunits=in gmrunits=in
new tsdata.ts diashield=0.88 tapelayer=0.005 inslayer=0.22 diains=0.82 diacable=1.06 rac=0.18
~ gmrac=0.13 diam=0.368 runits=kft radunits=in gmrunits=in
new linespacing.arm nconds=4 nphases=3 x=[-4 -1 3 0] h=[28 28 28 24] units=ft
new linegeometry.duct nconds=1 nphases=1 cond=1 cncable=cn x=0 h=-1 units=m
new linecode.seq r1=0.3 x1=0.6 r0=0.7 x0=1.9 c1=0 c0=0 units=km
new linecode.triplex nphases=2 rmatrix=[0.4|0.1 0.4] xmatrix=[0.2|0.1 0.2] units=kft
new line.arm bus1=a bus2=b spacing=arm wires=[acsr acsr acsr acsr] length=2 units=km
new line.duct bus1=b.3 bus2=c.3 geometry=duct length=300 units=ft
new line.seq bus1=b bus2=d linecode=seq length=700 units=m
new line.own phases=2 bus1=d.3.1 bus2=e.3.1 rmatrix=[1|0.2 1] xmatrix=[2|1 2] length=0.3 units=mi
new line.fuse phases=1 bus1=d.2 bus2=f.2 switch=yes
new fuse.f line.fuse ratedcurrent=65
new line.breaker bus1=d bus2=g switch=yes
new relay.r line.breaker
new reactor.x bus1=g bus2=h r=0.1 x=1
new xfmrcode.pole phases=1 windings=3 kvs=[7.2 0.12 0.12] kvas=[50 50 50] %noloadloss=0.2 %imag=1
new transformer.pole xfmrcode=pole buses=[f.2 s.1.0 s.0.2]
new transformer.one phases=1 buses=[e.1.3 low.1] conns=[delta wye] kvs=[12.47 0.277] kvas=[25 25]
new line.drop bus1=s.1.2 bus2=home.1.2 linecode=triplex length=50 units=ft
new load.split phases=2 bus1=home.1.2 kv=0.208 kw=8 daily=default numcust=2
new load.across phases=1 bus1=home.1.2 kv=0.24 kw=4 model=4 daily=default
new load.delta phases=1 bus1=e.3.1 conn=delta kw=50 model=5
new load.three bus1=h kw=900 model=2 spectrum=linear
new capacitor.c bus1=d numsteps=2 kvar=[150 150]
new capacitor.one phases=1 bus1=c.3 kv=7.2 kvar=50
new capcontrol.c element=line.seq capacitor=c type=voltage on=118 off=126 ptphase=2 delay=40
new generator.g bus1=d.1 phases=1 kv=7.2 kw=60 pf=0.9 yearly=default
new pvsystem.p bus1=h pmpp=300 kva=330 kvar=40 kvarmax=100 %cutin=5 %cutout=4
new storage.s phases=1 bus1=c.3 kv=7.2 kwrated=30 kwhrated=90 %stored=60 state=charging
set voltagebases=[69 34.5 12.47 4.16 0.48 0.208]
calcvoltagebases
setbusxy b 10.5 -3
"""


def statements(*paths):
    """The values of each attribute, by class, UUID and attribute."""
    found = defaultdict(list)
    for path in paths:
        for resource in ElementTree.parse(path).getroot():
            for each in resource:
                about = resource.tag.partition("}")[2], *resource.attrib.values()
                found[*about, each.tag.partition("}")[2]] += [*each.attrib.values()] or [each.text]
    return dict(found)


def is_same(one, other):
    try:
        return one == other or math.isclose(float(one), float(other), rel_tol=1e-5, abs_tol=1e-15)
    except ValueError:
        return False


def differences(ours, theirs):
    # OpenDSS numbers the two conductors of a secondary from 2.
    for (*about, attribute), values in theirs.items():
        if attribute == "ACLineSegmentPhase.phase" and values[0][-2:] in ("s1", "s2"):
            theirs[*about, "ACLineSegmentPhase.sequenceNumber"][0] = values[0][-1]
    return [
        (key[0], theirs.get((*key[:2], "IdentifiedObject.name")), key[2], mine, other)
        for key in ours | theirs
        for mine, other in [(ours.get(key, []), theirs.get(key, []))]
        if len(mine) != len(other) or not all(map(is_same, mine, other))
    ]


def exported(script, report):
    """A circuit that has read OpenDSS's UUIDs. Both have written the report."""
    opendss(script, SETTLE, f"export {report} file={Path('theirs').resolve()}", "export uuids ids")
    return dssflow.loads(f"{script}{SETTLE}uuids ids\nexport {report} file=ours")


@pytest.mark.parametrize("name", ["every class", "ieee13", "ieee37", "ieee123"])
def test_one_file(name):
    # OpenDSS takes the matrices of a line without a code to be per mile.
    in_miles = "\nline.jumper.units=mi" * (name == "ieee37")
    exported(EVERY_CLASS if " " in name else case(name) + in_miles, "cim100")
    assert differences(statements("ours"), statements("theirs")) == []


def test_fragments():
    exported(EVERY_CLASS, "cim100fragments")
    for profile in ("FUN", "EP", "GEO", "TOPO", "CAT", "SSH", "DYN"):
        ours, theirs = (statements(f"{side}_{profile}.xml") for side in ("ours", "theirs"))
        assert differences(ours, theirs) == []


def test_uuids_are_kept_and_given():
    feeder = "0D9F1A2B-3C4D-4E5F-8A9B-0C1D2E3F4A5B"
    first = dssflow.loads(f"{SMALL}export cim100 fid={feeder} substation=<a&b>\nexport uuids ids")
    text = Path("small_CIM100x.xml").read_text()
    assert f"Circuit.small {{{feeder}}}" in Path("ids").read_text()
    assert ["<a&b>"] in statements(first.files_written[0]).values()
    again = written(dssflow.loads(f"{SMALL}uuids ids"), "export cim100 subs=<a&b>")
    assert again.read_text() == text


def test_charging_and_own_load_models_are_in_si_units():
    added = "line.a.c1=10\nload.b.model=8 zipv=[0.2 0.3 0.5 1 0 0 0.5]\nexport cim100 x"
    dssflow.loads(SMALL + added)
    found = {key[2]: values for key, values in statements("x").items()}
    assert float(*found["ACLineSegment.bch"]) == pytest.approx(3 * 10e-9 * 120 * math.pi)
    assert found["LoadResponseCharacteristic.pConstantCurrent"] == ["30"]


def test_what_is_left_out_is_named():
    said = notes(f"{SMALL}new isource.i bus1=b\nnew line.bare bus1=b bus2=c\nexport cim100")
    assert [note.rpartition(" ")[2] for note in said] == ["bare", "Isource.i"]


def test_a_bad_uuid_is_placed():
    Path("ids").write_text("\nLine.a {nonsense}")
    with pytest.raises(dssflow.ScriptError, match=r"ids:2.*not a UUID"):
        dssflow.loads(f"{SMALL}uuids ids")
