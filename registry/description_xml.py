"""A target's implementation description as XML, both ways.

SQI and OAI-PMH use LODE's schemas, with Lodegate's additions in its own namespace. SRU uses ZeeRex.
The other protocols have no published schema, so all of their description is in Lodegate's namespace.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from lxml import etree

from mappings.safexml import Element, XmlError, parse_xml
from registry import descriptions as typed
from registry.descriptions import Description
from registry.elements import add, children, fragment, text_of, whole_number
from registry.model import RegistryError
from registry.protocols import EXTENSION_NAMESPACE, PROTOCOLS, KnownProtocol
from registry.zeerex import read_zeerex, write_zeerex


@dataclass(frozen=True, slots=True)
class _Row:
    field: str
    element: str
    holds: type = str
    many: bool = False
    ours: bool = False


_ROWS: dict[type, tuple[_Row, ...]] = {
    typed.SqiDescription: (
        _Row("anonymous", "anonymous", bool),
        _Row("modes", "mode", many=True),
        _Row("query_languages", "queryLanguage", many=True),
        _Row("result_formats", "resultFormat", many=True),
        _Row("synchronous_methods", "supportedSynchronousMethod", many=True),
        _Row("asynchronous_methods", "supportedAsynchronousMethod", many=True),
        _Row("session_service", "sessionService"),
        _Row("query_service", "queryService"),
        _Row("dialect", "dialect", ours=True),
        _Row("standard", "standard", ours=True),
        _Row("match_all", "matchAll", ours=True),
    ),
    typed.OaiFormat: (
        _Row("prefix", "metadataPrefix"),
        _Row("schema", "schema"),
        _Row("namespace", "metadataNamespace"),
    ),
    typed.OaiDescription: (
        _Row("formats", "metadataFormat", typed.OaiFormat, many=True),
        _Row("sets", "set", many=True),
        _Row("granularity", "granularity"),
        _Row("earliest_datestamp", "earliestDatestamp"),
        _Row("deleted_record", "deletedRecord"),
        _Row("harvest_prefix", "harvestPrefix", ours=True),
    ),
    typed.Z3950Description: (
        _Row("record_syntax", "recordSyntax"),
        _Row("element_set", "elementSet"),
        _Row("query_charset", "queryCharset"),
        _Row("record_charset", "recordCharset"),
        _Row("use_attributes", "useAttribute", int, many=True),
        _Row("standard", "standard"),
    ),
    typed.SpiDescription: (
        _Row("session_service", "sessionService"),
        _Row("dialect", "dialect"),
        _Row("metadata_schemas", "metadataSchema", many=True),
        _Row("data_formats", "dataFormat", many=True),
        _Row("collection", "depositCollection"),
        _Row("standard", "standard"),
        _Row("profile", "profile"),
    ),
    typed.SwordCollection: (
        _Row("href", "href"),
        _Row("title", "title"),
        _Row("accepts", "accept", many=True),
        _Row("packagings", "acceptPackaging", many=True),
        _Row("mediation", "mediation", bool),
        _Row("policy", "collectionPolicy"),
        _Row("treatment", "treatment"),
    ),
    typed.SwordDescription: (
        _Row("version", "version"),
        _Row("max_upload_kilobytes", "maxUploadSize", int),
        _Row("collections", "collection", typed.SwordCollection, many=True),
        _Row("collection", "depositCollection"),
        _Row("standard", "standard"),
        _Row("profile", "profile"),
    ),
    typed.LocalDescription: (),
}

_ROOTS: dict[KnownProtocol, tuple[type[Description], str]] = {
    KnownProtocol.SQI: (typed.SqiDescription, "sqi"),
    KnownProtocol.SRU: (typed.SruDescription, "explain"),
    KnownProtocol.OAI: (typed.OaiDescription, "oai-pmh"),
    KnownProtocol.Z3950: (typed.Z3950Description, "z3950"),
    KnownProtocol.SPI: (typed.SpiDescription, "spi"),
    KnownProtocol.SWORD: (typed.SwordDescription, "sword"),
    KnownProtocol.LOCAL: (typed.LocalDescription, "local"),
}
_TRUTH = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}


def _read_value(row: _Row, element: Element) -> Any:
    if row.holds in _ROWS:
        return _read_rows(row.holds, element)
    text = text_of(element)
    if row.holds is bool:
        if text.lower() not in _TRUTH:
            raise RegistryError(row.element, f'expected "true" or "false", and found "{text[:40]}"')
        return _TRUTH[text.lower()]
    return whole_number(text, row.element) if row.holds is int else text


def _read_rows(kind: type, element: Element) -> Any:
    found = {}
    for row in _ROWS[kind]:
        values = [
            _read_value(row, each) for each in children(element, row.element) if len(each) or text_of(each)
        ]
        if values:
            found[row.field] = tuple(values) if row.many else values[0]
    try:
        return kind(**found)
    except TypeError:
        raise RegistryError(_ROWS[kind][0].element, "is missing") from None


def _write_rows(parent: Element, source: object) -> None:
    for row in _ROWS[type(source)]:
        held = getattr(source, row.field)
        name = f"{{{EXTENSION_NAMESPACE}}}{row.element}" if row.ours else row.element
        for value in held if row.many else (held,):
            if row.holds in _ROWS:
                _write_rows(add(parent, name), value)
            elif value not in ("", None):
                add(parent, name, str(value).lower() if row.holds is bool else str(value))


@lru_cache(maxsize=1024)
def read_description(protocol: KnownProtocol, implementation: str) -> Description:
    """Read a target's implementation description. An empty one gives the protocol's defaults."""
    kind, root_name = _ROOTS[protocol]
    try:
        holder = parse_xml(f"<holder>{implementation}</holder>")
    except XmlError as error:
        raise RegistryError("", str(error)) from None
    if not len(holder):
        return kind()
    root = next((each for parent in holder.iter() for each in children(parent, root_name)), None)
    if root is None:
        raise RegistryError("", f"a target of protocol {protocol} is described by an element <{root_name}>")
    description: Description = read_zeerex(root) if protocol is KnownProtocol.SRU else _read_rows(kind, root)
    return description


def write_description(description: Description, location: str = "") -> str:
    if isinstance(description, typed.SruDescription):
        return fragment(write_zeerex(description, location))
    namespace = PROTOCOLS[description.protocol].binding_namespace
    prefixes = (
        {None: namespace}
        if namespace == EXTENSION_NAMESPACE
        else {None: namespace, "lg": EXTENSION_NAMESPACE}
    )
    root = etree.Element(f"{{{namespace}}}{_ROOTS[description.protocol][1]}", nsmap=prefixes)
    _write_rows(root, description)
    return fragment(root)
