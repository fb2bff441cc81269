"""Ctrl-C and a standard output that cannot be written give one line, and no traceback."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

import dssflow
from dssflow.cli import main

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs signals and /dev/full")

SCRIPT = """
New Circuit.c basekv=12.47 bus1=a
New Line.ab bus1=a bus2=b length=1 units=km
New Load.l bus1=b kv=12.47 kw=500
Set VoltageBases=[12.47]
CalcVoltageBases
Solve
Export Voltages v.csv
"""
# As numpy's extension modules do, the import turns any exception into an ImportError.
INTERRUPTING = """
import os, runpy, signal, sys

class Finder:
    def find_spec(self, name, *rest):
        try:
            if name == {module!r}:
                signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise ImportError(name) from None

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Finder())
{start}
"""
STARTS = {
    "dssflow": "from dssflow.cli import main; sys.exit(main())",
    "python -m": "runpy.run_module('dssflow', run_name='__main__')",
}
COMMANDS = [
    "run a.dss",
    "run a.dss --json",
    "check a.dss",
    "compare a.dss v.csv",
    "ybus a.dss y.npz",
    "plot a.dss -o p.svg",
    "shell a.dss",
    "--version",
    "run --help",
]
LOST = "error: cannot write to standard output: "


@pytest.fixture(autouse=True)
def script(in_scratch_folder):
    Path("a.dss").write_text(SCRIPT)
    dssflow.load("a.dss")


def python(*arguments, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    done = subprocess.run([sys.executable, *arguments], text=True, timeout=60, **streams)
    return done.returncode, done.stderr


def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    return writer


@pytest.mark.parametrize("start", STARTS.values(), ids=STARTS)
@pytest.mark.parametrize("module", ["argparse", "numpy", "scipy"])
def test_ctrl_c_while_starting(start, module):
    code = INTERRUPTING.format(module=module, start=start)
    assert python("-c", code, "run", "a.dss") == (130, "interrupted\n")


def test_ctrl_c_that_a_later_import_disguises():
    code = INTERRUPTING.format(module="matplotlib", start=STARTS["dssflow"])
    assert python("-c", code, "plot", "a.dss") == (130, "interrupted\n")


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("opened", "status", "cause"),
    [
        (lambda: "/dev/full", 2, "No space left on device"),
        (closed_pipe, 0, "Broken pipe"),
    ],
    ids=["full", "pipe"],
)
def test_every_command_reports_lost_output(command, opened, status, cause, capsys, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"? Load.l.kw\n")))
    with open(opened(), "w") as output, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", output)
        try:
            found = main(command.split())
        except SystemExit as leaving:
            found = leaving.code
    assert (found, capsys.readouterr().err) == (status, f"{LOST}{cause}\n")


@pytest.mark.parametrize("flags", [[], ["-u"]], ids=["buffered", "unbuffered"])
def test_python_adds_nothing_as_it_exits(flags):
    with open("/dev/full", "w") as full:
        found = python(*flags, "-m", "dssflow", "--help", stdout=full)
    assert found == (2, f"{LOST}No space left on device\n")


def test_a_process_without_a_standard_output(capsys, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        assert main(["ybus", "a.dss", "y.npz"]) == 2
    assert capsys.readouterr().err == f"{LOST}Bad file descriptor\n"
    assert Path("y.npz").exists()


def test_a_failed_check_keeps_its_status_in_a_closed_pipe():
    Path("a.dss").write_text(SCRIPT + "New Load.far bus1=nowhere kv=12.47")
    with open(closed_pipe(), "w") as pipe:
        assert python("-m", "dssflow", "check", "a.dss", stdout=pipe) == (1, f"{LOST}Broken pipe\n")


def test_the_shell_stops_when_no_one_reads(monkeypatch):
    lines = b"? Load.l.kw\nExport Voltages late.csv\n"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(lines)))
    with open(closed_pipe(), "w", buffering=1) as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert main(["shell", "a.dss"]) == 0
    assert not Path("late.csv").exists()


def test_a_full_standard_error_leaves_the_status_as_it_is():
    with open("/dev/full", "w") as full:
        assert python("-m", "dssflow", "run", "missing.dss", stderr=full) == (2, None)
