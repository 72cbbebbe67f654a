"""A target's two character sets: the one that it reads queries in, and the one that its records are in."""

import codecs
import re
import unicodedata

from gateway.protocols.z3950.errors import Z3950Error
from gateway.protocols.z3950.yaz import convert
from gateway.protocols.z3950.zoom import RecordForms

# The library world's own character sets, which libyaz converts and Python does not.
_CONVERTED_BY_YAZ = frozenset({"marc8", "iso5426", "iso5428", "danmarc"})
_XML_SYNTAXES = (b"xml", b"text-xml", b"application-xml")


class CharsetError(Z3950Error):
    """The set is unknown, or cannot spell a term: with a character dropped it would be another question."""


def _yaz_charset(name: str) -> str | None:
    key = re.sub(r"[^a-z0-9]", "", name.lower())
    return key if key in _CONVERTED_BY_YAZ else None


def _codec(name: str) -> str:
    try:
        "".encode(name)
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise CharsetError(
            f"its registry entry names the character set {name!r}, which is not known"
        ) from None


def encode_term(term: str, charset: str) -> bytes:
    """The term in the target's character set. Raises `CharsetError` if a letter cannot be spelt in it."""
    term = unicodedata.normalize("NFC", term)
    if converted := _yaz_charset(charset):
        return _converted_term(term, converted)
    try:
        return term.encode(_codec(charset))
    except UnicodeEncodeError as error:
        raise CharsetError(f"it reads queries in {charset}, which has no {term[error.start]!r}") from None


def _converted_term(term: str, charset: str) -> bytes:
    """libyaz knows some letters only whole and others only in parts, so a spelling counts if it reads back."""
    for form in ("NFC", "NFD"):
        spelt = convert(unicodedata.normalize(form, term).encode(errors="replace"), "utf-8", charset)
        if unicodedata.normalize("NFC", convert(spelt, charset, "utf-8").decode(errors="replace")) == term:
            return spelt
    if term.isascii():
        return term.encode()
    raise CharsetError(f"it reads queries in {charset}, in which {term!r} cannot be spelt")


def record_xml(form: RecordForms, charset: str) -> bytes:
    """The record as XML: MARCXML in UTF-8, or the target's own XML. Empty for any other syntax."""
    raw = form("raw")
    if form("syntax").lower() in _XML_SYNTAXES:
        return raw
    if not charset:
        # Many a leader still says MARC-8 over UTF-8 data, and MARC-8 text is almost never valid UTF-8.
        is_unicode = raw[9:10] == b"a" or (not raw.isascii() and _is_utf8(raw))
        charset = "utf-8" if is_unicode else "marc8"
    if converted := _yaz_charset(charset):
        text = form(f"xml; charset={converted},utf-8").decode(errors="replace")
    else:
        text = form("xml").decode(_codec(charset), errors="replace")
    # MARC keeps an accent apart from its letter.
    return unicodedata.normalize("NFC", text).encode()


def _is_utf8(data: bytes) -> bool:
    return data.decode(errors="ignore").encode() == data
