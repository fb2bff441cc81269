"""The UUIDs of a circuit's objects, which are drawn when first asked for or read from a file."""

from __future__ import annotations

import uuid

from .errors import ScriptError


def read_uuid(text: str) -> uuid.UUID:
    try:
        return uuid.UUID(text.strip())
    except ValueError:
        raise ScriptError(f"'{text}' is not a UUID") from None


class Identifiers:
    """By keys such as "Line.a" or "Bus.b", in any case."""

    def __init__(self) -> None:
        self._known: dict[str, tuple[str, uuid.UUID]] = {}

    def of(self, key: str) -> uuid.UUID:
        if key.lower() not in self._known:
            self.give(key, uuid.uuid4())
        return self._known[key.lower()][1]

    def braced(self, key: str) -> str:
        return f"{{{self.of(key)}}}".upper()

    def give(self, key: str, value: uuid.UUID) -> None:
        self._known[key.lower()] = key, value

    def known_keys(self) -> list[str]:
        return [key for key, _ in self._known.values()]
