"""Whole dynamic runs of generators, against OpenDSS."""

import pytest

from machines import DISTURBANCE, FEEDER, assert_same_run, watched
from support import last_solution, voltage_error

MACHINE = "new generator.g kw=900 pf=0.95 kva=1200 h=0.8 d=3 xdp=0.3 xdpp=0.22"
GENERATOR = f"{MACHINE} bus1=b\n{watched('generator.g')}"
EQUATIONS = """
new dynamicexp.swing nvariables=8 varnames=[speed theta mass pshaft out volts amps reactive]
~ expression=[speed dt = pshaft out - volts sqr 1e-4 * + amps 2 ^ - reactive 0.01 * - \
speed 900 * - mass /; theta dt = speed]
"""


@pytest.mark.parametrize(
    "machine",
    [
        "bus1=b",
        "bus1=b conn=delta",
        "bus1=b balanced=yes xrdp=5",
        "bus1=b model=3 vpu=1 maxkvar=900 minkvar=-900",
        "bus1=b model=7",
        "bus1=b model=7 balanced=yes conn=delta vminpu=0.98",
        "phases=1 bus1=b.1 kv=7.2",
        "phases=1 bus1=b.1 kv=7.2 model=7",
        "phases=1 bus1=b.1.3 kv=12.47 conn=delta",
    ],
)
def test_a_fault_swings_the_rotor(machine):
    assert_same_run(FEEDER, f"{MACHINE} {machine}", watched("generator.g"), DISTURBANCE)


def test_two_machines_carry_an_island_and_are_joined_to_the_grid_again():
    other = "new generator.other bus1=a kw=700 pf=0.9 kva=2000 h=3"
    run = "solve\nsolve mode=dynamic number=2\nopen line.head 1\nsolve number=30"
    circuit, _ = assert_same_run(FEEDER, GENERATOR, other, run, "close line.head 1\nsolve")
    assert circuit.readings("states")["Frequency"][31] < 59.99


def test_a_timed_fault_comes_and_a_recloser_clears_it():
    protection = """
    new line.spur bus1=a bus2=c length=0.5
    new fault.f bus1=c phases=3 r=1 ontime=0.02 temporary=yes
    new recloser.r monitoredobj=line.spur phasetrip=400 phaseinst=900 recloseintervals=[0.03]
    calcvoltagebases
    solve
    solve mode=dynamic stepsize=0.003 number=35
    """
    circuit, engine = assert_same_run(FEEDER, GENERATOR, protection)
    assert len(circuit.events) == len(engine.Solution.EventLog()) >= 4


def test_loads_and_sources_follow_the_class_of_shapes():
    shapes = """
    new loadshape.dip npts=4 sinterval=0.01 mult=(1 0.7 0.9 1.02)
    vsource.source.duty=dip
    load.one.duty=dip
    new isource.i bus1=a amps=20 duty=dip
    solve
    solve mode=dynamic loadshapeclass=duty stepsize=0.003 number=15
    """
    assert_same_run(FEEDER, GENERATOR, shapes)


def test_states_last_through_edits_and_new_nodes_and_end_with_the_mode():
    edits = """
    edit generator.g kw=100 xdpp=0.3 h=9
    new line.spur bus1=b bus2=c
    new load.c bus1=c kw=500 model=2
    solve number=5
    set mode=dynamic
    solve number=5
    """
    circuit, engine = assert_same_run(FEEDER, GENERATOR, DISTURBANCE, edits)
    for command in ("solve mode=snap", "solve mode=dynamic number=3"):
        circuit.run(command)
        engine.Text.Command(command)
        assert voltage_error(last_solution(circuit), engine) < 1e-7


def test_with_loads_as_admittances_each_solve_is_one_iteration():
    run = DISTURBANCE.replace("number=3", "number=3 loadmodel=admittance")
    assert_same_run(FEEDER, f"{MACHINE} bus1=b", "new monitor.states generator.g mode=3", run)


def test_equations_take_the_place_of_the_swing():
    tied = """
    edit generator.g dynamiceq=swing mass=(2 1e3 *) pshaft=P0 out=P theta=Edp volts=VMag
    ~ amps=IMag reactive=Q dynout=[speed theta]
    new generator.plain bus1=a kw=300
    """
    script = FEEDER, EQUATIONS, f"{MACHINE} bus1=b", tied, watched("generator.g"), DISTURBANCE
    assert_same_run(*script, "generator.g.pshaft=5e5\nsolve number=5")
