"""One harvest of one repository, from Identify to the removal of what has vanished."""

import logging
import secrets
import time
from collections.abc import Callable
from contextlib import aclosing, suppress
from functools import partial

import msgspec
from prometheus_client import Counter
from sqlalchemy import Connection

from gateway.federation.catalogue import Catalogue
from gateway.harvest.checkpoint import Checkpoint, Window
from gateway.harvest.history import (
    HarvestHistory,
    HarvestRun,
    HarvestSource,
    save_checkpoint,
    save_run,
    save_source,
)
from gateway.harvest.lists import ListReader
from gateway.harvest.storing import Arrived, PageWriter
from gateway.index.indexer import Indexer
from gateway.model.members import RegisteredTarget
from gateway.node import Node
from gateway.protocols.oai.client import Busy, OaiClient
from gateway.protocols.oai.formats import choose_prefix, prefix_in_use, richest_first
from gateway.protocols.oai.responses import HarvestError, Identity, OaiError, formats_of, identity_of, page_of
from gateway.records.store import RecordStore
from registry.descriptions import OaiDescription

# Told of each write of one or more pages: the records in it, and how many more are known to follow.
OnPage = Callable[[int, int | None], None]
log = logging.getLogger(__name__)

_HARVESTS = Counter("lodegate_harvests", "Harvests that ended.", ["target", "outcome"])
_RECORDS = Counter("lodegate_harvested_records", "Records and deletions received.", ["target"])
_FIRST_RETRY = 300
_MAX_NOTES = 20


def scope_of(target: RegisteredTarget) -> str:
    """What is asked of a target: its address, sets and chosen format. A change to it calls for a full pass."""
    assert isinstance(target.description, OaiDescription)
    asked = (target.locations[:1], sorted(target.description.sets), target.description.harvest_prefix)
    return msgspec.json.encode(asked).decode()


class Harvest:
    """One run against one repository. The caller must hold the target's lease."""

    def __init__(
        self, node: Node, target: RegisteredTarget, source: HarvestSource, on_page: OnPage | None
    ) -> None:
        assert isinstance(target.description, OaiDescription)
        self._node, self._target, self._source, self._on_page = node, target, source, on_page
        self._description, self._settings = target.description, node.settings.harvest
        self._sets = target.description.sets or (None,)
        self._store = node.part(RecordStore)
        request = partial(node.http.request, trusted=target.trusted)
        self._client = OaiClient(request, target.locations, target.credentials, self._settings)
        self._run = HarvestRun(target.name, time.time())
        self._received = 0
        self._notes: dict[str, None] = {}

    async def run(self, full: bool) -> HarvestRun:
        source, scope = self._source, scope_of(self._target)
        if source.scope != scope:
            source.scope, source.since, source.checkpoint = scope, None, None
        self._run = await self._node.part(HarvestHistory).begin(source)
        interval = self._settings.interval_hours * 3600
        try:
            await self._harvest(full)
        except HarvestError as error:
            self._run.outcome, self._run.error = "failed", self._target.credentials.hidden_in(str(error))
            pause = min(interval, _FIRST_RETRY * 2 ** min(source.failures, 16))
            source.failures += 1
            source.due_at = time.time() + (error.seconds if isinstance(error, Busy) else pause)
        else:
            self._run.outcome, source.failures, source.due_at = "complete", 0, time.time() + interval
        self._run.finished, self._run.notes = time.time(), "\n".join(self._notes)
        await self._node.database.write(self._save)
        _HARVESTS.labels(self._target.name, self._run.outcome).inc()
        log.info(
            "Harvest %s", self._run.outcome, extra={"target": self._target.name, "error": self._run.error}
        )
        return self._run

    def _save(self, connection: Connection) -> None:
        save_source(connection, self._source)
        save_run(connection, self._run)

    def _note(self, note: str) -> None:
        if len(self._notes) < _MAX_NOTES:
            self._notes[self._target.credentials.hidden_in(note)] = None

    async def _harvest(self, full: bool) -> None:
        if not self._target.locations:
            raise HarvestError("the registry has no address for it")
        identity = await self._client.ask("Identify", identity_of)
        keeps_deletions = identity.deleted_record == "persistent"
        source, settings = self._source, self._settings
        days = settings.persistent_full_pass_days if keeps_deletions else settings.full_pass_days
        full = full or source.since is None or time.time() >= (source.full_pass_at or 0) + days * 86400
        checkpoint = msgspec.json.decode(source.checkpoint, type=Checkpoint) if source.checkpoint else None
        if checkpoint and (checkpoint.full or not full):
            self._note("it went on from where an earlier harvest stopped")
            checkpoint.interrupted = True
        else:
            checkpoint = await self._begin_pass(identity, full)
        await self._make_pass(checkpoint)
        if keeps_deletions:
            return
        surplus = await self._surplus()
        if checkpoint.full:
            source.surplus = surplus
        elif surplus is not None and surplus < (source.surplus or 0):
            self._note("it lists fewer records than are held, so a full pass followed")
            await self._make_pass(await self._begin_pass(identity, True))
            source.surplus = await self._surplus()

    async def _begin_pass(self, identity: Identity, full: bool) -> Checkpoint:
        prefix = await self._choose_prefix() if full else self._source.prefix
        windows = [Window(set_spec, None if full else self._source.since) for set_spec in self._sets]
        began = identity.date or int(time.time())
        return Checkpoint(secrets.randbits(62), full, prefix, identity.granularity, began, windows)

    async def _choose_prefix(self) -> str:
        if self._description.harvest_prefix:
            return self._description.harvest_prefix
        offered = self._description.formats
        with suppress(HarvestError):
            offered = await self._client.ask("ListMetadataFormats", formats_of) or offered
        rulebook = self._node.rulebook
        prefixes = richest_first(offered, rulebook)
        in_use = await prefix_in_use(self._node, self._target)
        prefix, notes = await choose_prefix(self._client, rulebook, prefixes, self._sets[0], in_use)
        if in_use not in ("", prefix):
            self._note(f"{in_use} can no longer be harvested, so {prefix} took its place")
        for note in notes:
            self._note(note)
        return prefix

    async def _make_pass(self, checkpoint: Checkpoint) -> None:
        source = self._source
        self._run.full, self._run.prefix = checkpoint.full, checkpoint.prefix
        await self._read_lists(checkpoint)
        if checkpoint.interrupted:
            checkpoint.windows = [Window(set_spec, checkpoint.began) for set_spec in self._sets]
            await self._read_lists(checkpoint)
        run, source.checkpoint = self._run, None
        all_set_aside = run.set_aside > 0 and not (run.added or run.updated or run.unchanged)
        # An incremental pass moves on even so, or one bad record would fail every harvest after it.
        if not (all_set_aside and checkpoint.full):
            await self._end_pass(checkpoint)
        if all_set_aside:
            raise HarvestError(f"every record that it sent was set aside ({run.set_aside:,} in all)")

    async def _end_pass(self, checkpoint: Checkpoint) -> None:
        source = self._source
        if checkpoint.full:
            vanished = await self._store.delete_unmarked(source.collection, source.target, checkpoint.mark)
            self._run = self._run.counting(vanished)
            source.full_pass_at = time.time()
        # With nothing new, the newest datestamp is still the one that this pass started from.
        checkpoint.newest = checkpoint.newest or source.since
        source.since = checkpoint.next_since(int(self._settings.overlap_hours * 3600))
        source.prefix = checkpoint.prefix

    async def _read_lists(self, checkpoint: Checkpoint) -> None:
        writer = PageWriter(partial(self._store_pages, checkpoint.mark))
        reader = ListReader(self._client, self._node.rulebook, checkpoint, self._note)
        try:
            async with aclosing(reader.pages()) as pages:
                async for intake in pages:
                    position = checkpoint.position
                    to_come = None if position.listed is None else max(0, position.listed - position.received)
                    self._received += intake.received
                    await writer.add(Arrived(intake, msgspec.json.encode(checkpoint), to_come))
                    if self._received > (limit := self._settings.max_records):
                        raise HarvestError(f"it sent more than harvest.max_records, {limit:,}")
        except HarvestError:
            await writer.finish()
            self._source.checkpoint = msgspec.json.encode(checkpoint)
            raise
        else:
            await writer.finish()
        finally:
            writer.cancel()

    async def _store_pages(self, mark: int, pages: Arrived) -> None:
        source, intake, checkpoint = self._source, pages.intake, pages.checkpoint
        registered = (await self._node.part(Catalogue).current()).targets.get(source.target)
        if registered is None or registered.collection != source.collection:
            raise HarvestError("it left the registry during the harvest")

        def write(connection: Connection) -> tuple[int, HarvestRun]:
            applied = intake.store(connection, source.collection, source.target, mark)
            run = self._run.counting(applied, len(intake.set_aside))
            save_checkpoint(connection, source, checkpoint)
            save_run(connection, run)
            return applied.sequence, run

        # Should the machine lose this commit, it loses the checkpoint with it.
        sequence, self._run = await self._node.database.write(write, durable=False)
        source.checkpoint = checkpoint
        _RECORDS.labels(source.target).inc(intake.received)
        if self._on_page:
            self._on_page(intake.received, pages.to_come)
        await self._node.part(Indexer).keep_pace(sequence)

    async def _surplus(self) -> int | None:
        """The records that the repository says it has, less those held. A fall means that some have vanished."""
        listed = 0
        for set_spec in self._sets:
            arguments = {"metadataPrefix": self._source.prefix} | ({"set": set_spec} if set_spec else {})
            try:
                page = await self._client.ask("ListIdentifiers", page_of, arguments, once=True)
            except HarvestError as error:
                if isinstance(error, OaiError) and error.code == "noRecordsMatch":
                    continue
                return None
            size = page.listed if page.token else len(page.items)
            if size is None:
                return None
            listed += size
        return listed - await self._store.held_from(self._source.collection, self._source.target)
