"""What librarians have decided: which copies are one work and which are not, and which live records are down.

Every search consults all of it, so each worker keeps it in memory until a signal says that it has changed.
"""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

import msgspec
from sqlalchemy import Connection, delete, insert, select

from gateway.accounts import Caller
from gateway.model.features import RecordFeatures
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.store.schema import upsert
from gateway.store.signals import bump
from gateway.store.tables.works import live_take_downs, work_decisions
from gateway.translatable import N_
from gateway.works.copies import KnownCopy, copy_key, keep_for_good

T = TypeVar("T")

_PATIENCE = 30.0
TOPIC = "curation"


class Decision(msgspec.Struct, frozen=True):
    """The copies in each part are one work, and no two parts are. A merge has one part, and a split two."""

    number: int
    title: str
    parts: list[dict[str, list[str]]]  # each copy's key, with its `_marks`
    account: str | None
    decided_at: float

    @property
    def kind(self) -> str:
        return "merge" if len(self.parts) == 1 else "split"

    @property
    def copies(self) -> set[str]:
        return {key for part in self.parts for key in part}

    def is_open_to(self, caller: Caller) -> bool:
        """Whether the caller may see, undo and overrule it."""
        return caller.is_operator or (self.account is not None and self.account == caller.name)


class TakeDown(msgspec.Struct, frozen=True):
    """A live target's record that no door shows. `copy` is its key."""

    copy: str
    collection: str
    identifier: str
    reason: str
    taken_at: float


def _marks(features: RecordFeatures) -> list[str]:
    """By these, a decision on a copy also holds for the same record in another repository."""
    title = features.titles[0].decode(errors="replace") if features.titles else ""
    return [f"{identifier} {title}" for identifier in features.identifiers]


class Curation:
    """The decisions and take-downs at one revision. A later decision on a copy overrules an earlier one."""

    def __init__(
        self, revision: int = 0, decisions: Sequence[Decision] = (), take_downs: Sequence[TakeDown] = ()
    ) -> None:
        self.revision, self.decisions = revision, decisions
        self.taken_down = {each.copy: each for each in take_downs}
        self.collections_with_take_downs = {each.collection for each in take_downs}
        latest = {
            key: (f"{decision.number}.{place}", marks)
            for decision in decisions
            for place, part in enumerate(decision.parts)
            for key, marks in part.items()
        }
        self._by_key = {key: label for key, (label, _) in latest.items()}
        self._by_mark: dict[str, str | None] = {}
        self.labelled: dict[str, list[str]] = {}  # the keys of the copies with each label
        for key, (label, marks) in latest.items():
            self.labelled.setdefault(label, []).append(key)
            for mark in marks:
                # A mark on both sides of a split says nothing.
                self._by_mark[mark] = label if self._by_mark.get(mark, label) == label else None

    def label_of(self, collection: str, features: RecordFeatures) -> str | None:
        """For `RecordFeatures.label`."""
        if not self.decisions:
            return None
        by_marks = filter(None, map(self._by_mark.get, _marks(features)))
        return self._by_key.get(copy_key(collection, features)) or next(by_marks, None)

    def hides(self, collection: str, features: RecordFeatures) -> bool:
        return (
            collection in self.collections_with_take_downs
            and copy_key(collection, features) in self.taken_down
        )

    def hides_any(self, records: Iterable[RecordFeatures], collections: Mapping[str, str]) -> bool:
        """`collections` has each target's."""
        return bool(self.taken_down) and any(
            self.hides(collections.get(each.target, ""), each) for each in records
        )


NO_CURATION = Curation()


class Curator:
    """Reads and changes the curation. Get it as `node.part(Curator)`."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._current = NO_CURATION

    async def current(self) -> Curation:
        revision = await self._node.signals.last_revision(TOPIC)
        if revision != self._current.revision:
            self._current = await self._node.database.read(
                lambda connection: Curation(revision, _decisions(connection), _take_downs(connection))
            )
        return self._current

    async def decide(self, caller: Caller, title: str, parts: Sequence[Sequence[KnownCopy]]) -> Decision:
        marked = [{copy.key: _marks(copy.features) for copy in part} for part in parts]

        def store(connection: Connection) -> Decision:
            # The revision serves as the number, so that of an undone decision is never given again.
            decision = Decision(bump(connection, TOPIC), title, marked, caller.name, time.time())
            for earlier in _decisions(connection):
                if earlier.copies & decision.copies and not earlier.is_open_to(caller):
                    raise Refusal(403, N_("Someone else has decided on these copies. Ask the operator."))
            connection.execute(insert(work_decisions).values(msgspec.structs.asdict(decision)))
            keep_for_good(connection, sorted(decision.copies))
            return decision

        return await self._write_after_the_copies(store)

    async def undo(self, caller: Caller, number: str) -> None:
        """`number` is as it was typed."""

        def store(connection: Connection) -> None:
            bump(connection, TOPIC)
            decisions = _decisions(connection)
            undone = next((each for each in decisions if str(each.number) == number), None)
            if undone is None or not undone.is_open_to(caller):
                raise Refusal(404, f"You have no decision {number[:20]!r} to undo.")
            for later in reversed(decisions):
                if later.number > undone.number and later.copies & undone.copies:
                    raise Refusal(
                        409, f"Decision {later.number} is on the same copies, and later. Undo it first."
                    )
            connection.execute(delete(work_decisions).filter_by(number=undone.number))

        await self._node.database.write(store)

    async def take_down(self, key: str, collection: str, identifier: str, reason: str) -> None:
        """Hide a live target's record at every door. `identifier` is what the operator's list calls it."""
        row = msgspec.structs.asdict(TakeDown(key, collection, identifier, reason, time.time()))

        def store(connection: Connection) -> None:
            bump(connection, TOPIC)
            added = upsert(connection, live_take_downs).values(row)
            connection.execute(added.on_conflict_do_update(index_elements=["copy"], set_={"reason": reason}))
            keep_for_good(connection, [key])

        await self._write_after_the_copies(store)

    async def restore(self, key: str) -> None:
        def store(connection: Connection) -> None:
            bump(connection, TOPIC)
            connection.execute(delete(live_take_downs).filter_by(copy=key))

        await self._node.database.write(store)

    async def _write_after_the_copies(self, store: Callable[[Connection], T]) -> T:
        """The copies that it keeps for good may still be in the queue."""
        await self._node.write_queue.flush(_PATIENCE)
        return await self._node.database.write(store)


def _decisions(connection: Connection) -> list[Decision]:
    return [
        Decision(**row) for row in connection.execute(select(work_decisions).order_by("number")).mappings()
    ]


def _take_downs(connection: Connection) -> list[TakeDown]:
    latest_first = select(live_take_downs).order_by(live_take_downs.c.taken_at.desc())
    return [TakeDown(**row) for row in connection.execute(latest_first).mappings()]
