"""Reads and writes the stored state of deliveries. Each function runs in the caller's transaction.

A worker holds a delivery until `due_at`, and keeps extending that time. After it, any worker may claim the
delivery. Updates check the holder, so a stalled worker that has been replaced can change nothing.
"""

import secrets
import time
import zlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from sqlalchemy import Connection, Double, Row, bindparam, delete, exists, func, insert, or_, select, update

from gateway.network.policy import http_url
from gateway.sessions.store import is_open
from gateway.store.tables.deliveries import deliveries, delivery_batches, withheld_batches
from gateway.store.tables.sessions import sessions

_WITHHELD_SECONDS = 30 * 86_400


@dataclass(slots=True, kw_only=True)
class Delivery:
    """The batches to send to one listener under one query identifier, and how far sending has got."""

    listener: str
    query_id: str
    expires_at: float
    id: str = field(default_factory=lambda: secrets.token_hex(12))
    session: str | None = None
    account: str | None = None
    trusted: bool = False
    # The name of the registered `Producer` that makes the batches from `job`. None once the last batch is stored.
    producer: str | None = None
    job: Mapping[str, Any] = field(default_factory=dict)
    # Deliveries with the same lane are sent one after another, oldest first.
    lane: str | None = None
    # How many batches are stored, how many are sent, and how often the next one has failed.
    stored: int = 0
    delivered: int = 0
    failures: int = 0
    # The producer that can make the batches again if access changes. None for a notice, which is made only once.
    made_by: str | None = None
    # The number of the batch that was last withheld. The producer makes an empty batch in its place.
    withheld: int | None = None


@dataclass(frozen=True, slots=True)
class StoredBatch:
    """One batch. `results` goes to the listener; `contents` lets the producer resume on another worker.

    It is sent only while the caller may see all of `collections`. None means that they were not recorded.
    `contents` also holds what `take_downs.records_in` gives for its works.
    """

    results: str
    last: bool
    contents: Mapping[str, Any] = field(default_factory=dict)
    collections: Collection[str] | None = ()


class Lost(Exception):
    """The delivery is no longer this worker's: its session or window ended, or another worker has it."""


_FIELDS = [column.name for column in fields(Delivery)]
_HELD = update(deliveries).where(
    deliveries.c.id == bindparam("delivery"),
    deliveries.c.holder == bindparam("worker"),
    or_(
        deliveries.c.session.is_(None),
        exists().where(sessions.c.key == deliveries.c.session, is_open(bindparam("now"))),
    ),
)


def add(connection: Connection, delivery: Delivery, holder: str | None, due_at: float) -> None:
    row = {name: getattr(delivery, name) for name in _FIELDS}
    connection.execute(
        insert(deliveries), row | {"holder": holder, "due_at": due_at, "created_at": time.time()}
    )


def add_batch(connection: Connection, delivery: str, number: int, parcel: StoredBatch) -> None:
    packed = zlib.compress(parcel.results.encode(), 1)
    row = {"delivery": delivery, "number": number, "results": packed, "contents": parcel.contents}
    collections = None if parcel.collections is None else sorted(parcel.collections)
    connection.execute(insert(delivery_batches), row | {"collections": collections})


_OPEN = select(func.count(), func.count().filter(deliveries.c.session == bindparam("session"))).where(
    deliveries.c.session.is_not(None), deliveries.c.expires_at > bindparam("now")
)
_OPEN_ANONYMOUS = _OPEN.where(deliveries.c.account.is_(None))
_OPEN_OF_ACCOUNT = _OPEN.where(deliveries.c.account == bindparam("name"))


def count_open(connection: Connection, delivery: Delivery) -> tuple[int, int]:
    """How many unexpired queries are open for this delivery's account, and how many for its session."""
    values = {"session": delivery.session, "now": time.time(), "name": delivery.account}
    of_account, of_session = connection.execute(
        _OPEN_OF_ACCOUNT if delivery.account else _OPEN_ANONYMOUS, values
    ).one()
    return of_account, of_session


def change_held(connection: Connection, delivery: str, worker: str, **values: object) -> None:
    """Update a delivery's columns. Raises `Lost` if `worker` no longer holds it or its session has ended."""
    if not connection.execute(
        _HELD, {"delivery": delivery, "worker": worker, "now": time.time(), **values}
    ).rowcount:
        raise Lost


def results_of(connection: Connection, delivery: str, number: int) -> str:
    packed = connection.scalar(select(delivery_batches.c.results).filter_by(delivery=delivery, number=number))
    if packed is None:
        raise Lost
    return zlib.decompress(packed).decode()


def batch_of(connection: Connection, delivery: Delivery, number: int) -> StoredBatch:
    results = results_of(connection, delivery.id, number)
    about = select(*delivery_batches.c["contents", "collections"]).filter_by(
        delivery=delivery.id, number=number
    )
    if (row := connection.execute(about).first()) is None:
        raise Lost
    return StoredBatch(results, delivery.producer is None and number == delivery.stored, *row)


def created_at(connection: Connection, delivery: str) -> float:
    created: float | None = connection.scalar(select(deliveries.c.created_at).filter_by(id=delivery))
    if created is None:
        raise Lost
    return created


def contents_of(connection: Connection, delivery: str) -> list[Mapping[str, Any]]:
    batches = select(delivery_batches.c.contents).filter_by(delivery=delivery)
    return list(connection.scalars(batches.order_by(delivery_batches.c.number)))


def remove(connection: Connection, delivery: str, worker: str) -> None:
    connection.execute(delete(deliveries).filter_by(id=delivery, holder=worker))


def withhold(connection: Connection, delivery: Delivery, worker: str, reason: str, *, again: bool) -> int:
    """Delete the batches that are not yet sent, record why, and return how many there were.

    With `again`, the delivery is released for its producer to make the rest anew. Otherwise it ends.
    """
    now, sent = time.time(), delivery.delivered
    remade = {"producer": delivery.made_by, "stored": sent, "withheld": sent + 1, "failures": 0}
    # First, since it locks the row against a batch that is still being stored.
    change_held(connection, delivery.id, worker, **remade, delivered=sent, holder=None, due_at=now)
    unsent = delete(delivery_batches).filter_by(delivery=delivery.id).where(delivery_batches.c.number > sent)
    batches = connection.execute(unsent).rowcount
    if not again:
        connection.execute(delete(deliveries).filter_by(id=delivery.id))
    connection.execute(
        insert(withheld_batches).values(
            delivery=delivery.id,
            withheld_at=now,
            account=delivery.account,
            host=http_url(delivery.listener).host,
            query_id=delivery.query_id,
            batches=batches,
            reason=reason,
            expires_at=now + _WITHHELD_SECONDS,
        )
    )
    return batches


def withheld(connection: Connection) -> Sequence[Row[Any]]:
    """The record of what was withheld, oldest first."""
    kept = select(withheld_batches).where(withheld_batches.c.expires_at > time.time())
    return connection.execute(kept.order_by(withheld_batches.c.withheld_at)).all()


def _due() -> Any:
    earlier, now = deliveries.alias(), bindparam("now", type_=Double)
    return (
        select(deliveries)
        .where(
            deliveries.c.due_at <= now,
            deliveries.c.expires_at > now,
            or_(
                deliveries.c.producer.is_(None),
                deliveries.c.producer.in_(bindparam("producers", expanding=True)),
            ),
            ~exists().where(
                earlier.c.lane == deliveries.c.lane,
                earlier.c.created_at < deliveries.c.created_at,
                earlier.c.expires_at > now,
            ),
        )
        .order_by(deliveries.c.due_at)
        .limit(100)
    )


_DUE = _due()


def any_due(connection: Connection, producers: Collection[str]) -> bool:
    return connection.execute(_DUE, {"now": time.time(), "producers": list(producers)}).first() is not None


def claim_due(
    connection: Connection, producers: Collection[str], worker: str, until: float
) -> list[Delivery]:
    """Claim up to 100 due deliveries: those that are fully stored, and those that one of `producers` can finish."""
    locked = _DUE.with_for_update(skip_locked=True, of=deliveries)
    rows = connection.execute(locked, {"now": time.time(), "producers": list(producers)}).all()
    taken = deliveries.c.id.in_([row.id for row in rows])
    connection.execute(update(deliveries).where(taken).values(holder=worker, due_at=until))
    return [Delivery(**{name: getattr(row, name) for name in _FIELDS}) for row in rows]


def renew(connection: Connection, held: Collection[str], worker: str, until: float) -> set[str]:
    """Extend the worker's hold on `held`, and return the identifiers of those that it still holds."""
    mine = update(deliveries).where(deliveries.c.holder == worker, deliveries.c.id.in_(held))
    return set(connection.scalars(mine.values(due_at=until).returning(deliveries.c.id)))


def hand_over(connection: Connection, worker: str) -> None:
    """Release all of a worker's deliveries, so that another can claim them at once."""
    connection.execute(update(deliveries).filter_by(holder=worker).values(holder=None, due_at=time.time()))
