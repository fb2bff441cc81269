"""The names of py-dss-interface 1, such as `loads_read_kw()`, found among those of release 2."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from types import MethodType
from typing import Any

from .dotted import name_of, squeezed
from .faces import pairs_of
from .table import Table

_NAME = re.compile(r"(active_class|[a-z]+)_(?:(read|get|write)_)?(\w+)")
_GROUPS = pairs_of(
    "dss:dssinterface dssprogress:progress error:errorinterface executive:dssexecutive"
)
# Most are the name of release 2, or that of the table, but for underscores.
_IRREGULAR = pairs_of(
    """bus_get_unique_node_number:get_unique_node_number circuit_all_bus_vmag_pu:buses_vmag_pu
    cktelement_open:open_terminal cktelement_close:close_terminal error_code:error_code
    cktelement_all_variables_names:variables_names cktelement_all_variables_values:variables_values
    cktelement_read_enabled:is_enabled dssproperties_name:name_active_property error_desc:error_desc
    dssproperties_description:description_active_property dssproperties_read_value:value_read
    dssproperties_write_value:value_write fuses_read_normal:normal_state
    fuses_write_normal:normal_state loads_read_pct_series_rl:rl loads_write_pct_series_rl:rl
    parser_reset_delimeters:reset_delimiters topology_num_isolated_loadss:num_isolated_loads"""
)


def flat_call(name: str, groups: Mapping[str, Any], table: Table) -> Callable[..., Any] | None:
    """All are methods. A setter gives 0, or an empty text for a text."""
    if name == "cktelement_is_open":
        return lambda terminal=1: groups["cktelement"].is_terminal_open(terminal)
    parts = _NAME.fullmatch(name)
    group = parts and groups.get(_GROUPS.get(parts[1], parts[1]))
    if parts is None or group is None:
        return None
    members = vars(type(group))
    spellings = {
        **{squeezed(each.name): name_of(each) for each in table.groups.get(group._of, {}).values()},
        **{squeezed(each): each for each in members if not each.startswith("_")},
    }
    found = members.get(_IRREGULAR.get(name) or spellings.get(squeezed(parts[3]), ""))
    if not isinstance(found, property):
        return MethodType(found, group) if found else None
    if parts[2] != "write":
        return lambda: found.__get__(group)

    def write(*values: Any, **named: Any) -> Any:
        # A few take the engine itself first, and an array comes as script text.
        *_, argument = *values, *named.values()
        is_text = isinstance(argument, str)
        found.__set__(group, _entries(argument) if is_text and argument[:1] == "[" else argument)
        return "" if is_text else 0

    return write if found.fset else None


def _entries(text: str) -> list[Any]:
    words = re.findall(r"[^][\s,|]+", text)
    try:
        return [float(word) for word in words]
    except ValueError:
        return words
