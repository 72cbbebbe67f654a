"""Checks every alert: at the whole federation on a schedule, and at the local index soon after it changes."""

import asyncio
import logging
import time
from dataclasses import replace

from multidict import MultiDict
from sqlalchemy import select, update

from gateway.federation.catalogue import Catalogue
from gateway.index.indexer import Indexer
from gateway.logs import new_query_id, query_id
from gateway.model.search import SearchError
from gateway.node import Node
from gateway.records.store import RecordStore
from gateway.services.alerts.model import Alert, alert_of
from gateway.services.alerts.survey import report_news, survey_of
from gateway.services.search.form import SearchForm
from gateway.store.tables.alerts import alerts
from plql import QueryError

log = logging.getLogger(__name__)

_AT_ONCE = 4


async def watch(node: Node) -> None:
    """Check alerts until cancelled. Run it under a lease, since two watchers would report a match twice."""
    settings, records, surveyed = node.settings.alerts, node.part(RecordStore), 0
    turns = asyncio.Semaphore(_AT_ONCE)

    async def check_in_turn(alert: Alert, whole: bool) -> None:
        async with turns:
            await check(node, alert, whole=whole)

    while True:
        await asyncio.sleep(min(settings.settle, settings.interval))
        saved = await node.database.read(lambda db: list(map(alert_of, db.execute(select(alerts)))))
        if not saved:
            continue
        sequence, due = await records.last_sequence(), time.time() - settings.interval
        changed = sequence != surveyed and await node.part(Indexer).reach(sequence, settings.settle)
        chosen = [alert for alert in saved if changed or alert.checked_at <= due]
        ends = await asyncio.gather(
            *(check_in_turn(alert, alert.checked_at <= due) for alert in chosen), return_exceptions=True
        )
        for alert, error in zip(chosen, ends, strict=True):
            if error is not None:
                log.error("Alert %s could not be checked", alert.id, exc_info=error)
        if changed:
            surveyed = sequence


async def check(node: Node, alert: Alert, *, whole: bool = True) -> None:
    """Search with the owner's rights as they are now. Unless `whole`, ask only the local index."""
    query_id.set(new_query_id())
    owner = await node.accounts.by_name(alert.owner)
    if owner is None:
        return
    form = SearchForm.read(MultiDict((name, value) for name, value in alert.parameters))
    try:
        request = form.request(owner, node.rulebook, node.settings.query.limits)
        if not whole:
            indexed = (await node.part(Catalogue).current()).select(owner, None, request.collections).indexed
            if not indexed:
                return
            request = replace(request, collections=frozenset(target.collection for target in indexed))
        found = await survey_of(node, request)
    except (QueryError, SearchError) as error:
        # A collection that the query names may have been withdrawn since.
        noted = update(alerts).filter_by(id=alert.id).values(checked_at=time.time(), problem=str(error))
        await node.database.write(lambda connection: connection.execute(noted))
    else:
        await report_news(node, alert, owner, found, whole=whole)
