"""SQI targets: synchronous where they can be, else asynchronous, or by ARIADNE's REST binding."""

import asyncio
from contextlib import suppress
from functools import partial

from cachetools import LRUCache
from lxml import etree

from gateway.model.members import RegisteredTarget
from gateway.node import Node
from gateway.protocols.connector import Fetch, Hit, Hits, TargetError
from gateway.protocols.sqi.callbacks import Callbacks
from gateway.protocols.sqi.sessions import Purpose, TargetSessions
from mappings.query import Abilities
from registry.abilities import abilities_of
from registry.descriptions import SqiDescription
from sqi.client import SqiSession, rest_search
from sqi.faults import Fault, SqiFault
from sqi.results import BadResults, Results, read_results
from sqi.soap.interface import BadReply

# A session has one page size, so a few sizes stand for all. Deployed targets cap a page at the last.
_PAGE_SIZES = (10, 20, 25, 50, 100)
# A fixed session identifier is one session, whatever is asked of it.
_FIXED_PAGE_SIZE = 25
_REMEMBERED_TARGETS = 20_000
# Kept back from the deadline, so that what an asynchronous target has sent so far still counts.
_DEADLINE_MARGIN = 0.1


def _length(page: Results) -> int:
    return len(page.records) + len(page.unreadable)


def _first(page: Results, skipping: int = 0) -> list[bytes]:
    return [etree.tostring(record, with_tail=False) for record in page.records[skipping : skipping + 1]]


def _hits(pages: list[Results], total: int | None, wanted: slice, warnings: tuple[str, ...] = ()) -> Hits:
    if pages and (account := pages[-1].account) and account.partial:
        missed = [f"{each.name} {each.reason}" for each in account.targets if each.reason][:5]
        causes = "; ".join(missed or account.notes)[:1000]
        if not any(map(_length, pages)) and not any(each.status == "answered" for each in account.targets):
            raise TargetError("refused", causes)
        warnings += (f"its own answer is partial: {causes}",)
    unreadable = [reason for page in pages for reason in page.unreadable]
    # Positions are known only while every record is readable, so a page with a bad one is taken whole.
    records = [record for page in pages for record in page.records][
        slice(wanted.start, None) if unreadable else wanted
    ]
    return Hits([Hit(record) for record in records], total, unreadable, warnings)


async def _page(session: SqiSession, statement: str, start: int) -> Results:
    try:
        return await session.search(statement, start)
    except SqiFault as error:
        # Valid starts run from 1 to the number of results, so an empty list has none.
        if error.fault in (Fault.NO_MORE_RESULTS, Fault.INVALID_START_RESULT):
            return Results()
        raise


async def _count(session: SqiSession, statement: str) -> int | None:
    with suppress(SqiFault, BadReply):
        return await session.get_total_results_count(statement)
    return None


async def _find_first_position(session: SqiSession, statement: str) -> int | None:
    """Agrega's clients start at 0. Whether a server of its dialect then counts from 0 shows in two pages."""
    try:
        from_zero = await _page(session, statement, 0)
    except (SqiFault, BadResults):
        return None
    if not from_zero.records:
        return None
    from_one = await _page(session, statement, 1)
    return 0 if _first(from_zero) != _first(from_one) == _first(from_zero, 1) else 1


async def _ask_synchronously(target: TargetSessions, fetch: Fetch, session: SqiSession) -> Hits:
    statement = fetch.statement.text
    if target.first_position is None:
        found = await _find_first_position(session, statement)
        target.first_position = target.first_position if found is None else found
    start = fetch.start + (1 if target.first_position is None else target.first_position)
    page = await _page(session, statement, start)
    pages, end, total = [page], fetch.start + _length(page), page.total
    if total is None and _length(page):
        total = await _count(session, statement)
    if total is not None and total < end and _length(page):
        total = None  # Agrega's count is 0 when it fails
    if total and not end:
        raise TargetError(
            "garbled", f"it counts {total} results and sends none; does its format hold records?"
        )
    # With no count, a short range would be taken for the end, though the target may only keep its pages short.
    while total is None and _length(page) and end < fetch.start + fetch.count:
        previous, page = page, await _page(session, statement, start + end - fetch.start)
        if page.records and _first(page) == _first(previous):
            return _hits(
                pages, end, slice(fetch.count), ("it ignores startResult, so only one page was read",)
            )
        pages.append(page)
        end += _length(page)
    return _hits(pages, total, slice(fetch.count))


async def _collect(
    arrivals: asyncio.Queue[str], wanted: int, quiet: float, deadline: float
) -> tuple[list[Results], bool]:
    """The batches, and whether they ended before the deadline. SQI itself gives no sign of the last one."""
    pages: dict[object, Results] = {}
    loop = asyncio.get_running_loop()
    while True:
        numbered = any(page.account for page in pages.values())
        until = min(deadline, loop.time() + quiet) if pages and not numbered else deadline
        try:
            async with asyncio.timeout_at(until if pages else None):
                text = await arrivals.get()
        except TimeoutError:
            return list(pages.values()), until < deadline
        # A batch that is delivered again is the same text.
        page = pages[hash(text)] = read_results(text)
        received = sum(map(_length, pages.values()))
        if received >= wanted or (page.account.last if page.account else received == page.total == 0):
            return list(pages.values()), True
        # A cardinality may count the batch alone, so it ends the answer only when it counts more than that.
        if not page.account and page.total is not None and _length(page) < page.total <= received:
            return list(pages.values()), True


class SqiConnector:
    """The `Connector` for SQI targets, in synchronous or asynchronous mode."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._targets: LRUCache[tuple[RegisteredTarget, str], TargetSessions] = LRUCache(_REMEMBERED_TARGETS)

    def abilities(self, target: RegisteredTarget) -> Abilities:
        assert isinstance(target.description, SqiDescription)
        return abilities_of(target.description, self._node.rulebook)

    async def fetch(self, fetch: Fetch) -> Hits:
        key = (fetch.target, fetch.location)
        target = self._targets.get(key) or self._targets.setdefault(key, TargetSessions(self._node, *key))
        hidden = fetch.target.credentials.hidden_in
        try:
            return await self._fetch(target, fetch)
        except SqiFault as fault:
            raise TargetError("refused", hidden(fault.message)) from None
        except BadReply as error:
            refused = isinstance(error, BadResults) and error.reported
            kind = "http" if error.status >= 400 else "refused" if refused else "garbled"
            raise TargetError(kind, hidden(str(error))) from None  # type: ignore[arg-type]

    async def aclose(self) -> None:
        await asyncio.gather(*(target.aclose() for target in self._targets.values()))

    async def _fetch(self, target: TargetSessions, fetch: Fetch) -> Hits:
        transport, fixed = target.transport(fetch.headers), bool(fetch.target.credentials.session)
        if target.is_rest:
            page = await rest_search(
                target.address,
                transport,
                fetch.statement.text,
                start=fetch.start + 1,
                size=fetch.count,
                language=target.language or "vsql",
                results_format=target.results_format or "lom",
            )
            return _hits([page], page.total, slice(fetch.count))
        if target.is_synchronous:
            size = next((size for size in _PAGE_SIZES if size >= fetch.count), _PAGE_SIZES[-1])
            purpose = Purpose(_FIXED_PAGE_SIZE if fixed else size)
            return await target.run(purpose, transport, partial(_ask_synchronously, target, fetch))
        # There is no paging in this mode: ask again for a longer list, with one more to show that it goes on.
        cap = 25
        while cap <= fetch.start + fetch.count:
            cap *= 4
        deadline = asyncio.get_running_loop().time() + max(
            fetch.timeout - _DEADLINE_MARGIN, fetch.timeout / 2
        )
        purpose = Purpose(0 if fixed else cap, await self._node.part(Callbacks).address_for(target.address))
        return await target.run(purpose, transport, partial(self._ask_asynchronously, fetch, cap, deadline))

    async def _ask_asynchronously(self, fetch: Fetch, cap: int, deadline: float, session: SqiSession) -> Hits:
        async with self._node.part(Callbacks).expect(fetch.timeout) as (query_id, arrivals):
            await session.asynchronous_query(fetch.statement.text, query_id)
            pages, ended = await _collect(arrivals, cap, self._node.settings.sqi.callback_quiet, deadline)
        received, stated = sum(map(_length, pages)), pages[-1].total or 0
        total = stated if stated > received else None if received >= cap else received
        warnings = () if ended else ("it may still have been sending results at the deadline",)
        return _hits(pages, total, slice(fetch.start, fetch.start + fetch.count), warnings)
