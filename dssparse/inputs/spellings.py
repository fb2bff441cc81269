"""Names that fold alike although their bytes differ in more than letter case."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from urllib.parse import unquote_to_bytes

from dssflow.model.core.names import fold

from .code_pages import CodePageText, spell_out

_WORD = re.compile(r"""[^\s,=.;!/"'()\[\]{}|]+""")
# A character of Shift-JIS may end in a byte that is also an ASCII letter.
_CHARACTER = re.compile(rb"[\x81-\x9f][\x40-\xfc]|[\xe0-\xfc][\x80-\xfc]|.", re.DOTALL)
_LATIN = re.compile(rb"[\x80-\xff][A-Za-z]{2}|[A-Za-z][\x80-\xff]")


def may_clash(text: str) -> bool:
    return isinstance(text, CodePageText) or not text.isascii()


class Spellings:
    """The first spelling that a circuit met of each name that is not plain ASCII."""

    def __init__(self) -> None:
        self._bytes: dict[str, bytes] = {}
        self._is_composed: dict[str, bool] = {}

    def kept_apart(self, value: str, script: str, warn: Callable[[str], None]) -> str:
        """A value of this script or table, in which no name can be taken for another."""
        if value.isascii() and "%" not in value:
            return value
        from_code_page = script.words if isinstance(script, CodePageText) else ()

        def checked(found: re.Match[str]) -> str:
            if found[0] in from_code_page:
                return self._by_its_bytes(found[0], warn)
            self._check_accents(found[0], warn)
            return found[0]

        return _WORD.sub(checked, value)

    def _by_its_bytes(self, word: str, warn: Callable[[str], None]) -> str:
        is_western = not word.isascii()
        data = word.encode("cp1252") if is_western else unquote_to_bytes(word)
        characters = _CHARACTER.findall(data)
        if is_western or _LATIN.search(b"".join(each for each in characters if len(each) == 1)):
            characters = [data[at : at + 1] for at in range(len(data))]
        exact = b"".join(each if len(each) > 1 else each.lower() for each in characters)
        first = self._bytes.setdefault(fold(word), exact)
        if first == exact:
            return word
        if first.lower() != exact.lower():
            name = spell_out(exact)
            reason = "as in OpenDSS, only A to Z match in either case in a file that is not Unicode"
        else:
            name = "".join(f"%{byte:02x}" for byte in exact)
            reason = "OpenDSS takes half of a Shift-JIS character for a letter and joins the two"
        warn(f"'{word}' is kept apart from an earlier '{fold(word)}', as '{name}'; {reason}")
        return name

    def _check_accents(self, word: str, warn: Callable[[str], None]) -> None:
        is_composed = unicodedata.is_normalized("NFC", word)
        if (
            not word.isascii()
            and self._is_composed.setdefault(fold(word), is_composed) != is_composed
        ):
            warn(
                f"'{fold(word)}' is written both with accented letters and with separate accents; "
                "that is one name here, and two in OpenDSS"
            )
