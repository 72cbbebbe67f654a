"""Reading and writing elements the way that registry documents need: by local name, in any letter case."""

from collections.abc import Iterator

from lxml import etree

from mappings.safexml import Element
from registry.model import RegistryError


def local_name(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def children(element: Element | None, name: str) -> Iterator[Element]:
    """The children with this local name, in any letter case. None has no children."""
    wanted = name.lower()
    return (child for child in (() if element is None else element) if local_name(child).lower() == wanted)


def child(element: Element | None, name: str) -> Element | None:
    return next(children(element, name), None)


def text_of(element: Element | None) -> str:
    return "" if element is None else (element.text or "").strip()


def add(parent: Element, name: str, text: str | None = None, /, **attributes: str) -> Element:
    """Append a child. A name with no namespace takes its parent's."""
    if not name.startswith("{"):
        name = str(parent.tag).removesuffix(local_name(parent)) + name
    try:
        element = etree.SubElement(parent, name, attributes)
        element.text = text
    except ValueError:
        raise RegistryError(name.rpartition("}")[2], "holds a character that XML cannot carry") from None
    return element


def fragment(element: Element) -> str:
    """An element's text in a form that does not depend on the document around it."""
    try:
        return etree.tostring(element, method="c14n", exclusive=True).decode()
    except etree.C14NError:
        raise RegistryError(local_name(element), "uses a namespace that is not an absolute URI") from None


def whole_number(text: str, place: str) -> int:
    """The text as a number that the store can hold. Raises `RegistryError` at this place."""
    try:
        number = int(text)
    except ValueError:
        raise RegistryError(place, f'expected a whole number, and found "{text[:40]}"') from None
    if abs(number) >= 2**63:
        raise RegistryError(place, "the number is too large")
    return number
