"""Follows other registries: harvests their entries by OAI-PMH at intervals, and mirrors them here.

Every harvest is a full one, so an entry that was withdrawn or restricted there is withdrawn here too. A harvest
that fails removes nothing.
"""

import asyncio
import logging
import time
from dataclasses import dataclass, field, replace
from functools import partial

import msgspec
from sqlalchemy import delete, select, update

from gateway.federation.catalogue import Catalogue
from gateway.federation.drafts import EntryDraft, draft_of
from gateway.federation.entries import Entry, State
from gateway.federation.ledger import Ledger
from gateway.node import Node
from gateway.protocols.oai.client import OaiClient, base_of
from gateway.protocols.oai.responses import HarvestError, ListPage, OaiError, page_of
from gateway.refusal import Refusal
from gateway.services.registry.joining import read_address
from gateway.services.registry.mirroring import mirror, rejected_as_gone, restore_mirrored, withdraw_mirrored
from gateway.store.schema import upsert
from gateway.store.tables.registry import followed_registries
from registry.credentials import Credentials
from registry.elements import child, text_of
from registry.model import Key, RegistryError, key_of
from registry.xml_reader import read_entity

log = logging.getLogger(__name__)

METADATA_PREFIX = "lode"
# The OAI-PMH set of a registry's own entries, without mirrored ones. Harvesting only this set keeps two registries
# that follow each other from copying entries back.
OWN_SET = "own"

_ENTRIES_IN_A_WRITE = 100
_PROBLEMS_KEPT = 20


@dataclass(frozen=True, slots=True)
class Followed:
    """A followed registry, with the time and problems of its last harvest."""

    address: str
    credentials: Credentials
    # Whether its targets may have private addresses.
    trust_addresses: bool
    read_at: float = 0.0
    problems: tuple[str, ...] = ()


def _oai_address(typed: str) -> tuple[str, Credentials]:
    """Split a typed address from its credentials, and complete a bare host or /registry to /registry/oai."""
    address, credentials = read_address(typed, None)
    base = base_of(address)
    suffix = (
        "registry/oai" if base.path == "/" else "oai" if base.path.rstrip("/").endswith("/registry") else ""
    )
    return str(base / suffix if suffix else base), credentials


@dataclass(slots=True)
class _Listing:
    drafts: list[EntryDraft] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    # Identifiers of entries that are listed but unreadable, and so must not be withdrawn. An empty string means
    # that one is unknown, and then nothing is withdrawn.
    unread: set[str] = field(default_factory=set)

    def add(self, page: ListPage) -> None:
        for broken in page.broken:
            self.problems.append(f"{broken.identifier}: {broken.reason}")
            self.unread.add("")
        for item in page.items:
            try:
                if item.metadata is not None:
                    draft = draft_of(read_entity(item.metadata))
                    draft.refuse_local_targets()
                    self.drafts.append(draft)
            except RegistryError as error:
                self.problems.append(f"{item.identifier}: {error}")
                self.unread.add(text_of(child(child(item.metadata, "identifier"), "entry")))


class RegistryFollower:
    """Starts and stops following registries, and keeps their mirrored entries current."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._catalogue = node.part(Catalogue)

    async def all(self) -> list[Followed]:
        rows = await self._node.database.read(
            lambda db: db.execute(select(followed_registries).order_by("address")).all()
        )
        return [
            Followed(
                address,
                msgspec.json.decode(secrets, type=Credentials),
                trust,
                read_at,
                tuple(problems.splitlines()),
            )
            for address, secrets, trust, read_at, problems in rows
        ]

    async def follow(self, url: str, *, trust_addresses: bool = False) -> Followed:
        """Mirror a registry now, and keep following it. One that cannot be read is refused, and not followed."""
        followed = Followed(*_oai_address(url), trust_addresses)
        try:
            listing = await self._fetch(followed)
        except HarvestError as error:
            raise Refusal(422, f"{followed.address} cannot be followed: {error}") from None
        row = {"credentials": msgspec.json.encode(followed.credentials), "trust_addresses": trust_addresses}
        await self._node.database.write(
            lambda db: db.execute(
                upsert(db, followed_registries)
                .values(address=followed.address, read_at=time.time(), problems="", **row)
                .on_conflict_do_update(index_elements=["address"], set_=row)
            )
        )
        return await self._note(followed, await self._apply(followed, listing))

    async def unfollow(self, url: str) -> None:
        """Stop following a registry, and withdraw the entries mirrored from it."""
        address = _oai_address(url)[0]
        entries = list((await self._mirrored(address)).values())

        def stop(ledger: Ledger) -> None:
            if not ledger.connection.execute(delete(followed_registries).filter_by(address=address)).rowcount:
                raise Refusal(404, f"{address} is not followed.")
            ledger.withdraw(entries)

        await self._catalogue.write(None, stop)

    async def read(self, followed: Followed) -> Followed:
        """Harvest and mirror one registry. Failures are recorded in the result's `problems`."""
        try:
            problems = await self._apply(followed, await self._fetch(followed))
        except HarvestError as error:
            problems = [followed.credentials.hidden_in(f"it could not be read: {error}")]
        return await self._note(followed, problems)

    async def keep_following(self) -> None:
        interval = self._node.settings.registry.follow_seconds
        while True:
            for followed in await self.all():
                if followed.read_at <= time.time() - interval:
                    for problem in (await self.read(followed)).problems:
                        log.warning("Following %s: %s", followed.address, problem)
            await asyncio.sleep(min(interval, 30))

    async def _fetch(self, followed: Followed) -> _Listing:
        settings, request = self._node.settings, partial(self._node.http.request, trusted=True)
        client = OaiClient(request, [followed.address], followed.credentials, settings.harvest)
        arguments = {"metadataPrefix": METADATA_PREFIX, "set": OWN_SET}
        listing, tokens = _Listing(), set[str]()
        while True:
            try:
                page = await client.ask("ListRecords", page_of, arguments)
            except OaiError as error:
                if error.code == "noSetHierarchy" and "set" in arguments:
                    del arguments["set"]
                    continue
                if error.code == "noRecordsMatch" and not tokens:
                    return listing
                raise
            await asyncio.to_thread(listing.add, page)
            if max(len(listing.drafts) + len(listing.problems), len(tokens)) > (
                limit := settings.registry.followed_entries
            ):
                raise HarvestError(f"it has more than the limit of {limit:,} entries")
            if page.token is None:
                return listing
            if page.token in tokens:
                raise HarvestError("it repeats a resumption token")
            tokens.add(page.token)
            arguments = {"resumptionToken": page.token}

    async def _mirrored(self, address: str) -> dict[Key, Entry]:
        entries = (await self._catalogue.current()).entries.values()
        return {
            key_of(each.entity): each
            for each in entries
            if each.followed == address and each.state is not State.WITHDRAWN
        }

    async def _apply(self, followed: Followed, listing: _Listing) -> list[str]:
        held, listed = (
            await self._mirrored(followed.address),
            {key_of(each.entity): each for each in listing.drafts},
        )
        changed = [
            draft
            for key, draft in listed.items()
            if key not in held
            or (held[key].entity, held[key].trusted) != (draft.entity, followed.trust_addresses)
        ]

        async def write(some: list[EntryDraft]) -> dict[Key, str]:
            return await self._catalogue.write(
                None, lambda ledger: mirror(ledger, some, followed.address, followed.trust_addresses)
            )

        refused: dict[Key, str] = {}
        for start in range(0, len(changed), _ENTRIES_IN_A_WRITE):
            refused |= await write(changed[start : start + _ENTRIES_IN_A_WRITE])
        gone = [
            entry
            for key, entry in held.items()
            if key not in listed and listing.unread.isdisjoint(("", key[1].entry))
        ]
        kept = (
            await self._catalogue.write(None, lambda ledger: withdraw_mirrored(ledger, gone)) if gone else {}
        )
        if refused and (gone or len(changed) > _ENTRIES_IN_A_WRITE):
            # Retry the refused entries: what they refer to may since have arrived, or what they clashed with been
            # withdrawn.
            refused = await write([listed[key] for key in refused])
        out = [
            held[key]
            for key in held.keys() & listed.keys() - refused.keys()
            if held[key].state is State.REJECTED
        ]
        # Read first, since any write makes every worker load the registry again.
        if back := await self._node.database.read(lambda db: rejected_as_gone(db, out)):
            await self._catalogue.write(None, lambda ledger: restore_mirrored(ledger, back))
        return [
            *listing.problems,
            *(f"{identifier.entry}: {cause}" for (_, identifier), cause in (refused | kept).items()),
        ]

    async def _note(self, followed: Followed, problems: list[str]) -> Followed:
        lines = [" ".join(problem.split())[:500] for problem in problems[:_PROBLEMS_KEPT]]
        if len(problems) > _PROBLEMS_KEPT:
            lines.append(f"and {len(problems) - _PROBLEMS_KEPT} more")
        now = time.time()
        noted = (
            update(followed_registries)
            .filter_by(address=followed.address)
            .values(read_at=now, problems="\n".join(lines))
        )
        await self._node.database.write(lambda db: db.execute(noted))
        return replace(followed, read_at=now, problems=tuple(lines))
