"""Writes works as SQI results, for the SQI door and for the alerts that go to a listener."""

from collections.abc import Sequence

from lxml import etree

from gateway.model.search import Work
from gateway.services.works.exporting import export, link_of, urn_of
from mappings.converters.identifiers import well_formed_address
from mappings.rulebook import Rulebook
from mappings.safexml import Element
from sqi.faults import Fault, SqiFault
from sqi.formats import Result, ResultList, ResultsFormat, find_format, write_results
from sqi.parsers import ResultParser, WorkNames


def uri_of(work: Work) -> str:
    """What names the work in PLRF and in a list of late copies. Never its page, whose host varies by caller."""
    return link_of(work) or urn_of(work)


def _as_text(element: Element) -> str:
    return etree.tostring(element, encoding="unicode", with_tail=False)


def _listed(work: Work, record: str, results_format: ResultsFormat) -> Result:
    return Result(record, uri_of(work), work.score) if results_format.level else Result(record)


def original_result(work: Work, results_format: ResultsFormat) -> Result:
    """The work's record as it is held. It is not read, unless the format names each result by a URI."""
    record = _as_text(work.copies[0].element) if results_format.holds_records else ""
    return _listed(work, record, results_format)


def sqi_result(
    work: Work,
    results_format: ResultsFormat,
    rulebook: Rulebook,
    link: str | None,
    parser: ResultParser | None = None,
) -> Result:
    """`link` opens the work, and `parser` is that of the application that asked."""
    record = ""
    if results_format.holds_records:
        element = export(work, results_format.standard, rulebook, link)
        if parser and results_format.name in parser.formats:
            record = parser.write(
                element, WorkNames(urn_of(work), link and (well_formed_address(link) or link))
            )
        else:
            record = _as_text(element)
    return _listed(work, record, results_format)


def write_works(works: Sequence[Work], format_name: str, rulebook: Rulebook) -> str:
    """A few works that answer no SQI query, such as an alert's new matches."""
    results_format = find_format(format_name)
    if results_format is None:
        raise SqiFault(Fault.RESULTS_FORMAT_NOT_SUPPORTED, f"{format_name[:80]!r} is not a results format")
    results = [sqi_result(work, results_format, rulebook, link_of(work)) for work in works]
    return write_results(results_format, ResultList(results, len(results)))
