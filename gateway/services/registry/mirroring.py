"""Writes a followed registry's entries into this one. A faulty entry is set aside, and the rest are stored."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from sqlalchemy import Connection, select

from gateway.federation.catalogue import entry_rooted_at
from gateway.federation.drafts import EntryDraft
from gateway.federation.entries import Entry, State
from gateway.federation.ledger import Ledger, read_entry, read_history
from gateway.refusal import Refusal
from gateway.store.tables.registry import followed_registries
from registry.model import Key, RegistryError, key_of

# Setting an entry aside can break others that refer to it, so the write is repeated, up to this many times.
_ROUNDS = 8
_GONE = "gone from the followed registry"


def _attempt(ledger: Ledger, write: Callable[[], object]) -> str | None:
    """Run `write` in a savepoint. If it is refused, roll it back and return the reason."""
    waiting = len(ledger.unlinked)
    try:
        with ledger.connection.begin_nested():
            write()
    except (Refusal, RegistryError) as error:
        del ledger.unlinked[waiting:]
        return str(error)
    return None


def _put(ledger: Ledger, draft: EntryDraft, address: str, trusted: bool) -> None:
    old = entry_rooted_at(ledger.connection, key_of(draft.entity))
    if old is not None and old.followed == address:
        ledger.update(old, draft.entity, draft.credentials_after(old), trusted)
    else:
        ledger.create(
            draft.entity,
            draft.credentials,
            owner=None,
            state=State.APPROVED,
            trusted=trusted,
            followed=address,
        )


def mirror(ledger: Ledger, drafts: Sequence[EntryDraft], address: str, trusted: bool) -> dict[Key, str]:
    """Store the entries of the registry at `address`. Returns the reason for each one that was set aside."""
    refused: dict[Key, str] = {}
    if ledger.connection.scalar(select(followed_registries.c.address).filter_by(address=address)) is None:
        return refused  # it was unfollowed while being read
    for _ in range(_ROUNDS):
        with ledger.connection.begin_nested() as this_round:
            for draft in drafts:
                key = key_of(draft.entity)
                if key not in refused and (
                    cause := _attempt(ledger, partial(_put, ledger, draft, address, trusted))
                ):
                    refused[key] = cause
            written, ledger.unlinked[:] = list(ledger.unlinked), []
            causes = {
                key_of(entry.entity): _attempt(ledger, partial(ledger.link, entry)) for entry in written
            }
            if not any(causes.values()):
                return refused
            refused |= {key: cause for key, cause in causes.items() if cause}
            this_round.rollback()
    return {key_of(draft.entity): "it depends on entries that were set aside" for draft in drafts} | refused


def withdraw_mirrored(ledger: Ledger, entries: Sequence[Entry]) -> dict[Key, str]:
    """Withdraw entries that have left the followed registry. Returns the reason for each that must stay.

    An entry that another still refers to cannot be withdrawn. It is rejected instead, so that it is not searched.
    """
    if _attempt(ledger, partial(ledger.withdraw, entries)) is None:
        return {}
    kept = {}
    for entry in entries:
        if cause := _attempt(ledger, partial(ledger.withdraw, [entry])):
            kept[key_of(entry.entity)] = cause
            if entry.state is not State.REJECTED:
                ledger.decide(entry, State.REJECTED, _GONE)
    return kept


def rejected_as_gone(connection: Connection, entries: Iterable[Entry]) -> list[Entry]:
    """Those of the entries that `withdraw_mirrored` rejected, and not an operator, as they are stored now."""

    def is_gone(entry: Entry) -> bool:
        decisions = [each for each in read_history(connection, entry.name) if each.action == State.REJECTED]
        return any((each.actor, each.note) == (None, _GONE) for each in decisions[-1:])

    stored = (read_entry(connection, entry.name) for entry in entries)
    return [entry for entry in stored if entry and entry.state is State.REJECTED and is_gone(entry)]


def restore_mirrored(ledger: Ledger, entries: Iterable[Entry]) -> None:
    """Approve again the entries that are back in the followed registry. An operator's rejection stands."""
    for entry in rejected_as_gone(ledger.connection, entries):
        ledger.decide(entry, State.APPROVED, "back in the followed registry")
