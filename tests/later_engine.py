"""EPRI's engine 10.1, in a child process, since it ends its process on some errors.

Run as a program, this file is that child: it answers each line of Python with a line of JSON.
"""

import json
import os
import subprocess
import sys
from contextlib import contextmanager, suppress

import numpy as np
import pytest


class EngineError(Exception):
    """The engine reported an error, or ended."""


class LaterEngine:
    def __init__(self, child):
        self._child = child

    def ask(self, expression):
        """The value of an expression, in which `dss` is py-dss-interface's object."""
        self._child.stdin.write(json.dumps(expression) + "\n")
        self._child.stdin.flush()
        return self._answer()

    def _answer(self):
        value, error = json.loads(self._child.stdout.readline() or '[null, "the engine ended"]')
        if error:
            raise EngineError(error)
        return value

    def run(self, *scripts):
        """The result of the last statement."""
        lines = [line.strip() for script in scripts for line in script.splitlines()]
        return self.ask(f"[run(line) for line in {list(filter(None, lines))!r}][-1]")

    def follow(self, circuit, *steps, limit=1e-8):
        """Run each text here and on a circuit, and compare the voltages after it."""
        from support import last_solution  # here, so that the child loads no other engine

        for step in steps:
            circuit.run(step)
            self.run(step)
            error = self.voltage_error(last_solution(circuit))
            assert error < limit, f"{error:.1e} pu after {step[-200:]!r}"

    def assert_same_monitor(self, circuit, name, *tolerances):
        ours = circuit.readings(name).values
        theirs = [self.channel(name, number + 1) for number in range(ours.shape[1])]
        np.testing.assert_allclose(ours, np.transpose(theirs), *tolerances)

    def of_element(self, name, expression):
        return self.ask(f"(dss.circuit.set_active_element({name!r}), {expression})[1]")

    def voltage_error(self, solution):
        """Largest complex difference, in per unit of each node's base."""
        assert solution.nodes == self.ask("dss.circuit.nodes_names")
        theirs = np.array(self.ask("dss.circuit.buses_volts"), float).view(complex)
        return float(np.max(np.abs(solution.voltages - theirs) / solution.base_volts))

    def channel(self, monitor, number):
        choose = f"setattr(dss.monitors, 'name', {monitor!r})"
        return np.array(
            self.ask(f"({choose}, dss.monitors.save(), dss.monitors.channel({number}))[2]")
        )


@contextmanager
def later_engine(*scripts):
    """A fresh engine that has run these texts. The test is skipped where it does not load."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, __file__], text=True, **pipes) as child:
        try:
            engine = LaterEngine(child)
            try:
                engine._answer()
            except EngineError as error:
                pytest.skip(f"EPRI's engine does not load: {error}")
            if scripts:
                engine.run(*scripts)
            yield engine
        finally:
            child.kill()
            with suppress(BrokenPipeError):
                child.stdin.close()


def _serve():
    # The engine prints, and as it loads it moves to the folder of its library.
    answers, folder = os.fdopen(os.dup(1), "w", buffering=1), os.getcwd()
    os.dup2(2, 1)

    def answer(compute, *arguments):
        try:
            print(json.dumps([compute(*arguments), ""]), file=answers)
        except Exception as error:
            print(json.dumps([None, repr(error)]), file=answers)

    def run(line):
        dss = names["dss"]
        result = dss.text(line)
        if number := dss.errorinterface.error_code:
            raise EngineError(f"{line}: {number} {dss.errorinterface.error_desc} {result}")
        return result

    def load():
        import py_dss_interface

        dss = names["dss"] = py_dss_interface.DSS()
        dss.dssinterface.allow_forms = 0
        os.chdir(folder)
        run(f'Set DataPath="{folder}" Editor=true')

    names = {"run": run}
    answer(load)
    for line in sys.stdin:
        answer(eval, json.loads(line), names)


if __name__ == "__main__":
    _serve()
