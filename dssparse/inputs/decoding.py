"""Bytes to text, however the file was saved."""

from __future__ import annotations

import codecs
import re

from dssflow.model.core.errors import ScriptError

from .code_pages import CodePageText, from_code_page

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19]")
# What word processors put in place of plain characters.
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f", " ")
    | dict.fromkeys("\u2018\u2019\u201a", "'")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | {"\u2212": "-", "\ufeff": "", "\u200b": ""}
)


def decode(data: bytes, name: str) -> str:
    """UTF-8, UTF-16 or UTF-32; anything else is taken for a code page."""
    encoding = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    head, words = data[:4096], frozenset[str]()
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise ScriptError(f"'{name}' is not a text file, or is damaged UTF-16") from None
        text, words = from_code_page(data.replace(codecs.BOM_UTF8, b""))
    text = text.rstrip("\0")
    # Files that old tools wrote hold a stray zero here and there; binary files hold many controls.
    if "\0" in text and len(_CONTROLS.findall(text[:4096])) > 8:
        raise ScriptError(f"'{name}' is not a text file")
    text = tidy(text.replace("\0", " "))
    if words:
        text = CodePageText(text)
        text.words = words
    return text


def tidy(text: str) -> str:
    """Plain line ends, spaces and quotes."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\x1a" in text:
        text = text.replace("\x1a", " ")
    return text if text.isascii() else text.translate(_TYPOGRAPHY)
