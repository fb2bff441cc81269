"""Dump."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dssflow.dssparse.command_table import command
from dssflow.dssparse.formatting import format_value
from dssflow.dssparse.reports.request import Request
from dssflow.dssparse.syntax import Item
from dssflow.model.core.element import Element
from dssflow.model.core.errors import DSSError
from dssflow.model.core.names import fold
from dssflow.model.core.properties import Declared, Kind
from dssflow.model.core.registry import element_class, element_classes

if TYPE_CHECKING:
    from dssflow.dssparse.interpreter import Interpreter


@command("Dump")
def dump(interpreter: Interpreter, items: list[Item]) -> None:
    """Write the properties of Class.name, of Class.* or of everything; or Solution's options."""
    request, model = Request(interpreter, "Dump", items), interpreter.model
    word = fold(request.word(0))
    if word in ("commands", "buslist", "devicelist") or word.startswith("alloc"):
        request.warn(f"{request.word(0)} is not offered, so nothing is written")
        return
    try:
        chosen = _chosen(interpreter, word)
    except DSSError as error:
        request.warn(f"wrote nothing: {error.message}")
        return
    blocks = [_listing(each.full_name, each) for each in chosen]
    if word in ("", "debug", "solution"):
        blocks.append(_listing("Options", model.options))
    request.write("PropertyDump.txt", "\n".join(blocks))


def _chosen(interpreter: Interpreter, word: str) -> list[Element]:
    model = interpreter.model
    if word in ("", "debug"):
        return [each for cls in element_classes().values() for each in model.named(cls).values()]
    kind, _, name = word.partition(".")
    if name.startswith("*"):
        return list(model.named(element_class(kind)).values())
    return [] if word == "solution" else [model.element(word)]


def _listing(title: str, owner: Declared) -> str:
    rows = [f"{title}\n"]
    for declared in owner.properties:
        if declared.is_later and declared.attribute not in owner.assigned:
            continue
        if declared.kind is not Kind.UNSUPPORTED and not declared.is_action:
            try:
                value = format_value(declared.get(owner), declared)
            except DSSError as error:
                value = f"({error.message})"
            rows.append(f"    {declared.name} = {value}".rstrip() + "\n")
    return "".join(rows)
