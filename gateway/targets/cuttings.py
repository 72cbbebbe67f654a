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
    cuttings = []
    for holder, part in zip(holders, parts[1::2], strict=True):
        if not part.startswith(b">"):
            return None
        cuttings.append(b"".join((_opening(tuple(holder.nsmap.items())), part[: part.rfind(b"</")], _CLOSE)))
    return cuttings


def _is_utf_8(element: Element) -> bool:
    return (element.getroottree().docinfo.encoding or "").upper() == "UTF-8"


@lru_cache(maxsize=64)
def _opening(namespaces: tuple[tuple[str | None, str], ...]) -> bytes:
    declared = (f" xmlns{':' + prefix if prefix else ''}={quoteattr(uri)}" for prefix, uri in namespaces)
    return _OPEN + "".join(declared).encode()


def serialised(element: Element) -> bytes:
    return etree.tostring(element, encoding="utf-8", with_tail=False)


def as_document(xml: bytes) -> bytes:
    """The record of a cutting, as a document of its own. Other XML is one already."""
    return serialised(parse_xml(xml)[0]) if xml.startswith(_OPEN) else xml
