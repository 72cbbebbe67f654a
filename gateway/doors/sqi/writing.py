"""Writes a page or batch of works in the format that the client chose."""

import asyncio
import logging
import time
from collections.abc import Sequence
from dataclasses import replace
from urllib.parse import quote

from lxml import etree

from gateway.doors.sqi.offer import EVERYTHING, Offer
from gateway.doors.sqi.question import Question
from gateway.search.model import RANKING_METHOD, Answer, Work
from gateway.search.outcomes import Answered, Outcome, Skipped, explain
from mappings import ilox
from mappings.rulebook import Rulebook
from sqi.account import Account, TargetReport
from sqi.formats import Result, ResultList, ResultsFormat, write_results

log = logging.getLogger(__name__)

# A long page is written in slices of this many seconds, between which other requests are served.
_SLICE = 0.004


def _report(outcome: Outcome) -> TargetReport:
    if isinstance(outcome, Skipped):
        return TargetReport(outcome.name, outcome.status, reason=outcome.reason)
    hits, reason = None, explain(outcome)
    if isinstance(outcome, Answered):
        hits, reason = outcome.hits, "; ".join(outcome.problems)
    return TargetReport(outcome.name, outcome.status, hits, outcome.asked.sent, reason, outcome.asked.lost)


def account_of(answer: Answer) -> Account:
    return Account(tuple(map(_report, answer.outcomes)), not answer.exact, answer.partial, answer.notices)


def _urn(work: Work) -> str:
    return f"urn:lodegate:work:{quote(work.id)}"


def uri_of(work: Work) -> str:
    record = work.record
    named = (value.text for concept in ("Location", "Identifier") for value in record.values(concept))
    uris = (text for text in named if text.lower().startswith(("http://", "https://", "urn:", "doi:")))
    return next(uris, _urn(work))


def _record(work: Work, standard: str, offer: Offer, rulebook: Rulebook) -> str:
    if offer.write_record:
        return offer.write_record(work)
    if offer.originals and work.record.standard == standard:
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


def _result(work: Work, results_format: ResultsFormat, offer: Offer, rulebook: Rulebook) -> Result:
    record = _record(work, results_format.standard, offer, rulebook) if results_format.holds_records else ""
    if not results_format.level:
        return Result(record)
    return Result(record, work.id if offer.write_record else uri_of(work), work.score)


def write_works(works: Sequence[Work], format_name: str, rulebook: Rulebook) -> str:
    """A few works that answer no SQI query, such as an alert's new matches."""
    results_format = EVERYTHING.format_named(format_name)
    results = [_result(work, results_format, EVERYTHING, rulebook) for work in works]
    return write_results(results_format, ResultList(results, len(results)))


async def write_answer(
    answer: Answer, account: Account, question: Question, offer: Offer, rulebook: Rulebook
) -> str:
    results_format = offer.format_named(question.results_format)
    results, resumed = [], time.perf_counter()
    for work in answer.works if results_format.level != 0 else ():
        try:
            results.append(_result(work, results_format, offer, rulebook))
        except ValueError as error:
            log.warning("Work %s cannot be written as %s", work.id, results_format.name, exc_info=error)
            note = (
                f"A record from {work.copies[0].target} cannot be written as {results_format.name}: {error}"
            )
            account = replace(account, partial=True, notes=(*account.notes, note))
        if time.perf_counter() - resumed > _SLICE:
            await asyncio.sleep(0)
            resumed = time.perf_counter()
    listed = ResultList(
        results, answer.total, answer.start + 1, question.language.identifier, RANKING_METHOD, account
    )
    return write_results(results_format, listed, only_records=question.only_records)
