"""A work as ILOX XML, with each description in the standard that ILOX embeds."""

from lxml import etree

from mappings.ilox.model import Description, Expression, Identifier, Item, Manifestation, Work
from mappings.ilox.rules import Rules
from mappings.record import Record
from mappings.safexml import ILLEGAL_CHARACTERS, Element

NAMESPACE = "http://www.imsglobal.org/xsd/imsloilox_v1p0"

_IN = f"{{{NAMESPACE}}}"
_PARAMETER_VOCABULARIES = {
    "language": "languageListValues",
    "version": "LRE.versionValues",
    "package in": "LRE.packageInValues",
    "metadata in": "LRE.metadataInValues",
}


def write_work(work: Work, rulebook: Rules) -> Element:
    root = etree.Element(_IN + "work", nsmap={None: NAMESPACE})
    _identifiers(root, work.identifiers)
    _descriptions(root, "work", work.descriptions, rulebook)
    for expression in work.expressions:
        _expression(etree.SubElement(root, _IN + "expression"), expression, rulebook)
    return root


def _expression(node: Element, expression: Expression, rulebook: Rules) -> None:
    _identifiers(node, expression.identifiers)
    for dimension in expression.dimensions:
        pair = etree.SubElement(node, _IN + "dimension")
        _term(pair, "name", "LRE.expressionDimensionNameValues", dimension.name)
        _term(
            pair,
            "parameter",
            _PARAMETER_VOCABULARIES.get(dimension.name, dimension.name),
            dimension.parameter,
        )
    _descriptions(node, "expression", expression.descriptions, rulebook)
    for manifestation in expression.manifestations:
        _manifestation(etree.SubElement(node, _IN + "manifestation"), manifestation, rulebook)


def _manifestation(node: Element, manifestation: Manifestation, rulebook: Rules) -> None:
    name = manifestation.name or "experience"
    _identifiers(node, manifestation.identifiers)
    _term(node, "name", "LRE.manifestationNameValues", name)
    if manifestation.parameter:
        _term(
            node, "parameter", _PARAMETER_VOCABULARIES.get(name, "mediaTypeValues"), manifestation.parameter
        )
    _descriptions(node, "manifestation", manifestation.descriptions, rulebook)
    for item in manifestation.items:
        _item(etree.SubElement(node, _IN + "item"), item, rulebook)


def _item(node: Element, item: Item, rulebook: Rules) -> None:
    _identifiers(node, item.identifiers)
    location = etree.SubElement(node, _IN + "location")
    _text(location, "uri", item.uri)
    if item.location_metadata:
        _metadata(location, item.location_metadata, rulebook)
    _descriptions(node, "item", item.descriptions, rulebook)


def _text(parent: Element, name: str, text: str) -> None:
    element = etree.SubElement(parent, _IN + name)
    element.text = text if text.isprintable() else ILLEGAL_CHARACTERS.sub(" ", text)


def _term(parent: Element, name: str, vocabulary: str, value: str) -> None:
    term = etree.SubElement(parent, _IN + name)
    _text(term, "vocabularyID", vocabulary)
    _text(term, "value", value)


def _identifiers(parent: Element, identifiers: tuple[Identifier, ...]) -> None:
    for identifier in identifiers:
        node = etree.SubElement(parent, _IN + "identifier")
        _text(node, "catalog", identifier.catalog)
        _text(node, "entry", identifier.entry)


def _descriptions(
    parent: Element, level: str, descriptions: tuple[Description, ...], rulebook: Rules
) -> None:
    for description in descriptions:
        node = etree.SubElement(parent, _IN + "description")
        if description.facet:
            _term(node, "facet", f"LRE.{level}DescriptionFacetValues", description.facet)
        _metadata(node, description.record, rulebook)


def _metadata(parent: Element, record: Record, rulebook: Rules) -> None:
    standard = rulebook.standard(rulebook.standard(NAMESPACE).embeds or "")
    node = etree.SubElement(parent, _IN + "metadata")
    _text(node, "schema", standard.namespace)
    rulebook.writer(standard.name).write(record.by_concept, node)
