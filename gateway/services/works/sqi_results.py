"""Writes works as SQI results, for the SQI door and for the alerts that go to a listener."""

from collections.abc import Sequence
from urllib.parse import quote

from lxml import etree

from gateway.model.search import Work
from mappings import ilox
from mappings.rulebook import Rulebook
from sqi.faults import Fault, SqiFault
from sqi.formats import Result, ResultList, ResultsFormat, find_format, write_results


def _urn(work: Work) -> str:
    return f"urn:lodegate:work:{quote(work.id)}"


def uri_of(work: Work) -> str:
    record = work.record
    named = (value.text for concept in ("Location", "Identifier") for value in record.values(concept))
    uris = (text for text in named if text.lower().startswith(("http://", "https://", "urn:", "doi:")))
    return next(uris, _urn(work))


def _record(work: Work, standard: str, rulebook: Rulebook, originals: bool) -> str:
    if originals and work.record.standard == standard:
        element = work.copies[0].element
    elif standard == "ilox":
        # ILOX needs a location for every item, and some records give none.
        copies = [
            ilox.Copy(copy.record, copy.target, copy.identifier or "", _urn(work)) for copy in work.copies
        ]
        element = ilox.write_work(ilox.arrange(copies, rulebook), rulebook)
    else:
        element = rulebook.write(work.record, standard).element
    return etree.tostring(element, encoding="unicode", with_tail=False)


def sqi_result(
    work: Work, results_format: ResultsFormat, rulebook: Rulebook, *, originals: bool = False
) -> Result:
    """With `originals`, a record that is already in the format's standard is sent as it is held."""
    holds_records = results_format.holds_records
    record = _record(work, results_format.standard, rulebook, originals) if holds_records else ""
    return Result(record, uri_of(work), work.score) if results_format.level else Result(record)


def write_works(works: Sequence[Work], format_name: str, rulebook: Rulebook) -> str:
    """A few works that answer no SQI query, such as an alert's new matches."""
    results_format = find_format(format_name)
    if results_format is None:
        raise SqiFault(Fault.RESULTS_FORMAT_NOT_SUPPORTED, f"{format_name[:80]!r} is not a results format")
    results = [sqi_result(work, results_format, rulebook) for work in works]
    return write_results(results_format, ResultList(results, len(results)))
