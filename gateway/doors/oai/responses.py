"""Builds the XML elements of OAI-PMH responses."""

import re
from collections.abc import Mapping
from dataclasses import replace

from lxml import etree
from lxml.builder import ElementMaker

from gateway.doors.oai.source import ItemSet, MetadataFormat, Origin, PublishedItem, RepositoryIdentity
from gateway.timestamps import utc_timestamp
from mappings.safexml import Element
from sqi.soap.envelope import xml_safe

OAI = "http://www.openarchives.org/OAI/2.0/"
OAI_DC = MetadataFormat("oai_dc", f"{OAI}oai_dc/", f"{OAI}oai_dc.xsd")
_DC = "http://purl.org/dc/elements/1.1/"
_XSI = "http://www.w3.org/2001/XMLSchema-instance"
_SCHEMA_LOCATION = f"{{{_XSI}}}schemaLocation"

oai = ElementMaker(namespace=OAI, nsmap={None: OAI})
_provenance = ElementMaker(namespace=f"{OAI}provenance", nsmap={None: f"{OAI}provenance"})


def envelope(base_url: str, arguments: Mapping[str, str], body: Element, answered: float) -> bytes:
    root = etree.Element(f"{{{OAI}}}OAI-PMH", nsmap={None: OAI, "xsi": _XSI})
    root.set(_SCHEMA_LOCATION, f"{OAI} {OAI}OAI-PMH.xsd")
    root.extend([oai.responseDate(utc_timestamp(answered)), oai.request(base_url, dict(arguments)), body])
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True)


def error(code: str, message: str) -> Element:
    return oai.error(xml_safe(message), code=code)


def identify(identity: RepositoryIdentity, base_url: str, admin_email: str) -> Element:
    return oai.Identify(
        oai.repositoryName(xml_safe(identity.name)),
        oai.baseURL(base_url),
        oai.protocolVersion("2.0"),
        oai.adminEmail(admin_email),
        oai.earliestDatestamp(utc_timestamp(identity.earliest)),
        oai.deletedRecord(identity.deletions),
        oai.granularity("YYYY-MM-DDThh:mm:ssZ"),
        oai.compression("gzip"),
        oai.compression("deflate"),
    )


def metadata_format(offered: MetadataFormat) -> Element:
    return oai.metadataFormat(
        oai.metadataPrefix(offered.prefix),
        oai.schema(offered.schema),
        oai.metadataNamespace(offered.namespace),
    )


def item_set(described: ItemSet) -> Element:
    element = oai.set(oai.setSpec(described.spec), oai.setName(xml_safe(described.name)))
    if described.description:
        dc = etree.Element(f"{{{OAI_DC.namespace}}}dc", nsmap={"oai_dc": OAI_DC.namespace, "dc": _DC})
        etree.SubElement(dc, f"{{{_DC}}}description").text = xml_safe(described.description)
        element.append(oai.setDescription(_with_schema(dc, OAI_DC)))
    return element


def header(item: PublishedItem) -> Element:
    return oai.header(
        {} if item.write else {"status": "deleted"},
        oai.identifier(item.identifier),
        oai.datestamp(utc_timestamp(item.datestamp)),
        *map(oai.setSpec, item.sets),
    )


def record(item: PublishedItem, wanted: MetadataFormat) -> Element:
    """Raises ValueError if the item cannot be written in that format."""
    element = oai.record(header(item))
    if item.write:
        metadata = item.write(wanted)
        element.append(oai.metadata(_with_schema(metadata, wanted)))
        if item.origin:
            element.append(oai.about(_origin(item.origin, wanted)))
    return element


def can_write(item: PublishedItem, wanted: MetadataFormat) -> bool:
    """Whether the item is available in a format. Only a `demanding` format is actually tried."""
    try:
        if item.write and wanted.demanding:
            item.write(wanted)
    except ValueError:
        return False
    return True


def listed_header(item: PublishedItem, wanted: MetadataFormat) -> Element:
    """A header for ListIdentifiers, marked deleted if the item cannot be written in the format."""
    return header(item if can_write(item, wanted) else replace(item, write=None))


def listed_record(item: PublishedItem, wanted: MetadataFormat) -> Element:
    """A record for ListRecords, or a deleted header if the item cannot be written in the format.

    A list cannot report an error for one record, and a harvester may hold an earlier version that it should drop.
    """
    try:
        return record(item, wanted)
    except ValueError as problem:
        note = etree.Comment(
            re.sub("-(?=-)", "- ", xml_safe(f" not available as {wanted.prefix}: {problem} "))
        )
        return oai.record(header(replace(item, write=None)), note)


def _origin(origin: Origin, wanted: MetadataFormat) -> Element:
    unaltered = origin.verbatim and origin.namespace == wanted.namespace
    return _provenance.provenance(
        {_SCHEMA_LOCATION: f"{OAI}provenance {OAI}provenance.xsd"},
        _provenance.originDescription(
            _provenance.baseURL(xml_safe(origin.base_url)),
            _provenance.identifier(xml_safe(origin.identifier)),
            _provenance.datestamp(xml_safe(origin.datestamp)),
            _provenance.metadataNamespace(xml_safe(origin.namespace)),
            harvestDate=utc_timestamp(origin.harvested),
            altered="false" if unaltered else "true",
        ),
    )


def _with_schema(metadata: Element, wanted: MetadataFormat) -> Element:
    if metadata.get(_SCHEMA_LOCATION) is None:
        metadata.set(_SCHEMA_LOCATION, f"{wanted.namespace} {wanted.schema}")
    return metadata
