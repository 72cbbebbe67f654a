"""An SRU target's implementation description: a ZeeRex record, 2.0 or 2.1."""

from urllib.parse import urlsplit

from lxml import etree

from mappings.safexml import Element
from registry.descriptions import SruDescription, SruIndex, SruSchema
from registry.elements import add, child, children, text_of

NAMESPACE = "http://explain.z3950.org/dtd/2.0/"
# ZeeRex leaves the types of its settings open, and has none for these.
_STANDARD, _BOOLEANS = "lodegateStandard", "lodegateBooleans"
_INDEX_CONCEPT = "lodegateIndexConcept"
_ALL_BOOLEANS = SruDescription().booleans


def _typed(configuration: Element | None, element: str, kind: str) -> tuple[str, ...]:
    found = (text_of(each) for each in children(configuration, element) if each.get("type") == kind)
    return tuple(dict.fromkeys(filter(None, found)))


def _read_indexes(index_info: Element | None, default_set: str) -> tuple[SruIndex, ...]:
    return tuple(
        dict.fromkeys(
            SruIndex(
                name.get("set", default_set),
                text_of(name),
                _typed(child(index, "configInfo"), "supports", "relation"),
                index.get("sort") == "true",
            )
            for index in children(index_info, "index")
            if index.get("search") != "false"
            for mapping in children(index, "map")
            for name in children(mapping, "name")
            if text_of(name)
        )
    )


def read_zeerex(explain: Element) -> SruDescription:
    """Read a server's explain record, or one that `write_zeerex` made."""
    configuration, index_info, server = (
        child(explain, name) for name in ("configInfo", "indexInfo", "serverInfo")
    )

    def first(element: str, kind: str) -> str:
        return next(iter(_typed(configuration, element, kind)), "")

    version = "" if server is None else server.get("version", "")
    maximum, booleans = first("setting", "maximumRecords"), first("setting", _BOOLEANS).split()
    return SruDescription(
        version=version if version in ("1.1", "1.2", "2.0") else "1.2",
        title=text_of(child(child(explain, "databaseInfo"), "title")),
        context_sets=tuple((s.get("name", ""), s.get("identifier", "")) for s in children(index_info, "set")),
        indexes=_read_indexes(index_info, first("default", "contextSet")),
        schemas=tuple(
            SruSchema(schema.get("name", ""), schema.get("identifier", ""))
            for schema in children(child(explain, "schemaInfo"), "schema")
            if schema.get("retrieve") != "false"
        ),
        record_schema=first("default", "retrieveSchema"),
        relations=_typed(configuration, "supports", "relation"),
        relation_modifiers=_typed(configuration, "supports", "relationModifier"),
        booleans=tuple(word for word in booleans if word != "none") if booleans else _ALL_BOOLEANS,
        maximum_records=(int(maximum) or None) if maximum.isdecimal() and len(maximum) < 10 else None,
        standard=first("setting", _STANDARD),
        index_concepts=_typed(configuration, "setting", _INDEX_CONCEPT),
    )


def _write_configuration(explain: Element, description: SruDescription) -> None:
    booleans = "" if description.booleans == _ALL_BOOLEANS else " ".join(description.booleans) or "none"
    rows = [
        ("default", "retrieveSchema", description.record_schema),
        ("setting", "maximumRecords", str(description.maximum_records or "")),
        ("setting", _STANDARD, description.standard),
        ("setting", _BOOLEANS, booleans),
        *(("setting", _INDEX_CONCEPT, each) for each in description.index_concepts),
        *(("supports", "relation", relation) for relation in description.relations),
        *(("supports", "relationModifier", modifier) for modifier in description.relation_modifiers),
    ]
    configuration = add(explain, "configInfo")
    for element, kind, value in rows:
        if value:
            add(configuration, element, value, type=kind)


def write_zeerex(description: SruDescription, location: str) -> Element:
    """The explain record of the target at this location."""
    address = urlsplit(location)
    explain = etree.Element(f"{{{NAMESPACE}}}explain", nsmap={None: NAMESPACE})
    server = add(explain, "serverInfo", protocol="SRU", version=description.version)
    server.set("transport", address.scheme or "http")
    add(server, "host", address.hostname or "")
    add(server, "port", str(address.port or (443 if address.scheme == "https" else 80)))
    add(server, "database", address.path.lstrip("/"))
    if description.title:
        add(add(explain, "databaseInfo"), "title", description.title)
    if description.context_sets or description.indexes:
        index_info = add(explain, "indexInfo")
        for prefix, identifier in description.context_sets:
            add(index_info, "set", name=prefix, identifier=identifier)
        for each in description.indexes:
            index = add(index_info, "index", sort=str(each.sortable).lower())
            add(add(index, "map"), "name", each.name, set=each.set)
            if each.relations:
                configuration = add(index, "configInfo")
                for relation in each.relations:
                    add(configuration, "supports", relation, type="relation")
    if description.schemas:
        schema_info = add(explain, "schemaInfo")
        for schema in description.schemas:
            add(schema_info, "schema", name=schema.name, identifier=schema.identifier)
    _write_configuration(explain, description)
    return explain
