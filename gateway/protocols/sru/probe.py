"""Finds an SRU service, and keeps of its ZeeRex record what really works."""

from contextlib import suppress
from dataclasses import replace

from gateway.model.members import RegisteredTarget
from gateway.network.policy import http_url
from gateway.protocols.connector import TargetError
from gateway.protocols.probing.context import ProbeContext
from gateway.protocols.probing.report import FoundService
from gateway.protocols.probing.samples import (
    ABSENT_WORD,
    OVERCLAIM_FIX,
    check_records,
    same_record,
    standard_among,
    warn_of_no_sample,
)
from gateway.protocols.sru.service import SruService
from mappings.safexml import Element
from registry.abilities import sru_relations, sru_schema, standard_of
from registry.descriptions import SruDescription, SruIndex, SruSchema
from registry.elements import child, text_of
from registry.sru_indexes import ANYWHERE, index_concepts
from registry.zeerex import read_zeerex

_REQUEST_PARAMETERS = frozenset(
    {"operation", "version", "query", "startrecord", "maximumrecords", "recordpacking", "recordxmlescaping"}
)
# What to try where the target lists nothing.
_USUAL_SCHEMAS = ("lom", "mods", "dc", "oai_dc", "marcxml")
_USUAL_INDEXES = ("title", "creator", "subject", "description", "publisher", "date", "language", "identifier")
_SCHEMAS_TRIED = 12
_ALL_RECORDS = SruIndex("cql", "allRecords")
_UNKNOWN_INDEX = SruIndex("dc", ABSENT_WORD)
_IGNORES_INDEXES = "it answers an index that it does not have with records, as if the clause were not there"


def _test_query(index: SruIndex, relation: str = "=") -> str:
    name = index.name.lower()
    term = "1" if name == "allrecords" else "en" if "language" in name else "2000"
    return f"{index.full_name} {relation} {term}"


def _boolean_query(service: SruService, boolean: str) -> str:
    return f"{service.keyword(ABSENT_WORD)} {boolean} {service.keyword('de')}"


def _use_keyword_index(service: SruService, description: SruDescription) -> None:
    indexes = index_concepts(description, service.visit.node.rulebook).get(ANYWHERE)
    service.keyword_index = indexes[0].full_name if indexes else None


def _used_indexes(visit: ProbeContext, description: SruDescription) -> list[SruIndex]:
    """Those that the planner may send. A library lists hundreds of others, which are not worth a call each."""
    known = {name.lower() for concept in visit.node.rulebook.concepts.values() for name in concept.indexes}
    known = {name for name in known if name.startswith("dc.")} | {"cql.allrecords"}
    usual = (index for index in description.indexes if index.full_name.lower() in known)
    mapped = (index for each in index_concepts(description, visit.node.rulebook).values() for index in each)
    return list(dict.fromkeys((*usual, *mapped)))


async def _is_ignored(service: SruService, index: SruIndex) -> bool:
    return index.name.lower() != "allrecords" and await service.ignores(index.full_name)


async def _working_indexes(service: SruService, described: SruDescription) -> tuple[SruIndex, ...]:
    candidates = described.indexes or tuple(SruIndex("dc", name) for name in _USUAL_INDEXES)
    # Such a target gives no diagnostic, so that an answer to `cql.allRecords` or any other index proves nothing.
    if lenient := await service.ignores(_UNKNOWN_INDEX.full_name):
        service.visit.warned("Refuses unknown indexes", f"{_IGNORES_INDEXES}, so each index was tried")
    elif not described.indexes and await service.accepts(_test_query(_UNKNOWN_INDEX)):
        # It searches any index as keywords, so only those that it lists mean something.
        candidates = ()
    if not lenient and not any(index.name.lower() == "allrecords" for index in candidates):
        with suppress(TargetError):
            if (await service.search(_test_query(_ALL_RECORDS))).total:
                candidates += (_ALL_RECORDS,)
    broken = [
        each
        for each in _used_indexes(service.visit, replace(described, indexes=candidates))
        if not await service.accepts(_test_query(each)) or (lenient and await _is_ignored(service, each))
    ]
    return tuple(index for index in candidates if index not in broken) or (SruIndex("cql", "serverChoice"),)


def _relation_queries(visit: ProbeContext, description: SruDescription) -> dict[str, str]:
    """A query for each relation that is claimed, on a date if there is one."""
    used = _used_indexes(visit, description)
    meanings = index_concepts(description, visit.node.rulebook)
    dates = (*meanings.get("Date", ()), *meanings.get("DatePublished", ()))
    dublin_core = sorted(
        (each for each in used if each.set.lower() == "dc"), key=lambda each: each.name.lower() != "date"
    )
    index = next(iter((*dublin_core, *dates)), SruIndex("cql", "serverChoice"))
    return {relation: _test_query(index, relation) for relation in sru_relations(description)}


async def _records(service: SruService, query: str, schema: str) -> list[Element]:
    try:
        return [hit.element for hit in (await service.search(query, 2, schema)).hits]
    except TargetError:
        return []


async def _with_schema(service: SruService, described: SruDescription, query: str) -> SruDescription:
    """Choose the schema by what comes back, since targets mislabel theirs."""
    visit, rulebook = service.visit, service.visit.node.rulebook
    offered = described.schemas or tuple(SruSchema(name) for name in _USUAL_SCHEMAS)
    labelled = [
        each for each in offered if standard_of(each.identifier, rulebook) or standard_of(each.name, rulebook)
    ]
    default = standard_among(visit, await _records(service, query, ""))
    working: dict[str, SruSchema] = {}
    for schema in dict.fromkeys((*labelled, *offered)[:_SCHEMAS_TRIED]):
        if standard := standard_among(
            visit, await _records(service, query, schema.name or schema.identifier)
        ):
            working.setdefault(standard, schema)
    if not working and not default:
        visit.warned("Records can be read", "it offers no record schema that the gateway has rules for")
        return described
    # Its default is most likely what it holds, and any other a conversion. Dublin Core is a default by rule.
    standards = SruDescription(schemas=tuple(map(SruSchema, working)))
    held = default if default and (default != "dc" or described.standard == "dc" or not working) else ""
    held = held or sru_schema(standards, rulebook).standard
    chosen = working.get(held)
    if chosen is None:
        return replace(described, schemas=(), record_schema="", standard=held)
    schemas = described.schemas or tuple(working.values())
    return replace(described, schemas=schemas, record_schema=chosen.name or chosen.identifier, standard=held)


async def _describe(service: SruService, described: SruDescription) -> SruDescription:
    _use_keyword_index(service, described)
    booleans = [each for each in described.booleans if await service.accepts(_boolean_query(service, each))]
    indexes = await _working_indexes(service, described)
    described = replace(described, version=service.version, booleans=tuple(booleans), indexes=indexes)
    # Zebra's own example claims >= and <=, and answers both with a diagnostic.
    claimed = _relation_queries(service.visit, described)
    if broken := [relation for relation, query in claimed.items() if not await service.accepts(query)]:
        kept = (each for each in ("=", *(described.relations or claimed)) if each not in broken)
        described = replace(described, relations=tuple(dict.fromkeys(kept)))
    if query := await service.sample_query():
        return await _with_schema(service, described, query)
    warn_of_no_sample(service.visit)
    richest = sru_schema(replace(described, record_schema=""), service.visit.node.rulebook)
    return replace(described, record_schema=richest.name or described.record_schema)


async def _discover_at(visit: ProbeContext, location: str, insist: bool) -> FoundService | None:
    service, explain = SruService(visit, location), None
    with suppress(TargetError):
        explain = await service.explain()
    described = SruDescription() if explain is None else read_zeerex(explain)
    _use_keyword_index(service, described)
    try:
        await service.settle_version()
    except TargetError as error:
        if explain is None and not insist:
            raise
        visit.warned("Searches", f"a search failed, so the entry is not verified: {error}")
    else:
        if explain is None:
            with suppress(TargetError):
                explain = await service.explain()
        described = await _describe(service, described if explain is None else read_zeerex(explain))
    contact = text_of(child(child(explain, "databaseInfo"), "contact"))
    return FoundService(
        location, described, described.title, contact if "@" in contact and " " not in contact else ""
    )


async def discover(visit: ProbeContext, address: str) -> FoundService | None:
    """The SRU service at the address, or at `sru` below it."""
    typed = http_url(address)
    kept = [(name, value) for name, value in typed.query.items() if name.lower() not in _REQUEST_PARAMETERS]
    location = typed.with_query([pair for pair in kept if pair[0].lower() != "recordschema"])
    try:
        with suppress(TargetError):
            return await _discover_at(visit, str(location), insist=False)
        if not location.query and (location.path.endswith("/") or not location.suffix):
            with suppress(TargetError):
                return await _discover_at(visit, str(location / "sru"), insist=False)
        return await _discover_at(visit, str(location), visit.insist)
    except TargetError as error:
        fix = "Give a user and password." if error.kind == "http" else "Give the SRU base address."
        visit.failed("Searches", str(error), fix)
        return None


async def _check_explain(service: SruService) -> None:
    with suppress(TargetError):
        if await service.explain() is not None:
            return service.visit.passed("Describes itself", "explain returns a ZeeRex record")
    fix = "Answer operation=explain with a ZeeRex record that lists your indexes and schemas."
    return service.visit.warned("Describes itself", "explain returns no ZeeRex record", fix)


async def _check_pages(service: SruService, query: str, schema: str) -> None:
    visit, name = service.visit, "Pages"
    first = await service.search(query, 2, schema)
    if not first.hits:
        detail = f"it counts {first.total} hits and sends no record: {'; '.join(first.unreadable)}".rstrip(
            ": "
        )
        return visit.failed("Records can be read", detail, "Check the record schema in the entry.")
    check_records(visit, [hit.element for hit in first.hits])
    if len(first.hits) < 2:
        return None
    second = await service.search(query, 1, schema, start=2)
    if second.hits and same_record(first.hits[1].element, second.hits[0].element):
        return visit.passed(name, "startRecord=2 gives the second record")
    return visit.failed(
        name, "startRecord=2 does not give the second record", "Count startRecord from 1, in one order."
    )


async def _check_indexes(service: SruService, description: SruDescription) -> None:
    visit = service.visit
    if lenient := await service.ignores(_UNKNOWN_INDEX.full_name):
        visit.warned("Refuses unknown indexes", _IGNORES_INDEXES, "Send diagnostic 16.")
    for index in _used_indexes(visit, description):
        name = f"Index {index.full_name}"
        if lenient and await _is_ignored(service, index):
            visit.failed(name, "a made-up word finds records under it, so it is not searched", OVERCLAIM_FIX)
        else:
            await _check_claim(service, name, _test_query(index))


async def _check_claims(service: SruService, description: SruDescription) -> None:
    await _check_indexes(service, description)
    for relation, query in _relation_queries(service.visit, description).items():
        await _check_claim(service, f"Relation {relation}", query)
    for boolean in description.booleans:
        await _check_claim(service, f"Operator {boolean}", _boolean_query(service, boolean))
    await _check_claim(service, "Accepts UTF-8", service.keyword("educación"))


async def _check_claim(service: SruService, name: str, query: str) -> None:
    try:
        await service.search(query)
    except TargetError as error:
        service.visit.failed(name, str(error), OVERCLAIM_FIX)
    else:
        service.visit.passed(name)


async def examine(visit: ProbeContext, target: RegisteredTarget) -> None:
    """Check that the target searches, pages, and does what its entry claims."""
    description = target.description
    assert isinstance(description, SruDescription)
    service = SruService(visit, target.locations[0], description.version)
    _use_keyword_index(service, description)
    await _check_explain(service)
    try:
        absent = await service.search(service.keyword(ABSENT_WORD))
        if absent.total:
            visit.failed(
                "Searches", f"a made-up word has {absent.total} hits", "Return only records that match."
            )
        else:
            visit.passed("Searches", f"searchRetrieve works in SRU {description.version}")
        if query := await service.sample_query():
            await _check_pages(service, query, sru_schema(description, visit.node.rulebook).name)
        else:
            warn_of_no_sample(visit)
    except TargetError as error:
        return visit.failed(
            "Searches", str(error), "Check the entry's address, version, schema and credentials."
        )
    await _check_claims(service, description)
    if await service.accepts('dc.title = ("'):
        return visit.warned(
            "Refuses bad queries", "a malformed query got no diagnostic", "Send diagnostic 10."
        )
    return visit.passed("Refuses bad queries")
