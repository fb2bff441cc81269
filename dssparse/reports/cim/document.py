"""A CIM document: resources whose statements each belong to a profile, and their XML."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from html import escape
from typing import NamedTuple, Self

from dssflow.model.core.identifiers import Identifiers

# The profiles: function, electrical parameters, geography, topology, catalogue, the steady state.
FUN, EP, GEO, TOPO, CAT, SSH = "FUN", "EP", "GEO", "TOPO", "CAT", "SSH"
PROFILES = (FUN, GEO, TOPO, SSH, CAT, EP, "DYN")

_CIM = "http://iec.ch/TC57/CIM100#"
_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
# XML has no way to write these.
_CONTROL_CHARACTERS = dict.fromkeys(range(32), "?")


class Key(str):
    """What a resource's UUID is kept under. As a value, it refers to that resource."""


class Choice(NamedTuple):
    """A member of one of CIM's enumerations."""

    enumeration: str
    member: str


Value = Key | Choice | bool | int | float | str | None


def part(role: str, name: str, number: int = 1) -> Key:
    """The key of a resource that is no object of the script, spelled as in a file of UUIDs."""
    return Key(f"{role}={name}={number}")


class Resource:
    def __init__(self, kind: str, key: Key, name: str | None, profile: str) -> None:
        self.kind, self.key, self.name, self.profile = kind, key, name, profile
        self.statements: list[tuple[str, str, Value]] = []

    def put(self, profile: str, owner: str = "", /, **values: Value) -> Self:
        """Attributes of the class `owner`, by default its own. None is left out."""
        for name, value in values.items():
            if value is not None:
                self.statements.append((profile, f"{owner or self.kind}.{name}", value))
        return self

    def locate(self, location: Key) -> Self:
        return self.put(GEO, "PowerSystemResource", Location=location)


class Document:
    def __init__(self, identifiers: Identifiers) -> None:
        self.identifiers = identifiers
        self.resources: dict[Key, Resource] = {}
        self._version = Resource("IEC61970CIMVersion", part("CIMVer", "IEC"), None, FUN)
        self._version.put(FUN, version="IEC61970CIM100", date="2019-04-01")

    def add(self, kind: str, key: Key, name: str | None, profile: str = FUN) -> Resource:
        self.resources[key] = resource = Resource(kind, key, name, profile)
        return resource

    def text(self, profiles: Collection[str] = PROFILES) -> str:
        rows = [
            '<?xml version="1.0" encoding="utf-8"?>',
            f'<rdf:RDF xmlns:cim="{_CIM}" xmlns:rdf="{_RDF}">',
            *self._rows(self._version, PROFILES),
            *(row for each in self.resources.values() for row in self._rows(each, profiles)),
            "</rdf:RDF>\n",
        ]
        return "\n".join(rows)

    def _rows(self, resource: Resource, profiles: Collection[str]) -> Iterator[str]:
        identity = self._identity(resource.key)
        values = [
            (name, value) for profile, name, value in resource.statements if profile in profiles
        ]
        if resource.name is not None and resource.profile in profiles:
            values[:0] = (
                ("IdentifiedObject.mRID", identity),
                ("IdentifiedObject.name", resource.name),
            )
        if values:
            yield f'<cim:{resource.kind} rdf:about="urn:uuid:{identity}">'
            yield from (f"  {self._statement(*each)}" for each in values)
            yield f"</cim:{resource.kind}>"

    def _identity(self, key: Key) -> str:
        return str(self.identifiers.of(key)).upper()

    def _statement(self, name: str, value: Value) -> str:
        if isinstance(value, Key):
            return f'<cim:{name} rdf:resource="urn:uuid:{self._identity(value)}"/>'
        if isinstance(value, Choice):
            return f'<cim:{name} rdf:resource="{_CIM}{value.enumeration}.{value.member}"/>'
        if isinstance(value, bool):
            value = str(value).lower()
        text = f"{value + 0.0:.12g}" if isinstance(value, float) else str(value)
        return f"<cim:{name}>{escape(text.translate(_CONTROL_CHARACTERS))}</cim:{name}>"
