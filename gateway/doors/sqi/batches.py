"""Turns an accepted asynchronous query into numbered batches, from the start or from where another left it."""

import hashlib
import logging
import time
from collections.abc import AsyncGenerator, Mapping, Sequence
from contextlib import aclosing
from dataclasses import replace
from typing import Any

import msgspec

from gateway.delivery.access import caller_of
from gateway.delivery.ledger import Delivery, StoredBatch
from gateway.delivery.take_downs import records_in
from gateway.doors.sqi.offer import SqiOffer
from gateway.doors.sqi.query import SqiQuery, deadline_within
from gateway.doors.sqi.writing import account_of, write_answer
from gateway.model.search import Answer, Batch, Copy, SearchError, Work
from gateway.model.source import SearchSource
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.services.works.sqi_results import uri_of
from plql import QueryError
from sqi.account import Account, LateCopy

log = logging.getLogger(__name__)

_WITHHELD = "Access changed while this batch waited, so it was withheld. What you may still see follows."


def _mark(copy: Copy) -> str:
    return hashlib.blake2b(copy.target.encode() + copy.xml, digest_size=9).hexdigest()


class _Sent:
    """What has gone out already. A search that is run again groups and orders its works differently."""

    def __init__(self, earlier: Sequence[Mapping[str, Any]]) -> None:
        self.batches = len(earlier)
        self.count = sum(contents["count"] for contents in earlier)
        self.late: list[LateCopy] = []
        self.uris: dict[str, str] = {}
        self.reported: set[str] = set()
        self._before: dict[str, str] = {
            name: uri for contents in earlier for name, uri in contents["names"].items()
        }

    def unsent(self, works: Sequence[Work], limit: int) -> tuple[Work, ...]:
        fresh = []
        for work in works:
            names = self._names(work) if self._before else ()
            if uri := next((self._before[name] for name in names if name in self._before), None):
                self.uris[work.id] = uri
                self.late += [LateCopy(uri, c.target) for c in work.copies if _mark(c) not in self._before]
            else:
                fresh.append(work)
        return tuple(fresh[: limit - self.count] if limit else fresh)

    def add(self, works: Sequence[Work], uris: Sequence[str]) -> dict[str, Any]:
        self.batches, self.count = self.batches + 1, self.count + len(works)
        self.uris.update(zip((work.id for work in works), uris, strict=True))
        return {
            "count": len(works),
            "names": {name: self.uris[w.id] for w in works for name in self._names(w)},
        }

    @staticmethod
    def _names(work: Work) -> tuple[str, ...]:
        return (work.id, *map(_mark, work.copies))


class BatchProducer:
    """Runs a stored asynchronous query for the outbox, and yields its batches, written and ready to send."""

    def __init__(self, node: Node, source: SearchSource, offer: SqiOffer) -> None:
        self._node = node
        self._source = source
        self._offer = offer

    async def __call__(
        self, delivery: Delivery, earlier: Sequence[Mapping[str, Any]]
    ) -> AsyncGenerator[StoredBatch, None]:
        question, sent = msgspec.convert(delivery.job, SqiQuery), _Sent(earlier)
        caller = await caller_of(self._node, delivery)
        if delivery.withheld == sent.batches + 1:
            # The listener may have had this number already, and would drop other works under it as a repeat.
            yield await self._note(_WITHHELD, question, sent, last=False)
        deadline = min(
            self._node.settings.search.deadline, deadline_within(delivery.expires_at - time.time())
        )
        try:
            request = question.request(self._node, caller, deadline=deadline)
            async with aclosing(self._source.batches(request, question.size)) as batches:
                async for batch in batches:
                    works = sent.unsent(batch.works, question.max_results)
                    # A whole batch is slow to write, so its best few works are sent first, on their own.
                    if not sent.batches and len(works) > (few := self._node.settings.search.first_batch):
                        best, works = works[:few], works[few:]
                        yield await self._parcel(replace(batch, works=best, last=False), question, sent)
                    if works or batch.last:
                        yield await self._parcel(
                            replace(batch, works=works, start=sent.count), question, sent
                        )
            return
        except (QueryError, SearchError) as error:
            reason = str(error)
        except Refusal:
            raise  # an outage or overload, so the query is taken up again later
        except Exception:
            log.exception("An asynchronous search failed")
            reason = "The search failed in the gateway, which logged why."
        # A last batch is always sent.
        yield await self._note(reason, question, sent, last=True)

    async def _note(self, note: str, question: SqiQuery, sent: _Sent, *, last: bool) -> StoredBatch:
        """A batch with no works, only a note that says why."""
        account = Account(partial=True, notes=(note,), batch=sent.batches + 1, last=last)
        nothing = Answer(works=(), start=sent.count, total=sent.count)
        results = await write_answer(nothing, account, question, self._offer, self._node.rulebook)
        return StoredBatch(results, last, sent.add((), ()))

    async def _parcel(self, batch: Batch, question: SqiQuery, sent: _Sent) -> StoredBatch:
        account = replace(account_of(batch), batch=sent.batches + 1, last=batch.last)
        if batch.last:
            late = (LateCopy(sent.uris.get(copy.work, copy.work), copy.target) for copy in batch.late_copies)
            failure = () if sent.count or not batch.failure else (batch.failure,)
            account = replace(account, late_copies=(*sent.late, *late), notes=account.notes + failure)
        else:
            # The last batch accounts for every target, and the others only for those that are news.
            news = tuple(target for target in account.targets if target.name not in sent.reported)
            sent.reported.update(target.name for target in news)
            account = replace(account, targets=news)
        results = await write_answer(batch, account, question, self._offer, self._node.rulebook)
        uris = [work.id if self._offer.write_record else uri_of(work) for work in batch.works]
        collections = await self._offer.collections_in(batch) if self._offer.collections_in else ()
        records = {} if self._offer.write_record else records_in(batch.works)
        return StoredBatch(results, batch.last, sent.add(batch.works, uris) | records, collections)
