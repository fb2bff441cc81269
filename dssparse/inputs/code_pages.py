"""Text that is not Unicode, in a code page that the file does not name.

OpenDSS compares the bytes of names, so a word is read the same in every file, whatever stands
around it: as UTF-8 if it is that, as Western letters if it looks like them, and otherwise with
its bytes spelled out, as in %c4%cf.
"""

from __future__ import annotations

import re
from urllib.parse import unquote_to_bytes

# In Shift-JIS, the second byte of a character may be a bracket or a bar.
_WORD = re.compile(rb"""(?:[\x81-\x99\x9b\x9d][\[{|]|[^\s,=.;!/"'()\[\]{}|])+""")
_COMMENT = re.compile(rb"(?:!|//)[^\r\n]*")
# Bytes that cp1252 gives to letters, and to the signs that Western names hold.
_WESTERN = re.compile(
    rb"[\x00-\x7f\xc0-\xff\x8a\x8c\x8e\x9a\x9c\x9e\x9f\x80\x92\x96\x97\xa7\xaa\xb0\xb2-\xb5\xba]*"
)
_FOREIGN = re.compile(rb"[\x80-\xff]{4}|^[^A-Za-z]*[\x80-\xff]{2}[^A-Za-z]*$")
_CURLY_QUOTES = re.compile(
    rb"(?<![^\s=,;(\[\xa0])([\x82\x84\x91-\x94])([^\r\n]*?)[\x91-\x94](?![^\s,;)\]\xa0])"
)
_HARD_SPACE = re.compile(rb"(?<![\x81-\x9f])\xa0")
_TYPOGRAPHY = re.compile(rb"[\x91-\x94\xa0]")
_CODE_PAGES = ("gbk", "cp932", "cp950", "cp949", "cp874", *(f"cp125{n}" for n in range(9)))


class CodePageText(str):
    """Text that holds words from a code page, whose accented capitals OpenDSS does not fold."""

    words: frozenset[str] = frozenset()


def from_code_page(data: bytes) -> tuple[str, frozenset[str]]:
    """The text, and those of its words that were not Unicode."""
    if any(_TYPOGRAPHY.search(word) for word in _words(data) if not _is_utf8(word)):
        plain = _HARD_SPACE.sub(b" ", _CURLY_QUOTES.sub(_plain_quotes, data))
        # Elsewhere the bytes of curly quotes and hard spaces are halves of characters.
        if all(map(_is_western, _words(_COMMENT.sub(b"", plain)))):
            data = plain
    spelled = {word: _spell(word).encode() for word in _words(data) if not _is_utf8(word)}
    lines = (
        line if line.isascii() else _WORD.sub(lambda word: spelled.get(word[0], word[0]), line)
        for line in data.splitlines(keepends=True)
    )
    return b"".join(lines).decode(), frozenset(word.decode() for word in spelled.values())


def _words(data: bytes) -> set[bytes]:
    """Those that are not plain ASCII."""
    lines = b" ".join(line for line in data.splitlines() if not line.isascii())
    return {word for word in _WORD.findall(lines) if not word.isascii()}


def _is_utf8(word: bytes) -> bool:
    try:
        word.decode()
    except UnicodeDecodeError:
        return False
    return True


def _plain_quotes(found: re.Match[bytes]) -> bytes:
    mark = b'"' if found[1] in b"\x84\x93\x94" else b"'"
    return mark + found[2] + mark


def _is_western(word: bytes) -> bool:
    return bool(_WESTERN.fullmatch(word)) and not _FOREIGN.search(word)


def _spell(word: bytes) -> str:
    return word.decode("cp1252").replace("\u2019", "'") if _is_western(word) else spell_out(word)


def spell_out(word: bytes) -> str:
    """Bytes past ASCII, and a bar or backslash that ends a Shift-JIS character, as in %c4."""
    return re.sub(
        rb"[\x81-\x9f\xe0-\xfc][\x80-\xfc]|[\x81-\x9f][\[{|\\]|[\x80-\xff]",
        lambda found: b"".join(b"%%%02x" % byte for byte in found[0]),
        word,
    ).decode()


def names_on_disk(name: str) -> list[str]:
    """What a file name with its bytes spelled out may be called on the disk."""
    data = unquote_to_bytes(name.encode("cp1252", "replace"))
    if "%" not in name or data.isascii():
        return []
    return [data.decode(page, "surrogateescape") for page in ("utf-8", *_CODE_PAGES)]
