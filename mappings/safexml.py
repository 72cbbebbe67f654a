"""The one way in for XML: no DTD is loaded, no entity is expanded, and size and depth are bounded."""

import threading

from lxml import etree

Element = etree._Element

MAX_BYTES = 32 * 1024 * 1024
# libxml2 enforces this depth, and 10 MB for one text node, as long as `huge_tree` stays off.
MAX_DEPTH = 256


class XmlError(ValueError):
    """The input is not XML that Lodegate will read. The message names the cause."""


class _Parsers(threading.local):
    """An lxml parser serves one thread at a time."""

    def __init__(self) -> None:
        self.for_bytes = self._hardened(None)
        # Text is decoded already, so whatever encoding it declares no longer applies.
        self.for_text = self._hardened("utf-8")

    @staticmethod
    def _hardened(encoding: str | None) -> etree.XMLParser:
        return etree.XMLParser(
            encoding=encoding,
            resolve_entities=False,
            load_dtd=False,
            no_network=True,
            remove_comments=True,
            remove_pis=True,
            collect_ids=False,
        )


_parsers = _Parsers()


def parse_xml(data: bytes | str, *, max_bytes: int = MAX_BYTES, allow_doctype: bool = True) -> Element:
    """Return the root element. A DOCTYPE that declares nothing passes, unless `allow_doctype` is off."""
    parser = _parsers.for_bytes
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
            raise XmlError("the XML declares or uses entities, which are not expanded; write the characters out")
    return root
