"""Removes provenance notes from records. DSpace writes each submitter's name and e-mail address in them."""

from lxml import etree

from mappings.dialect import local_name
from mappings.safexml import Element, parse_xml

# `resourcePolicies`, in xoai, lists the accounts that may read each file.
_PRIVATE = frozenset({"provenance", "dc.description.provenance", "dcterms.provenance", "resourcepolicies"})
# The attributes that name a field in dim, xoai and MODS. Elsewhere the element's own name does.
_NAMING = ("qualifier", "element", "name", "type")


def remove_provenance(record: Element) -> bool:
    """Remove the notes in place, whatever the record's standard. Returns whether it had any."""
    notes = [element for element in record.iterdescendants("*") if _is_private(element)]
    for note in notes:
        if (parent := note.getparent()) is not None:
            parent.remove(note)
    return bool(notes)


def without_provenance(xml: bytes) -> bytes:
    """A serialised record without its notes. One that has none is returned byte for byte, and seldom parsed."""
    if b"rovenance" not in xml and b"resourcePolicies" not in xml:
        return xml
    record = parse_xml(xml)
    return etree.tostring(record, encoding="utf-8") if remove_provenance(record) else xml


def _is_private(element: Element) -> bool:
    return local_name(element.tag) in _PRIVATE or any(
        element.get(attribute, "").lower() in _PRIVATE for attribute in _NAMING
    )
