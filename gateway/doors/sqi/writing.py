"""Writes a page or batch of works in the format that the client chose."""

import logging
from dataclasses import replace

from gateway.doors.sqi.offer import SqiOffer
from gateway.doors.sqi.query import SqiQuery
from gateway.model.outcomes import Answered, Outcome, Skipped, explain
from gateway.model.search import RANKING_METHOD, Answer, Work
from gateway.network.slices import give_way
from gateway.services.works.exporting import link_of, page_of
from gateway.services.works.sqi_results import original_result, sqi_result
from mappings.rulebook import Rulebook
from sqi.account import Account, TargetReport
from sqi.dialects import CEN, DIALECTS
from sqi.formats import Result, ResultList, write_results

log = logging.getLogger(__name__)


def _report(outcome: Outcome) -> TargetReport:
    if isinstance(outcome, Skipped):
        return TargetReport(outcome.name, outcome.status, reason=outcome.reason)
    hits, reason = None, explain(outcome)
    if isinstance(outcome, Answered):
        hits, reason = outcome.hits, "; ".join(outcome.problems)
    return TargetReport(outcome.name, outcome.status, hits, outcome.asked.sent, reason, outcome.asked.lost)


def account_of(answer: Answer) -> Account:
    """What each target did for this answer, in the form that SQI results carry."""
    return Account(tuple(map(_report, answer.outcomes)), not answer.exact, answer.partial, answer.notices)


class _ResultWriter:
    """Writes the works of one answer."""

    def __init__(self, question: SqiQuery, offer: SqiOffer, rulebook: Rulebook) -> None:
        self.format = offer.format_named(question.results_format)
        self._offer, self._rulebook = offer, rulebook
        self._parser = DIALECTS.get(question.dialect, CEN).result_parser
        self._base_url = question.base_url if offer.has_pages else ""

    def result(self, work: Work) -> Result:
        offer = self._offer
        if offer.write_record:
            return Result(offer.write_record(work) if self.format.holds_records else "", work.id, work.score)
        if offer.originals and work.record.standard == self.format.standard:
            return original_result(work, self.format)
        link = link_of(work)
        if link is None and self._base_url and self.format.holds_records:
            link = page_of(work, self._base_url)
        return sqi_result(work, self.format, self._rulebook, link, self._parser)


async def write_answer(
    answer: Answer, account: Account, question: SqiQuery, offer: SqiOffer, rulebook: Rulebook
) -> str:
    """The string that SQI returns. A work that cannot be written is left out, and the account says so."""
    writer = _ResultWriter(question, offer, rulebook)
    results = []
    for work in answer.works if writer.format.level != 0 else ():
        try:
            results.append(writer.result(work))
        except ValueError as error:
            log.warning("Work %s cannot be written as %s", work.id, writer.format.name, exc_info=error)
            note = f"A record from {work.copies[0].target} cannot be written as {writer.format.name}: {error}"
            account = replace(account, partial=True, notes=(*account.notes, note))
        await give_way()
    listed = ResultList(
        results, answer.total, answer.start + 1, question.language.identifier, RANKING_METHOD, account
    )
    await give_way()
    written = write_results(writer.format, listed, only_records=question.only_records)
    await give_way()
    return written
