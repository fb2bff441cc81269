"""The package imports its public names when they are first used."""

import ast
import pickle
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import dssflow


def test_importing_is_light_and_every_name_is_listed_and_resolves():
    code = """
import sys, dssflow, dssflow.cli
assert set(dssflow.__all__) <= set(dir(dssflow)) and "numpy" not in sys.modules
from dssflow import *
assert set(dssflow.__all__) <= set(globals())
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_type_checkers_see_the_same_names():
    tree = ast.parse(Path(dssflow.__file__).read_text("utf-8"))
    block = next(node for node in tree.body if isinstance(node, ast.If))
    declared = {
        alias.name: getattr(import_module(statement.module), alias.name)
        for statement in block.body
        for alias in statement.names
    }
    assert declared.keys() == set(dssflow.__all__) - {"__version__"}
    assert [name for name, value in declared.items() if getattr(dssflow, name) is not value] == []


@pytest.mark.parametrize("name", sorted(set(dssflow.__all__) - {"dss", "__version__"}))
def test_classes_and_functions_pickle(name):
    assert pickle.loads(pickle.dumps(getattr(dssflow, name))) is getattr(dssflow, name)


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(dssflow, "Circuits")
