"""Goes through a collection's records: all that are held here, or a sample from its live target."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import suppress

import msgspec

from gateway.accounts import Caller, Role
from gateway.federation.federation import Federation
from gateway.model.members import RegisteredCollection
from gateway.model.outcomes import Answered, Skipped
from gateway.model.search import SearchError, SearchRequest
from gateway.node import Node
from gateway.records.model import RecordSelection
from gateway.records.store import RecordStore
from gateway.refusal import Refusal
from gateway.search.engine import SearchEngine
from gateway.translatable import N_
from mappings.record import Record
from mappings.safexml import parse_xml
from plql import QueryError, parse

SAMPLE = 500
NEEDS_WORDS = N_("This repository can only be searched by words. Give some words to take a sample with.")
_BATCH = 250

# Is given each record's identifier, and the record without repairs.
Visitor = Callable[[str, Record], None]


class Basis(msgspec.Struct, frozen=True):
    """The records that were examined. A sample is the first that a live target sends, for `words` or for everything.

    `out_of` is the target's own count of what it could send, if it gives one.
    """

    records: int
    sampled: bool = False
    out_of: int | None = None
    words: str = ""
    unreadable: int = 0
    problems: tuple[str, ...] = ()

    def __str__(self) -> str:
        if not self.sampled:
            return f"all {self.records:,} records"
        among = f" of {self.out_of:,}" if self.out_of else ""
        asked = f' for "{self.words}"' if self.words else ""
        return f"a sample: the first {self.records:,}{among} records that the repository sends{asked}"


def own_collection(federation: Federation, caller: Caller, name: str) -> RegisteredCollection:
    """One of the caller's collections that has records of its own. Raises `Refusal`."""
    caller.require(Role.PARTNER)
    found = federation.collection_named(name)
    if found is None or found not in federation.visible_to(caller):
        raise Refusal(404, f"There is no approved collection {name[:100]!r}.")
    collection = federation.collections[found]
    if not federation.owns(caller, collection.entry):
        raise Refusal(403, f"The collection {found} is not yours.")
    if not has_records(collection):
        parts = f" Choose one of its parts: {', '.join(collection.parts[:20])}." if collection.parts else ""
        raise Refusal(409, f"The collection {found} has no target that gives records.{parts}")
    return collection


def has_records(collection: RegisteredCollection) -> bool:
    """False for one that only groups others, or only takes deposits."""
    return bool(collection.live) or any(target.indexed for target in collection.targets)


async def survey(
    node: Node, caller: Caller, collection: RegisteredCollection, words: str, visit: Visitor
) -> Basis:
    """`visit` runs in a thread, for one record at a time. Raises `Refusal` if a live target gives no sample."""
    if collection.live:
        return await _sample(node, caller, collection, words, visit)
    return await _held(node, collection.name, visit)


class _Turn(asyncio.Lock):
    """Surveys take turns, since each further thread would leave searches less of the interpreter."""

    def __init__(self, _node: Node) -> None:
        super().__init__()


async def _visit_in_turn(node: Node, records: Iterable[tuple[str, bytes]], visit: Visitor) -> int:
    async with node.part(_Turn):
        return await asyncio.to_thread(_visit_all, node, records, visit)


def _visit_all(node: Node, records: Iterable[tuple[str, bytes]], visit: Visitor) -> int:
    """How many could be read. One may be in a standard whose rules the operator has since removed."""
    read = 0
    for identifier, xml in records:
        with suppress(ValueError):
            visit(identifier, node.rulebook.read(parse_xml(xml)))
            read += 1
    return read


async def _held(node: Node, collection: str, visit: Visitor) -> Basis:
    store, selection = node.part(RecordStore), RecordSelection(frozenset({collection}))
    # A record that changes meanwhile comes again at the end of the log.
    seen: set[str] = set()
    after = read = 0
    while batch := await store.changes(after, selection, _BATCH):
        after = batch[-1].sequence
        fresh = [each for each in batch if each.live and each.key not in seen]
        seen.update(each.key for each in fresh)
        read += await _visit_in_turn(node, [(r.identifier, r.xml) for r in fresh], visit)
    return Basis(read, unreadable=len(seen) - read + await store.count_set_aside(collection))


async def _sample(
    node: Node, caller: Caller, collection: RegisteredCollection, words: str, visit: Visitor
) -> Basis:
    try:
        request = SearchRequest(
            query=parse(words, "text") if words else None,
            caller=caller,
            collections=frozenset({collection.name}),
            filters=frozenset(("repository", target.name) for target in collection.live),
            deadline=node.settings.search.max_deadline,
        )
        page = await node.part(SearchEngine).page(request, 0, SAMPLE)
    except (QueryError, SearchError) as error:
        raise Refusal(400, str(error)) from None
    if any(isinstance(outcome, Skipped) and outcome.needs_words for outcome in page.outcomes):
        raise Refusal(409, NEEDS_WORDS)
    if page.failure:
        raise Refusal(502, f"There is no sample, since {page.failure}.")
    copies = (copy for work in page.works for copy in work.copies)
    records = ((copy.identifier or "", copy.xml) for copy in copies)
    read = await _visit_in_turn(node, records, visit)
    answers = [outcome for outcome in page.outcomes if isinstance(outcome, Answered)]
    whole = not (words or page.more or page.partial)
    return Basis(
        read,
        sampled=not whole,
        out_of=None if whole else sum(answer.hits or 0 for answer in answers) or None,
        words=words,
        problems=tuple(problem for answer in answers for problem in answer.problems),
    )
