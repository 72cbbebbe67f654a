"""Reading SOAP 1.1 and 1.2 envelopes as the field writes them."""

import re
from xml.sax.saxutils import escape

from lxml import etree

from mappings.safexml import ILLEGAL_CHARACTERS, MAX_BYTES, Element, XmlError, parse_xml

SOAP_11 = "http://schemas.xmlsoap.org/soap/envelope/"
SOAP_12 = "http://www.w3.org/2003/05/soap-envelope"
MEDIA_TYPES = {SOAP_11: "text/xml", SOAP_12: "application/soap+xml"}

_BODY_TAGS = {f"{{{version}}}Envelope": f"{{{version}}}Body" for version in MEDIA_TYPES}
_CHARSET = re.compile(r"""charset\s*=\s*["']?([\w.:-]+)""", re.IGNORECASE)
_NIL = "{http://www.w3.org/2001/XMLSchema-instance}nil"


def local_name(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def namespace_of(element: Element) -> str:
    return str(element.tag).rpartition("}")[0][1:]


def xml_safe(text: str) -> str:
    """Replace the characters that XML cannot hold."""
    return ILLEGAL_CHARACTERS.sub("\ufffd", text)


def decoded(data: bytes, content_type: str) -> bytes | str:
    """Apply the charset of the HTTP header, unless it is UTF-8 or the document has a byte order mark."""
    match = _CHARSET.search(content_type)
    if match is None or match[1].lower() in ("utf-8", "utf8") or data.startswith(b"\xef\xbb\xbf"):
        # PHP servers often print a blank line before the XML declaration.
        return data.lstrip(b" \t\r\n")
    try:
        return data.decode(match[1])
    except (LookupError, ValueError):
        raise XmlError(f"the body is not in the charset {match[1]!r} that its Content-Type names") from None


def open_envelope(data: bytes, content_type: str, max_bytes: int = MAX_BYTES) -> Element:
    """Return the Body. Raises `XmlError`."""
    root = parse_xml(decoded(data, content_type), max_bytes=max_bytes, allow_doctype=False)
    body_tag = _BODY_TAGS.get(str(root.tag))
    if body_tag is None:
        raise XmlError(f"expected a SOAP 1.1 or 1.2 Envelope, and found <{local_name(root)}>")
    for body in root.iterchildren(body_tag):
        return body
    raise XmlError("the SOAP Envelope has no Body")


def text_of(element: Element, body: Element, *, markup: bool = True) -> str | None:
    """A parameter's value: None if nil. XML that was sent unescaped comes back as its text."""
    if element.attrib:
        if element.get(_NIL) in ("true", "1"):
            return None
        # Axis 1 moves rpc/encoded values into `multiRef` siblings of the call.
        if reference := element.get("href", "").removeprefix("#"):
            element = next((other for other in body if other.get("id") == reference), element)
    if len(element) == 0:
        return element.text or ""
    if not markup:
        return "".join(element.itertext())
    children = (etree.tostring(child, encoding="unicode") for child in element)
    return escape(element.text or "") + "".join(children)
