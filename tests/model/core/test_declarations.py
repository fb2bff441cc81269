"""Positional values and abbreviations depend on declaring properties in OpenDSS's order."""

import pytest

from dssflow.dssparse.command_table import COMMAND_NAMES
from dssflow.model.core.options import Options
from dssflow.model.core.registry import OPENDSS_CLASSES, element_classes
from support import opendss

SHARED = [name for name in OPENDSS_CLASSES if name.lower() in element_classes()]


def lower(names):
    return [name.lower() for name in names]


@pytest.mark.parametrize("kind", SHARED)
def test_properties_have_the_names_and_order_of_opendss(kind):
    engine = opendss("New Circuit.c")
    engine.Error.UseExceptions(False)  # some classes complain until they are given more
    try:
        engine.Text.Command(f"New {kind}.x")
        engine.Error.Number()
        theirs = engine.Element.AllPropertyNames()
    finally:
        engine.Error.UseExceptions(True)
    assert lower(element_classes()[kind.lower()].listed(later=False)) == lower(theirs)


@pytest.mark.parametrize("cls", [Options, *element_classes().values()])
def test_every_property_has_help_and_every_hook_a_property(cls):
    assert all(declared.help for declared in cls.properties)
    hooks = {name[4:] for name in dir(cls) if name.startswith(("set_", "get_"))}
    assert hooks <= set(cls._declarations)


def test_commands_options_and_classes_are_those_of_opendss():
    engine = opendss("New Circuit.c")
    executive = engine.Executive
    commands = [executive.Command(n + 1) for n in range(executive.NumCommands())]
    options = [executive.Option(n + 1) for n in range(executive.NumOptions())]
    assert lower(COMMAND_NAMES) == lower(commands)
    assert lower(each.name for each in Options.properties[: len(options)]) == lower(options)
    assert list(OPENDSS_CLASSES) == engine.Basic.Classes()
