"""A record's bytes cut straight from a response, which costs a fraction of serialising its tree.

The bytes may rely on namespaces declared further out, so a cutting wraps them in an element that declares those.
Only the few records that are shown are ever unwrapped.
"""

from collections.abc import Sequence
from functools import lru_cache
from xml.sax.saxutils import quoteattr

from lxml import etree

from mappings.safexml import Element, parse_xml

_OPEN, _CLOSE = b"<lodegate-cutting", b"</lodegate-cutting>"


def cut_contents(document: bytes, name: bytes, holders: Sequence[Element]) -> list[bytes] | None:
    """A cutting for each of these elements of the document, all called `name` and none of them empty.

    None unless their tags are all the places where the name occurs, which is what makes cutting safe.
    """
    parts = document.split(name)
    if not holders or len(parts) != 2 * len(holders) + 1 or not _is_utf_8(holders[0]):
        return None
    # Siblings' children with nothing declared between them are in one scope, the first perhaps apart.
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
    return serialised(record_in(xml)) if xml.startswith(_OPEN) else xml
