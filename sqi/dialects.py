"""The deployed forms of SQI. Each is one row, read by both the server and the client."""

import re
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import urlsplit

from sqi import parsers
from sqi.faults import Fault
from sqi.operations import (
    CEN_NAMESPACE,
    EVERY_FAULT_FORM,
    IS_ALIVE,
    QUERY_OPERATIONS,
    SESSION_OPERATIONS,
    fault_form,
)
from sqi.parsers import ResultParser
from sqi.soap.interface import FaultForm, Interface, Operation

_ONE_PASTED_TERM = re.compile(r"<simpleQuery><term>(.*)</term></simpleQuery>", re.DOTALL)


@dataclass(frozen=True, eq=False)
class Dialect:
    """One deployed system's form of SQI: its addresses and namespaces, and where it departs from the standard."""

    name: str
    session_service: str
    """The last segment of the session service's path; deployments differ in what comes before it."""
    query_service: str
    session_namespace: str = CEN_NAMESPACE
    query_namespace: str = CEN_NAMESPACE
    extra_operations: tuple[Operation, ...] = ()
    faults: FaultForm = EVERY_FAULT_FORM

    # What this system's clients expect of a server.
    default_format: str = "lom"
    past_the_end: Fault | None = None
    """The fault for a `startResult` beyond the last result; with none, the answer is an empty page."""
    zero_is_first_page: bool = False
    only_records: bool = True
    """Its clients may take every child of the envelope for a record."""

    # How this system's servers behave as targets.
    default_language: str = "vsql"
    default_page_size: int = 25
    uncapped: int = 0
    """The `maxQueryResults` that lifts its cap. Agrega fails every query after the specification's 0."""
    matches_any_term: bool = False
    """A VSQL query finds records with any of its terms, so the caller must check for the rest."""

    # What the application that calls at this system's addresses needs.
    result_parser: ResultParser | None = None
    unescaped_term: bool = False
    """It pastes what the user typed into one VSQL `<term>`, without escaping it."""

    @cached_property
    def session_interface(self) -> Interface:
        return Interface(self.session_service, self.session_namespace, SESSION_OPERATIONS, self.faults)

    @cached_property
    def query_interface(self) -> Interface:
        operations = QUERY_OPERATIONS + self.extra_operations
        return Interface(self.query_service, self.query_namespace, operations, self.faults)

    @cached_property
    def whole_interface(self) -> Interface:
        operations = SESSION_OPERATIONS + self.query_interface.operations
        return Interface("Sqi", self.query_namespace, operations, self.faults)

    def interface_at(self, service: str) -> Interface:
        """What the WSDL of a service describes: its half of the operations, if there are two services."""
        halves = {self.session_service: self.session_interface, self.query_service: self.query_interface}
        return halves.get(service, self.whole_interface) if len(halves) == 2 else self.whole_interface

    def statement_meant(self, statement: str) -> str:
        """The query that a client of this dialect meant by what it sent."""
        pasted = _ONE_PASTED_TERM.fullmatch(statement) if self.unescaped_term else None
        if pasted is None or "</term>" in pasted[1] or pasted[1].startswith("<![CDATA["):
            return statement
        # VSQL's parser already takes a bare `&` for itself.
        return f"<simpleQuery><term>{pasted[1].replace('<', '&lt;')}</term></simpleQuery>"

    def sibling(self, address: str) -> str:
        """The session service's address given the query service's, and the other way round."""
        parts = urlsplit(address)
        prefix, slash, service = parts.path.rstrip("/").rpartition("/")
        other = {self.query_service: self.session_service, self.session_service: self.query_service}
        if other.get(service, service) == service:
            return address
        return parts._replace(path=prefix + slash + other[service]).geturl()


CEN = Dialect(
    "cen",
    "sqi",
    "sqi",
    default_format="ilox",
    past_the_end=Fault.INVALID_START_RESULT,
    only_records=False,
    default_language="plql1",
)
LRE = Dialect(
    "lre",
    "SessionManagementServiceBinding",
    "TargetServiceBinding",
    # The parser is that of Moodle's LRE plugin.
    result_parser=ResultParser(
        ("strict_lre",),
        (
            parsers.a_title,
            parsers.link_as_first_location,
            parsers.one_oai_identifier,
            parsers.no_language_on_first_strings,
            parsers.keywords_in_one_element,
            parsers.no_tags_in_text,
        ),
    ),
)
ARIADNE = Dialect(
    "ariadne", "SqiSessionManagement", "SqiTarget", default_language="plql1", default_page_size=12
)
SCAM = Dialect(
    "scam",
    "SqiSessionManagementService",
    "SqiTargetService",
    faults=fault_form("SQIFaultType", "_SQIFault", "SqiFault"),
    past_the_end=Fault.NO_MORE_RESULTS,
)
MERLOT = Dialect(
    "merlot",
    "MerlotTargetService",
    "MerlotTargetService",
    result_parser=ResultParser(
        ("lom",),
        (
            parsers.a_title,
            parsers.link_as_first_location,
            parsers.link_as_first_identifier,
            parsers.no_namespace,
        ),
    ),
)
AGREGA = Dialect(
    "agrega",
    "SrvSesionesService",
    "SrvSQIService",
    session_namespace="http://Sesion.servicios.negocio.dri.pode.es",
    query_namespace="http://SQI.servicios.negocio.dri.pode.es",
    extra_operations=(IS_ALIVE,),
    default_format="lom-es",
    zero_is_first_page=True,
    uncapped=10_000,
    matches_any_term=True,
    result_parser=ResultParser(
        ("lom", "lom-es"),
        (parsers.a_title, parsers.a_description, parsers.link_as_first_location),
        # It stops reading at a `<lom` that directly follows a `</lom>`.
        before_record="\n",
    ),
    unescaped_term=True,
)

DIALECTS = {dialect.name: dialect for dialect in (CEN, LRE, ARIADNE, SCAM, MERLOT, AGREGA)}
REST_SERVICE = "sqitarget"
"""The last segment of the path of ARIADNE's REST binding."""

_BY_SERVICE = {name: d for d in DIALECTS.values() for name in (d.session_service, d.query_service)}
_BY_NAMESPACE = {
    namespace: dialect
    for dialect in DIALECTS.values()
    for namespace in (dialect.session_namespace, dialect.query_namespace)
    if namespace != CEN_NAMESPACE
}


def service_name(address: str) -> str:
    """The last segment of an address's path."""
    return urlsplit(address).path.rstrip("/").rpartition("/")[2]


def dialect_at(address: str, namespace: str = "", default: Dialect = CEN) -> Dialect:
    """The dialect that a namespace gives away, or else the last segment of an address or path."""
    return _BY_NAMESPACE.get(namespace) or _BY_SERVICE.get(service_name(address), default)
