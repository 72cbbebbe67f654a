"""Slices each record's bytes out of an XML response, which is much faster than serialising its tree.

The slice may use namespaces that were declared further out, so it is wrapped in an element that declares them. The
result is called a cutting. `record_in` and `as_document` unwrap one.
"""

from collections.abc import Sequence
from functools import lru_cache
from xml.sax.saxutils import quoteattr

from lxml import etree

from mappings.safexml import Element, parse_xml

_OPEN, _CLOSE = b"<lodegate-cutting", b"</lodegate-cutting>"


def cut_contents(document: bytes, name: bytes, holders: Sequence[Element]) -> list[bytes] | None:
    """A cutting of the content of each of `holders`: non-empty elements of `document` whose tag is `name`.

    Returns None where slicing is unsafe, such as when `name` also occurs outside their tags or the document is not
    UTF-8. The caller must then serialise the elements.
    """
    parts = document.split(name)
    if not holders or len(parts) != 2 * len(holders) + 1 or not _is_utf_8(holders[0]):
        return None
    # If no namespace is declared between the holders, all after the first can share one wrapper.
    one_scope = b"xmlns" not in b"".join(parts[2:-1:2])
    cuttings, opening = [], b""
    for number, part in enumerate(parts[1::2]):
        if not part.startswith(b">"):
            return None
        if number < 2 or not one_scope:
            opening = _opening(tuple(holders[number].nsmap.items()))
        cuttings.append(b"".join((opening, part[: part.rfind(b"</")], _CLOSE)))
    return cuttings


def _is_utf_8(element: Element) -> bool:
    return (element.getroottree().docinfo.encoding or "").upper() == "UTF-8"


@lru_cache(maxsize=64)
def _opening(namespaces: tuple[tuple[str | None, str], ...]) -> bytes:
    declared = (f" xmlns{':' + prefix if prefix else ''}={quoteattr(uri)}" for prefix, uri in namespaces)
    return _OPEN + "".join(declared).encode()


def serialised(element: Element) -> bytes:
    return etree.tostring(element, encoding="utf-8", with_tail=False)


def record_in(xml: bytes) -> Element:
    """The record of a cutting, or the root of any other XML."""
    root = parse_xml(xml)
    if xml.startswith(_OPEN):
        root = root[0]
        root.tail = None
    return root


def as_document(xml: bytes) -> bytes:
    """A cutting's record as a stand-alone XML document. Any other XML is returned unchanged."""
    return serialised(record_in(xml)) if xml.startswith(_OPEN) else xml
