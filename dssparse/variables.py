"""Script variables: `Var @name=value`, then `@name` in any value."""

from __future__ import annotations

import re

from dssflow.model.core.errors import ScriptError
from dssflow.model.core.limits import MAX_NESTING
from dssflow.model.core.names import fold

_USE = re.compile(r"""(?<![^\s,.=|"'(\[{])@[^\s,.^=|"')\]}]+""")
_LONGEST_VALUE = 10_000_000


class Variables:
    def __init__(self) -> None:
        built_in = (
            "lastfile lastexportfile lastshowfile lastplotfile lastredirectfile lastcompilefile"
        )
        self.values = {f"@{name}": "null" for name in (*built_in.split(), "result")}

    def expand(self, text: str) -> str:
        """Replace each defined variable. A value that names variables is expanded when used."""
        for _ in range(MAX_NESTING):
            uses = [self.values.get(fold(name)) for name in _USE.findall(text)]
            if all(value is None for value in uses):
                return text
            if sum(len(value) for value in uses if value) > _LONGEST_VALUE:
                break
            text = _USE.sub(lambda use: self.values.get(fold(use[0]), use[0]), text)
        raise ScriptError("a variable is defined in terms of itself, or grows without bound")
