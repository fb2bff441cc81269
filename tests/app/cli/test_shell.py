import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import dssflow
from dssflow.cli.completion import completions
from support import CASES

SHELL = [sys.executable, "-m", "dssflow", "shell"]


@pytest.fixture(scope="module")
def interpreter():
    circuit = dssflow.load(CASES / "ieee13.dss")
    circuit.run("edit load.671")
    return circuit._interpreter


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("calcv", ["CalcVoltageBases "]),
        ("new linec", ["LineCode."]),
        ("new cir", ["Circuit."]),
        ("new circuit.a basek", ["BasekV="]),
        ("edit load.675", ["Load.675a ", "Load.675b ", "Load.675c "]),
        ("ed Load.671 kW=5 kva", ["kVA=", "kvar="]),
        ("new object=line.a len", ["Length="]),
        ("new load.a conn=d", ["delta"]),
        ("new load.a bus1=68", ["680", "684"]),
        ("new load.a daily=d", ["default"]),
        ("new monitor.m element=capacitor.cap1", ["Capacitor.cap1 "]),
        ("~ vmi", ["VMinEmerg=", "VMinNorm=", "VMinpu="]),
        ("load.671.kwhd", ["Load.671.kWhDays="]),
        ("load.671.enabled=", ["no", "yes"]),
        ("? line.650632.len", ["Line.650632.Length"]),
        ("set loadmu", ["LoadMult="]),
        ("solve mode=dai", ["daily"]),
        ("redirect ieee1", ["ieee123.dss", "ieee13.dss"]),
        ("export seqv", ["SeqVoltages "]),
        ("nonsense ", []),
        ("edit nothing.a ", []),
        ("redirect nowhere/", []),
    ],
)
def test_completion(interpreter, line, expected):
    assert completions(interpreter, line) == expected


def test_no_start_of_a_statement_breaks_completion(interpreter):
    for line in ('new "load.a b" kw=(1 2 +) = , x.y.z=.', "? ... ", "= ~ a.=", "help \0 !"):
        for end in range(len(line) + 1):
            assert isinstance(completions(interpreter, line[:end]), list)


def test_piped_statements_go_on_after_an_error():
    text = b"new circuit.a\nnew lod.b\n\xff\nsolve\n? vsource.source.basekv\nquit\nget mode\n"
    done = subprocess.run(SHELL, input=text, capture_output=True, timeout=120)
    assert done.returncode == 0
    assert done.stdout.decode().splitlines()[-2:] == ["converged in 2 iterations", "115"]
    assert b"did you mean 'Load'" in done.stderr


@pytest.mark.skipif(
    not shutil.which("setsid") or sys.platform != "linux",
    reason="needs a terminal with GNU readline",
)
def test_at_a_terminal():
    import pty
    import select

    history = Path("history").absolute()
    history.write_text("get loadmult\n")
    environment = os.environ | {"DSSFLOW_HISTORY": str(history), "TERM": "xterm", "INPUTRC": ""}
    master, slave = pty.openpty()
    shell = subprocess.Popen(
        ["setsid", "--ctty", "--wait", *SHELL, CASES / "ieee13.dss"],
        stdin=slave, stdout=slave, stderr=slave, env=environment,
        # A test run in the background inherits an ignored Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )  # fmt: skip

    def exchange(keys, expected):
        os.write(master, keys.encode())
        seen = ""
        while expected not in seen or not seen.endswith("> "):
            assert select.select([master], [], [], 60)[0], seen
            seen += os.read(master, 4096).decode()

    try:
        exchange("", "Tab completes")
        exchange("\x1b[A\n", "\n1\r\n")
        exchange("ed\tload.671 kwhd\t31\n? load.671.kwhdays\n", "\n31\r\n")
        exchange("new lod.a\n", "unknown class")
        os.write(master, b"half a line")
        # Python's readline misses a signal that comes before it waits for the next key.
        while select.select([master], [], [], 1)[0]:
            os.read(master, 4096)
        exchange("\x03", "interrupted")
        exchange("solve mode=snap\n", "converged")
        os.write(master, b"\x04")
        assert shell.wait(60) == 0
    finally:
        shell.kill()
        os.close(master)
        os.close(slave)
    assert "kWhDays=31" in history.read_text()


def test_it_checks_the_circuit_and_prints_what_show_writes(tmp_path):
    lines = [
        f'Redirect "{CASES / "ieee13.dss"}"',
        *("Solve", "check", "sh taps", "Export Taps"),
        *("New Line.loop bus1=671 bus2=671", "Check"),
    ]
    command = [*SHELL, "--out", str(tmp_path)]
    done = subprocess.run(command, input="\n".join(lines), text=True, capture_output=True)
    assert (tmp_path / "ieee13_RegTaps.txt").read_text() in done.stdout
    (export,) = (each for each in tmp_path.iterdir() if each.suffix.lower() == ".csv")
    assert export.read_text().splitlines()[0] not in done.stdout
    assert done.stdout.index("No problems found.") < done.stdout.index("Line.loop")
    assert done.stdout.endswith("Findings: 1 self-loop\n")
