"""Finds everything that an alert matches now, with the one search engine, and records what is new."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import msgspec
from sqlalchemy import Connection, select, update

import plql
from gateway.accounts import Caller
from gateway.delivery.outbox import queue_notice
from gateway.delivery.take_downs import records_in
from gateway.model.outcomes import Failed, TimedOut, explain
from gateway.model.search import SearchRequest, Work
from gateway.node import Node
from gateway.search.engine import SearchEngine
from gateway.services.alerts.model import Alert, Match
from gateway.services.works.sqi_results import uri_of, write_works
from gateway.store.schema import upsert
from gateway.store.tables.alerts import alert_matches, alert_seen, alerts
from gateway.works.copies import key_of
from gateway.works.heading import Heading

_PAGE = 200
_WORKS_IN_A_NOTICE = 25
_DAY = 86_400


@dataclass(frozen=True, slots=True)
class Survey:
    """All of a search's works, and the targets that did and did not answer it."""

    works: Sequence[Work]
    answered: frozenset[str]
    missed: frozenset[str]
    problem: str | None


async def survey(
    node: Node, owner: Caller, text: str, language: str, only: frozenset[str] = frozenset()
) -> Survey:
    """Everything that a query matches, in the collections `only` if any are given."""
    query = plql.parse(text, language, node.settings.query.limits)
    return await survey_of(node, SearchRequest(query=query, caller=owner, collections=only))


async def survey_of(node: Node, request: SearchRequest) -> Survey:
    """Page through all of a search's works, latest change first, so that the depth limit drops only older ones."""
    request = replace(request, order="modified", linked=False)
    works: list[Work] = []
    while True:
        page = await node.part(SearchEngine).page(request, len(works), _PAGE)
        works += page.works
        if not (page.more and page.works):
            break
        request = replace(request, snapshot=page.snapshot)
    missed = [outcome for outcome in page.outcomes if isinstance(outcome, Failed | TimedOut)]
    problems = [
        *(f"{outcome.name} {explain(outcome)}." for outcome in missed[:5]),
        *(page.notices if page.capped else ()),
    ]
    return Survey(
        works,
        frozenset(outcome.name for outcome in page.outcomes if outcome.status == "answered"),
        frozenset(outcome.name for outcome in missed),
        " ".join(problems) or None,
    )


def remember(connection: Connection, alert_id: str, works: Iterable[Work]) -> None:
    """Mark works as seen by an alert, under their ids and aliases."""
    if rows := [{"alert": alert_id, "work": name} for work in works for name in {work.id, *work.aliases}]:
        connection.execute(upsert(connection, alert_seen).on_conflict_do_nothing(), rows)


async def report_news(node: Node, alert: Alert, owner: Caller, found: Survey, *, whole: bool) -> None:
    """Add the works that the alert has not seen to its feed, and queue notices for its listener.

    One transaction marks a work as seen and queues its notice, so it is reported once and never lost. `whole` says
    that every target was asked, and not only the index.
    """
    settings = node.settings.alerts

    def known(connection: Connection) -> tuple[set[str], set[str]]:
        seen = connection.scalars(select(alert_seen.c.work).filter_by(alert=alert.id))
        return set(seen), set(connection.scalar(select(alerts.c.unheard).filter_by(id=alert.id)) or ())

    seen, unheard = await node.database.read(known)
    unseen = [work for work in found.works if not seen.issuperset((work.id, *work.aliases))]
    news = [
        work
        for work in unseen
        if seen.isdisjoint((work.id, *work.aliases))
        and unheard.isdisjoint(copy.target for copy in work.copies)
    ]
    now = time.time()
    kept = {"alert": alert.id, "found_at": now, "expires_at": now + settings.feed_days * _DAY}
    rows = await asyncio.to_thread(lambda: [kept | _feed_row(work) for work in news])
    parts = _notice_parts(news if alert.listener else ())
    notices = await asyncio.to_thread(
        lambda: [
            (collections, write_works(part, "ilox", node.rulebook), records_in(part))
            for collections, part in parts
        ]
    )

    def store(connection: Connection) -> None:
        progress = {"checked_at": now, "problem": found.problem} if whole else {}
        changes = (
            update(alerts).filter_by(id=alert.id).values(unheard=sorted(unheard - found.answered), **progress)
        )
        if not connection.execute(changes).rowcount:
            return  # deleted meanwhile
        remember(connection, alert.id, unseen)
        if rows:
            connection.execute(upsert(connection, alert_matches).on_conflict_do_nothing(), rows)
        for collections, notice, contents in notices:
            queue_notice(
                connection,
                alert.listener or "",
                alert.id,
                notice,
                window=settings.delivery_window,
                account=owner.name,
                collections=collections,
                contents=contents,
            )

    if whole or unseen or unheard & found.answered:
        await node.database.write(store)


def _notice_parts(works: Iterable[Work]) -> Iterator[tuple[frozenset[str], list[Work]]]:
    """Each notice's collections and works. Its works all come from the same, so withholding it costs no others."""
    alike: defaultdict[frozenset[str], list[Work]] = defaultdict(list)
    for work in works:
        alike[frozenset(copy.collection for copy in work.copies)].append(work)
    for collections, group in alike.items():
        for at in range(0, len(group), _WORKS_IN_A_NOTICE):
            yield collections, group[at : at + _WORKS_IN_A_NOTICE]


def _feed_row(work: Work) -> dict[str, object]:
    def texts(concept: str) -> tuple[str, ...]:
        return tuple(value.text for value in work.record.values(concept))

    best = work.copies[0]
    match = Match(
        title=Heading(work.copies).title or "Untitled",
        link=uri_of(work),
        summary=next(iter(texts("Abstract")), ""),
        creators=texts("Creator"),
        sources=tuple(
            dict.fromkeys(copy.target for copy in work.copies if copy.collection == best.collection)
        ),
    )
    return {
        "work": work.id,
        "collection": best.collection,
        "record": key_of(best),
        "entry": msgspec.to_builtins(match),
    }
