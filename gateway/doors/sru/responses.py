"""Writes SRU's responses, in the order of elements that each version's schema demands."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from lxml import etree

from gateway.doors.sru.diagnostics import Code, Diagnostic
from gateway.doors.sru.parameters import EXPLAIN, SCAN, Search
from gateway.model.facets import FACET_TABLE
from gateway.model.outcomes import Skipped, explain, is_partial
from gateway.model.search import Page, Work
from mappings.safexml import ILLEGAL_CHARACTERS, Element
from registry.descriptions import SruSchema
from registry.zeerex import NAMESPACE as ZEEREX

ACCOUNT = "urn:lodegate:sru:account"

_OASIS = "http://docs.oasis-open.org/ns/search-ws/"
_DIAGNOSTIC_SCHEMA = "info:srw/schema/1/diagnostics-v1.1"
_MAX_WARNINGS = 20


def _clean(value: object) -> str:
    return ILLEGAL_CHARACTERS.sub("\ufffd", str(value))


def _add(parent: Element, name: str, text: object = None, namespace: str | None = None) -> Element:
    """Append a child in the parent's namespace, or in `namespace`, whose last segment becomes the prefix."""
    prefixes = {namespace.rstrip("/").replace(":", "/").rpartition("/")[2]: namespace} if namespace else None
    child = etree.SubElement(
        parent, f"{{{namespace or etree.QName(parent).namespace}}}{name}", nsmap=prefixes
    )
    if text is not None:
        child.text = _clean(text)
    return child


@dataclass(frozen=True)
class Responses:
    """Builds the responses of one SRU version."""

    version: str
    # Whether each record goes as a string.
    escaped: bool = False

    @cached_property
    def _second(self) -> bool:
        return self.version == "2.0"

    def explain(self, zeerex: Element, diagnostics: Sequence[Diagnostic] = ()) -> Element:
        root = self._root(EXPLAIN)
        self._record(root, ZEEREX, zeerex)
        self._diagnostics(root, diagnostics)
        return root

    def refusal(self, operation: str, diagnostic: Diagnostic, total: int = 0) -> Element:
        """A response to a failed scan or search: its diagnostic, and no records."""
        root = self._root(operation)
        if operation != SCAN:
            _add(root, "numberOfRecords", total)
        self._diagnostics(root, [diagnostic])
        return root

    def results(self, page: Page, search: Search, write: Callable[[Work, SruSchema], Element]) -> Element:
        root = self._root("searchRetrieve")
        _add(root, "numberOfRecords", page.total)
        records = _add(root, "records") if page.works else root
        for position, work in enumerate(page.works, search.start):
            try:
                record = self._record(records, search.schema.identifier, write(work, search.schema))
            except ValueError as error:
                surrogate = Diagnostic(
                    Code.RECORD_NOT_AVAILABLE_IN_THIS_SCHEMA, search.schema.name, str(error)
                )
                record = self._record(records, _DIAGNOSTIC_SCHEMA, self._diagnostic(surrogate))
            _add(record, "recordPosition", position)
            if page.outcomes:
                _provenance(_add(record, "extraRecordData"), work)
        if page.more and page.works:
            _add(root, "nextRecordPosition", search.start + len(page.works))
        self._diagnostics(root, _warnings(page))
        if page.outcomes or page.notices:
            _account(_add(root, "extraResponseData"), page)
        if self._second:
            precision = "estimate" if page.accuracy == "estimate" else "minimum" if page.partial else "exact"
            _add(root, "resultCountPrecision", f"info:srw/vocabulary/resultCountPrecision/1/{precision}")
            _facets(root, page, search.facet_limit)
        return root

    def _root(self, operation: str) -> Element:
        namespace = "http://www.loc.gov/zing/srw/"
        if self._second:
            namespace = _OASIS + ("scan" if operation == SCAN else "sruResponse")
        # Use a prefix, since a default namespace would capture records that have no namespace.
        root = etree.Element(f"{{{namespace}}}{operation}Response", nsmap={"zs": namespace})
        if not (self._second and operation == SCAN):
            _add(root, "version", self.version)
        return root

    def _record(self, parent: Element, schema: str, data: Element) -> Element:
        record = _add(parent, "record")
        _add(record, "recordSchema", schema)
        _add(
            record,
            "recordXMLEscaping" if self._second else "recordPacking",
            "string" if self.escaped else "xml",
        )
        data.tail = None
        if self.escaped:
            _add(record, "recordData", etree.tostring(data, encoding="unicode"))
        else:
            _add(record, "recordData").append(data)
        return record

    def _diagnostics(self, root: Element, diagnostics: Sequence[Diagnostic]) -> None:
        if diagnostics:
            _add(root, "diagnostics").extend(map(self._diagnostic, diagnostics))

    def _diagnostic(self, diagnostic: Diagnostic) -> Element:
        namespace = _OASIS + "diagnostic" if self._second else "http://www.loc.gov/zing/srw/diagnostic/"
        element = etree.Element(f"{{{namespace}}}diagnostic", nsmap={"diag": namespace})
        _add(element, "uri", diagnostic.uri)
        # Always written, even if empty: the sruthi client fails when `details` is missing.
        _add(element, "details", diagnostic.details)
        _add(element, "message", diagnostic)
        return element


def _warnings(page: Page) -> list[Diagnostic]:
    code = Code.RESULT_SET_CREATED_WITH_VALID_PARTIAL_RESULTS_AVAILABLE
    missed = [outcome for outcome in page.outcomes if is_partial(outcome)]
    warnings = [
        Diagnostic(code, each.name, f"{each.name} {explain(each)}") for each in missed[:_MAX_WARNINGS]
    ]
    return warnings + ([Diagnostic(code, "", " ".join(page.notices))] if page.capped else [])


def _provenance(extra: Element, work: Work) -> None:
    sources = _add(extra, "work", namespace=ACCOUNT)
    sources.attrib.update({"id": work.id, "score": f"{work.score:.4f}"})
    for copy in work.copies:
        _add(sources, "source", copy.identifier).set("target", _clean(copy.target))


def _account(extra: Element, page: Page) -> None:
    """Report what each target was sent and how it answered, in extraResponseData."""
    account = _add(extra, "account", namespace=ACCOUNT)
    account.attrib.update({"estimated": str(not page.exact).lower(), "partial": str(page.partial).lower()})
    for outcome in page.outcomes:
        target = _add(account, "target")
        target.attrib.update({"name": _clean(outcome.name), "status": outcome.status})
        _add(target, "outcome", explain(outcome))
        if not isinstance(outcome, Skipped):
            asked = outcome.asked
            for name, texts in (("sent", asked.sent), ("checked", [asked.checked]), ("lost", asked.lost)):
                for text in filter(None, texts):
                    _add(target, name, text)
    for notice in page.notices:
        _add(account, "notice", notice)


def _facets(root: Element, page: Page, limit: int) -> None:
    searchable = {name: counts for name, counts in page.facets.items() if FACET_TABLE[name].sru_index}
    counted = {name: counts[:limit] for name, counts in searchable.items() if counts and limit}
    results = _add(root, "facetedResults") if counted else root
    for name, counts in counted.items():
        facet = _add(results, "facet", namespace=_OASIS + "facetedResults")
        _add(facet, "facetDisplayLabel", name)
        _add(facet, "index", FACET_TABLE[name].sru_index)
        terms = _add(facet, "terms")
        for each in counts:
            term = _add(terms, "term")
            _add(term, "actualTerm", each.value)
            _add(term, "count", each.count)
