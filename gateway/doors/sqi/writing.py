"""Writes a page or batch of works in the format that the client chose."""

import asyncio
import logging
import time
from dataclasses import replace

from gateway.doors.sqi.offer import SqiOffer
from gateway.doors.sqi.query import SqiQuery
from gateway.model.outcomes import Answered, Outcome, Skipped, explain
from gateway.model.search import RANKING_METHOD, Answer, Work
from gateway.services.works.sqi_results import sqi_result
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


def _result(work: Work, results_format: ResultsFormat, offer: SqiOffer, rulebook: Rulebook) -> Result:
    if offer.write_record:
        record = offer.write_record(work) if results_format.holds_records else ""
        return Result(record, work.id, work.score) if results_format.level else Result(record)
    return sqi_result(work, results_format, rulebook, originals=offer.originals)


async def write_answer(
    answer: Answer, account: Account, question: SqiQuery, offer: SqiOffer, rulebook: Rulebook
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
