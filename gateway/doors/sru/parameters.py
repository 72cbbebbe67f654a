"""Reads an SRU request's parameters from a URL, a form or SOAP, and raises a `Diagnostic` for a wrong one."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from urllib.parse import parse_qsl

from lxml import etree

from gateway.doors.sru.diagnostics import Code, Diagnostic
from gateway.doors.sru.offer import SruOffer
from gateway.settings.sru import SruSettings
from mappings.safexml import XmlError, parse_xml
from plql import Clause, Language, Limits, Modifier, Query, SortKey, find_language, join, parse
from registry.descriptions import SruSchema
from registry.elements import local_name

EXPLAIN, SEARCH, SCAN = "explain", "searchRetrieve", "scan"

_KNOWN = {
    *("operation", "version", "query", "querytype", "startrecord", "maximumrecords"),
    *("recordpacking", "recordxmlescaping", "recordschema", "resultsetttl", "sortkeys", "httpaccept"),
    *("responsetype", "renderedby", "extrarequestdata", "facetlimit", "facetstart"),
    *("facetsort", "facetcount"),
}
_REFUSED = {"recordxpath": Code.XPATH_RETRIEVAL_UNSUPPORTED, "stylesheet": Code.STYLESHEETS_NOT_SUPPORTED}
_MISSING_VALUES = {"highvalue": "high", "lowvalue": "low", "abort": "fail", "omit": "omit"}
_MAX_PARAMETERS = 100
_MAX_DIGITS = 9


@dataclass(frozen=True, slots=True)
class Search:
    """A checked searchRetrieve request."""

    query: Query
    language: Language
    # Counted from 1.
    start: int
    size: int
    schema: SruSchema
    facet_limit: int


class Parameters:
    """One request's parameters. Names match in any case. Empty values are ignored, since HTML forms send them."""

    def __init__(self, pairs: Iterable[tuple[str, str]] = (), envelope: str | None = None) -> None:
        self._pairs = [(name, value) for name, value in pairs if value.strip()]
        self._values = {name.lower(): value for name, value in self._pairs}
        # The namespace of the SOAP envelope that the request came in.
        self.envelope = envelope

    @classmethod
    def from_form(cls, form: bytes, charset: str = "utf-8") -> "Parameters":
        try:
            pairs = parse_qsl(
                form.decode(charset), encoding=charset, errors="strict", max_num_fields=_MAX_PARAMETERS
            )
        except (UnicodeError, LookupError):
            raise Diagnostic(
                Code.UNSUPPORTED_PARAMETER_VALUE, "", f"the parameters are not {charset[:40]} text"
            ) from None
        except ValueError:
            raise Diagnostic(
                Code.UNSUPPORTED_PARAMETER, "", f"there are over {_MAX_PARAMETERS} parameters"
            ) from None
        return cls(pairs)

    @classmethod
    def from_soap(cls, body: bytes) -> "Parameters":
        try:
            envelope = parse_xml(body, allow_doctype=False)
        except XmlError as error:
            raise Diagnostic(Code.UNSUPPORTED_OPERATION, "", str(error)) from None
        call = envelope.find("{*}Body/*")
        if call is None or envelope.tag not in _ENVELOPES:
            raise Diagnostic(
                Code.UNSUPPORTED_OPERATION, "", "expected a SOAP envelope with a request in its Body"
            )
        pairs = [(local_name(child), child.text or "") for child in call]
        pairs.append(("operation", local_name(call).removesuffix("Request")))
        return cls(pairs, etree.QName(envelope).namespace)

    def get(self, name: str) -> str:
        return self._values.get(name.lower(), "").strip()

    @property
    def operation(self) -> str:
        """The operation that is named, or else implied by the other parameters, as in SRU 2.0."""
        implied = (
            SCAN
            if self.get("scanClause")
            else SEARCH
            if self.get("query") or self.get("queryType")
            else EXPLAIN
        )
        named = self.get("operation")
        return next(
            (each for each in (EXPLAIN, SEARCH, SCAN) if each.lower() == named.lower()), named or implied
        )

    def version(self, offer: SruOffer) -> str:
        """The version to answer in. A request that names an operation and no version is of 1.x."""
        asked = self.get("version") or ("1.2" if self.get("operation") else "")
        return (
            asked
            if asked in offer.versions
            else max(offer.versions, key=lambda each: (each[0] == asked[:1], each))
        )

    def check(self, offer: SruOffer) -> None:
        """Raise a `Diagnostic` for an unsupported version, operation, parameter or record packing."""
        if self.get("version") not in ("", *offer.versions):
            raise Diagnostic(
                Code.UNSUPPORTED_VERSION, max(offer.versions), f"use {' or '.join(offer.versions)}"
            )
        if self.operation not in (EXPLAIN, SEARCH):
            raise Diagnostic(Code.UNSUPPORTED_OPERATION, self.operation, f"use {EXPLAIN} or {SEARCH}")
        for name, value in self._pairs:
            lowered = name.lower()
            if lowered in _REFUSED:
                raise Diagnostic(_REFUSED[lowered])
            if lowered not in _KNOWN and not lowered.startswith("x-"):
                raise Diagnostic(Code.UNSUPPORTED_PARAMETER, name)
            if value != self._values[lowered]:
                raise Diagnostic(
                    Code.UNSUPPORTED_PARAMETER_VALUE, name, "it is given twice, with different values"
                )
        for name, allowed in (("recordPacking", ("packed", "unpacked")), ("recordXMLEscaping", ())):
            if self.get(name).lower() not in ("", "xml", "string", *allowed):
                raise Diagnostic(Code.UNSUPPORTED_RECORD_PACKING, self.get(name), "use xml or string")

    @property
    def escaped(self) -> bool:
        """Whether the client wants each record as an escaped string, and not as embedded XML."""
        return "string" in (self.get("recordPacking").lower(), self.get("recordXMLEscaping").lower())

    def search(self, offer: SruOffer, settings: SruSettings, limits: Limits) -> Search:
        if not self.get("query"):
            raise Diagnostic(Code.MANDATORY_PARAMETER_NOT_SUPPLIED, "query")
        start = self._number("startRecord", 1, least=1)
        size = min(self._number("maximumRecords", settings.default_records), settings.max_records)
        schema = offer.schema_named(self.get("recordSchema"))
        if schema is None:
            names = ", ".join(each.name for each in offer.description.schemas)
            raise Diagnostic(
                Code.UNKNOWN_SCHEMA_FOR_RETRIEVAL, self.get("recordSchema"), f"use one of {names}"
            )
        query, language = self._query(offer, limits)
        if not query.sort:
            query = replace(query, sort=tuple(map(_sort_key, self.get("sortKeys").split())))
            limits.check_tree(query)
        # facetLimit can be per index, as `10:dc.subject`. We apply its first number to every facet.
        facets = self.get("facetLimit").partition(",")[0].partition(":")[0]
        return Search(query, language, start, size, schema, _number("facetLimit", facets, 0, 0))

    def _query(self, offer: SruOffer, limits: Limits) -> tuple[Query, Language]:
        text, named = self._values["query"], self.get("queryType") or "cql"
        if named.lower() == "searchterms":
            limits.check_length(text)
            return Query(join("and", *map(Clause, text.split()))), Language.PLQL0
        language = find_language(named)
        if language is None or language not in offer.languages:
            names = ", ".join(offer.languages)
            raise Diagnostic(Code.UNSUPPORTED_PARAMETER_VALUE, "queryType", f"use searchTerms, {names}")
        return parse(text, language, limits), language

    def _number(self, name: str, default: int, least: int = 0) -> int:
        return _number(name, self.get(name), default, least)


_ENVELOPES = (
    "{http://schemas.xmlsoap.org/soap/envelope/}Envelope",
    "{http://www.w3.org/2003/05/soap-envelope}Envelope",
)


def _number(name: str, text: str, default: int, least: int) -> int:
    if not text:
        return default
    number = -1
    if text.isascii() and text.isdigit():
        number = int(text.lstrip("0")[: _MAX_DIGITS + 1] or 0)
    if number < least:
        raise Diagnostic(
            Code.UNSUPPORTED_PARAMETER_VALUE, name, f"{name} must be a whole number from {least} up"
        )
    return number


def _sort_key(text: str) -> SortKey:
    """One key of `sortKeys`: path, schema, ascending, case sensitivity and missing value, of which any may be empty."""
    path, _schema, ascending, sensitive, missing = [*text.lower().split(","), "", "", "", ""][:5]
    if ascending not in ("", "0", "1", "true", "false"):
        raise Diagnostic(Code.UNSUPPORTED_DIRECTION, ascending, "use 1 for ascending or 0 for descending")
    names = ["descending" if ascending in ("0", "false") else "ascending"] if ascending else []
    if sensitive in ("1", "true"):
        names.append("respectcase")
    # highValue is ignored, because clients send this default whatever the sort direction.
    if missing not in ("", "highvalue"):
        names.append("missing" + _MISSING_VALUES.get(missing, "value"))
    return SortKey(path.strip('"').rpartition("/")[2].replace(":", "."), tuple(map(Modifier, names)))
