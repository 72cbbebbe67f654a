"""Decides whether a stored batch may still be sent, at the moment of sending.

A batch can wait for days. Meanwhile its account may be revoked, one of its collections closed or withdrawn, or
one of its records taken down.
"""

from collections.abc import Collection
from functools import partial

from gateway.accounts import ANONYMOUS, Caller
from gateway.delivery import ledger
from gateway.delivery.ledger import Delivery
from gateway.federation.catalogue import Catalogue
from gateway.federation.entries import State
from gateway.node import Node

_NAMED_IN_A_REASON = 5


class Withheld(Exception):
    """The next batch must not be sent. The message says why, to the operator and never to the listener."""


class Revoked(Withheld):
    """The delivery's account is revoked, so none of its batches may be sent."""


async def caller_of(node: Node, delivery: Delivery) -> Caller:
    """Whom the delivery is for, with the rights that they have now. Raises `Revoked`."""
    caller = await node.accounts.by_name(delivery.account) if delivery.account else ANONYMOUS
    if caller is None:
        raise Revoked("the account is revoked")
    return caller


async def check_access(node: Node, delivery: Delivery, collections: Collection[str] | None) -> None:
    """Raise `Withheld` unless the delivery's caller may see all of a batch's `collections`."""
    caller = await caller_of(node, delivery)
    if collections is None:
        await _check_unlabelled(node, delivery, caller)
    elif collections:
        visible = (await node.part(Catalogue).current()).visible_to(caller)
        if closed := sorted(set(collections) - visible):
            names = ", ".join(closed[:_NAMED_IN_A_REASON]) + (", …" if closed[_NAMED_IN_A_REASON:] else "")
            raise Withheld(f"the caller may no longer see {names}")


async def _check_unlabelled(node: Node, delivery: Delivery, caller: Caller) -> None:
    """Release 0.1.0 did not store a batch's collections, so any change that could have closed one counts."""
    queued_at = await node.database.read(partial(ledger.created_at, delivery=delivery.id))
    federation = await node.part(Catalogue).current()
    changed = [entry for entry in federation.entries.values() if entry.updated_at > queued_at]
    some_are_closed = len(federation.visible_to(caller)) < len(federation.collections)
    if any(some_are_closed or entry.state is not State.APPROVED for entry in changed):
        raise Withheld("an earlier release queued it, and access may have changed since")
