"""Writes the LODE XML binding."""

from collections.abc import Callable
from typing import Any

from lxml import etree

from mappings.safexml import Element, parse_xml
from registry.binding import PARTS, SCHEMA_LOCATION, Form
from registry.elements import add
from registry.model import Audience, Entity, Identifier, Kind, LangString, Party, Property, Reference, Term
from registry.protocols import EXTENSION_NAMESPACE, REGISTRY_NAMESPACE


def _string(element: Element, value: object) -> None:
    element.text = str(value)


def _identifier(element: Element, identifier: Identifier) -> None:
    add(element, "catalog", identifier.catalog)
    add(element, "entry", identifier.entry)


def _lang_string(element: Element, texts: LangString) -> None:
    for text in texts:
        add(element, "language", text.language)
        add(element, "string", text.string)


def _term(element: Element, term: Term | Property) -> None:
    add(element, "vocabularyID", term.vocabulary)
    add(element, "value", term.value)


def _property(element: Element, held: Property) -> None:
    _term(element, held)
    add(element, "strength", held.strength.value)


def _party(element: Element, party: Party) -> None:
    _term(add(element, "responsibility"), party.responsibility)
    add(element, "vcard", party.vcard)


def _audience(element: Element, audience: Audience) -> None:
    for name, values in (
        ("account", audience.accounts),
        ("role", audience.roles),
        ("group", audience.groups),
    ):
        for value in values:
            add(element, name, value)


def _xml(element: Element, text: str) -> None:
    for inner in list(parse_xml(f"<holder>{text}</holder>")):
        if not str(inner.tag).startswith("{"):
            # lxml would otherwise write it into the default namespace of the document around it.
            bare = etree.SubElement(element, inner.tag, dict(inner.attrib), nsmap={**inner.nsmap, None: ""})
            bare.text = inner.text
            bare.extend(inner)
        else:
            element.append(inner)


def _relation(element: Element, other: Entity | Reference) -> None:
    if isinstance(other, Reference):
        _identifier(add(element, f"{other.kind}Identifier"), other.identifier)
    else:
        _entity(add(element, f"{other.kind}Description"), other)


_WRITERS: dict[Form, Callable[[Element, Any], None]] = {
    Form.STRING: _string,
    Form.INTEGER: _string,
    Form.IDENTIFIER: _identifier,
    Form.TEXT: _lang_string,
    Form.LANG_STRING: _lang_string,
    Form.TERM: _term,
    Form.PROPERTY: _property,
    Form.PARTY: _party,
    Form.XML: _xml,
    Form.RELATION: _relation,
}


def _entity(element: Element, entity: Entity) -> None:
    if entity.schema_location:
        element.set(SCHEMA_LOCATION, entity.schema_location)
    for part in PARTS[entity.kind]:
        held = getattr(entity, part.field)
        if part.form is Form.TEXT:
            values = (held,) if held or part.required else ()
        else:
            values = held if part.many else () if held is None else (held,)
        for value in values:
            if part.form is Form.AUDIENCE:
                name = f"{{{EXTENSION_NAMESPACE}}}{part.element}"
                _audience(etree.SubElement(element, name, nsmap={None: EXTENSION_NAMESPACE}), value)
            else:
                _WRITERS[part.form](add(element, part.element), value)
    _xml(element, "".join(entity.extensions))


def write_entity(entity: Entity) -> Element:
    """The entity's root element, with all that it gives by value."""
    name = "targetDescription" if entity.kind is Kind.TARGET else entity.kind.value
    root = etree.Element(f"{{{REGISTRY_NAMESPACE}}}{name}", nsmap={None: REGISTRY_NAMESPACE})
    _entity(root, entity)
    return root
