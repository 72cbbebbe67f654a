"""The one way in for XML: no DTD is loaded, no entity is expanded, and size and depth are bounded."""

import codecs
import re
import threading
from html.entities import name2codepoint
from typing import NamedTuple

from lxml import etree

Element = etree._Element

MAX_BYTES = 32 * 1024 * 1024
# libxml2 itself enforces a depth of 256, and 10 MB for one text node, as long as `huge_tree` stays off.

ILLEGAL_CHARACTERS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class XmlError(ValueError):
    """The input is not XML that Lodegate will read. The message names the cause."""


class _Parsers(threading.local):
    """An lxml parser serves one thread at a time."""

    def __init__(self) -> None:
        self.for_bytes = self._hardened(None)
        # Text is decoded already, so whatever encoding it declares no longer applies.
        self.for_text = self._hardened("utf-8")
        self.unindenting = self._hardened(None, remove_blank_text=True)

    @staticmethod
    def _hardened(encoding: str | None, *, remove_blank_text: bool = False) -> etree.XMLParser:
        return etree.XMLParser(
            encoding=encoding,
            resolve_entities=False,
            load_dtd=False,
            no_network=True,
            remove_comments=True,
            remove_pis=True,
            remove_blank_text=remove_blank_text,
            collect_ids=False,
        )


_parsers = _Parsers()


def parse_xml(
    data: bytes | str, *, max_bytes: int = MAX_BYTES, allow_doctype: bool = True, keep_blanks: bool = True
) -> Element:
    """Return the root element. A DOCTYPE that declares nothing passes, unless `allow_doctype` is off.

    Without `keep_blanks`, the white space between elements may be lost. Such a tree is quicker to build
    and to read, but is no longer the document as it was sent.
    """
    parser = _parsers.for_bytes if keep_blanks else _parsers.unindenting
    if isinstance(data, str):
        data, parser = data.lstrip("\ufeff \t\r\n").encode("utf-8", "replace"), _parsers.for_text
    if len(data) > max_bytes:
        raise XmlError(f"the XML is {len(data):,} bytes long, and the limit is {max_bytes:,}")
    try:
        root = etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        raise XmlError(f"not well-formed XML: {error.msg}" if data.strip() else "the XML is empty") from None
    doctype = root.getroottree().docinfo.internalDTD
    if doctype is not None:
        if not allow_doctype:
            raise XmlError("a DOCTYPE is not allowed here")
        if any(True for _ in doctype.iterentities()) or any(True for _ in root.iter(etree.Entity)):
            raise XmlError(
                "the XML declares or uses entities, which are not expanded; write the characters out"
            )
    return root


class Repaired(NamedTuple):
    """A parsed document, and what had to be mended to parse it."""

    root: Element
    # What was wrong, in words; empty when the input was sound.
    repairs: tuple[str, ...]


_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (b"<\x00", "utf-16-le"),
    (b"\x00<", "utf-16-be"),
)
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.:-]{1,40})["']""")
_WESTERN = ("iso8859-1", "iso8859-15", "cp1252", "ascii")
_REFERENCE = re.compile(
    r"<!\[CDATA\[.*?(?:\]\]>|\Z)|&(?:#(\d{1,8}|x[\da-fA-F]{1,8});|(\w{1,32});)?|<(?=[\s\d=])", re.DOTALL
)
_DECLARATION = r"<\?xml\s[^<>]{0,200}\?>"
_DECLARATION_BYTES = re.compile(_DECLARATION.encode())
_DOCTYPE = r"<!DOCTYPE\s[^<>\[]{0,300}>"
# A server that pastes whole files into a page pastes their declarations too. In CDATA, one is only text.
_INNER_DECLARATION = re.compile(
    rf"(<!\[CDATA\[.*?(?:\]\]>|\Z)|\A(?:{_DECLARATION})?\s*{_DOCTYPE}|\A{_DECLARATION})"
    rf"|\ufeff?(?:{_DECLARATION}|{_DOCTYPE})",
    re.DOTALL,
)
_RESPONSE_START = re.compile(rb"<((?:[\w.-]{1,40}:)?(?:OAI-PMH|searchRetrieveResponse|explainResponse))[\s>]")
_WINDOWS_PUNCTUATION = re.compile(rb"[\x80-\x9f]")
_PREDEFINED = frozenset({"amp", "lt", "gt", "quot", "apos"})
_STRAY_SIGNS = {"&": "&amp;", "<": "&lt;"}
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}


def parse_repairing(data: bytes, charset: str | None = None, *, max_bytes: int = MAX_BYTES) -> Repaired:
    """Parse XML whose characters may be wrong, as repositories and editors really write them.

    `charset` is the transport's word on the encoding. Broken markup is never guessed at, so a document
    that stops half way is still an XmlError. What a server printed around a protocol's response is left out.
    """
    try:
        return _parse_mending(data, charset, max_bytes)
    except XmlError:
        response = response_in(data) if len(data) <= max_bytes else None
        if response is None or response == data:
            raise
    root, repairs = _parse_mending(response, charset, max_bytes)
    return Repaired(root, ("text before or after the response was left out", *repairs))


def response_in(data: bytes) -> bytes | None:
    """The one OAI-PMH or SRU response in the bytes, with its XML declaration and without any notice around it."""
    start = _RESPONSE_START.search(data)
    if start is None or b"<!ENTITY" in data[: start.start()]:
        return None
    end = re.compile(rb"</%b\s*>" % re.escape(start[1])).search(data, start.end())
    # A second response is no notice, and must not be dropped as one.
    if end is None or _RESPONSE_START.search(data, end.end()):
        return None
    declared = _DECLARATION_BYTES.search(data, 0, start.start())
    return (declared[0] if declared else b"") + data[start.start() : end.end()]


def _parse_mending(data: bytes, charset: str | None, max_bytes: int) -> Repaired:
    if len(data) > max_bytes or not _misdeclared(data):
        try:
            return Repaired(parse_xml(data, max_bytes=max_bytes), ())
        except XmlError:
            if len(data) > max_bytes:
                raise
    repairs: list[str] = []
    text = _decode(data, charset, repairs)
    text, illegal = ILLEGAL_CHARACTERS.subn(" ", text)
    if illegal:
        repairs.append(f"{illegal} characters that XML forbids became spaces")
    mended = _REFERENCE.sub(_mend_reference, text)
    if mended != text:
        repairs.append("stray & or < signs, HTML entities or forbidden character references were rewritten")
    text, mended = mended, _INNER_DECLARATION.sub(lambda found: found[1] or "", mended)
    if mended != text:
        repairs.append("XML declarations inside the document were left out")
    # One byte of input can become five, as `&` does.
    return Repaired(parse_xml(mended, max_bytes=5 * max_bytes), tuple(repairs))


def _codec(name: str | None) -> str | None:
    try:
        codec = codecs.lookup(name or "").name
        # Python also has codecs, such as zlib and punycode, that are not character sets.
        return codec if b"<a\\u0041/>".decode(codec) == "<a\\u0041/>" else None
    except (LookupError, ValueError):
        return None


def _declared_codec(data: bytes) -> str | None:
    declared = _DECLARED_ENCODING.match(data)
    return _codec(declared[1].decode()) if declared else None


def _misdeclared(data: bytes) -> bool:
    """UTF-8 and windows-1252 both parse as Latin-1 with no error, but real Latin-1 text looks like neither."""
    declared = _declared_codec(data)
    if declared not in _WESTERN or data.isascii():
        return False
    try:
        data.decode()
    except UnicodeDecodeError:
        return declared == "iso8859-1" and bool(_WINDOWS_PUNCTUATION.search(data))
    return True


def _decode(data: bytes, charset: str | None, repairs: list[str]) -> str:
    for mark, wide in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(wide, "replace")
    data = data.removeprefix(codecs.BOM_UTF8)
    declared = _declared_codec(data)
    for codec in ("utf-8", "cp1252" if declared == "iso8859-1" else declared, declared, _codec(charset)):
        try:
            text = data.decode(codec or "utf-8")
        except UnicodeError:
            continue
        if codec != (declared or "utf-8"):
            repairs.append(f"the XML is in {codec}, which it does not declare")
        return text
    repairs.append("bytes that are not UTF-8 were read as windows-1252")
    return data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)


def _mend_reference(match: re.Match[str]) -> str:
    number, name = match.groups()
    if number:
        point = int(number[1:], 16) if number[0] == "x" else int(number)
        return " " if point > 0x10FFFF or ILLEGAL_CHARACTERS.match(chr(point)) else match[0]
    if name in name2codepoint and name not in _PREDEFINED:
        return chr(name2codepoint[name])
    # Any other name is left for the parser to refuse: it may be an entity that the document declares.
    return _STRAY_SIGNS.get(match[0], match[0])
