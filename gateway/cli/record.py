"""`lodegate record`: shows, takes down and restores stored records."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import TypeVar

import click

from gateway.cli.options import echo_table, printable, run_on_node, with_settings
from gateway.index.indexer import Indexer
from gateway.node import Node
from gateway.records.model import RecordState, StoredRecord, record_path
from gateway.records.store import RecordStore
from gateway.services.works.naming import LiveRecord, records_named
from gateway.settings import Settings
from gateway.works.curation import Curator

_Found = TypeVar("_Found", bound=StoredRecord | LiveRecord)
_KEY = re.compile(r"(?:.*/records/)?([0-9a-f]{24})(?:/versions.*|\?.*)?")

_record = click.argument("record")
_collection = click.option("--collection", metavar="NAME", help="Which one, if several have that identifier.")


@click.group("record")
def command() -> None:
    """Look at, take down and restore the records that the gateway holds.

    RECORD is the identifier that its repository gives it, or its link at this gateway. A live target's record can
    be taken down too, once a search has shown it: name it by its identifier, its address or its work's link.
    """


async def _held(node: Node, name: str) -> list[StoredRecord]:
    store, key = node.part(RecordStore), _KEY.fullmatch(name.strip())
    return list((await store.get_many([key[1]] if key else [])).values()) or await store.named(name.strip())


async def _find(node: Node, name: str, collection: str | None) -> StoredRecord:
    return _only(await _held(node, name), collection, f"The gateway holds no record {printable(name)!r}.")


async def _find_held_or_live(node: Node, name: str, collection: str | None) -> StoredRecord | LiveRecord:
    found: list[StoredRecord | LiveRecord] = [*await _held(node, name)]
    keys = {record.key for record in found}
    found += [record for record in await records_named(node, name) if record.key not in keys]
    missing = (
        f"The gateway holds no record {printable(name)!r}, and no search has shown one. "
        "For a live target's record, find it with `lodegate search` first."
    )
    return _only(found, collection, missing)


def _only(records: Sequence[_Found], collection: str | None, missing: str) -> _Found:
    found = [record for record in records if collection in (None, record.collection)]
    if not found:
        raise click.ClickException(missing)
    if len(found) == 1:
        return found[0]
    if len(collections := sorted({record.collection for record in found})) > 1:
        raise click.ClickException(
            f"That identifier is in several collections; choose with --collection: {', '.join(collections)}"
        )
    keys = ", ".join(sorted(record.key for record in found))
    raise click.ClickException(
        f"That names several records of {collections[0]}; choose one by its key: {keys}"
    )


@command.command()
@_record
@_collection
@click.option("--version", type=click.IntRange(1), help="A fixed version.  [default: the latest]")
@with_settings
def show(settings: Settings, record: str, collection: str | None, version: int | None) -> None:
    """Print a record's XML."""

    async def read(node: Node) -> StoredRecord | None:
        return await node.part(RecordStore).get((await _find(node, record, collection)).key, version)

    found = run_on_node(settings, read)
    if found is None or not found.live:
        raise click.ClickException(
            f"The record was {found.state}." if found else f"It has no version {version}."
        )
    click.echo(found.xml)


@command.command()
@_record
@_collection
@with_settings
def versions(settings: Settings, record: str, collection: str | None) -> None:
    """List a record's versions, with the link to each."""

    async def list_versions(node: Node) -> None:
        found = await _find(node, record, collection)
        base = settings.server.public_url
        click.echo(
            f"{printable(found.identifier)} in {found.collection}: {found.state}, {base}{record_path(found.key)}"
        )
        echo_table(
            ("VERSION", "RECEIVED (UTC)", "DATESTAMP", "LINK"),
            (
                (
                    each.number,
                    f"{datetime.fromtimestamp(each.changed, UTC):%Y-%m-%d %H:%M:%S}",
                    each.datestamp,
                    base + record_path(found.key, each.number),
                )
                for each in await node.part(RecordStore).versions(found.key)
            ),
        )

    run_on_node(settings, list_versions)


@command.command("take-down")
@_record
@_collection
@click.option("--reason", default="", help="Kept for the operators. No door shows it.")
@with_settings
def take_down(settings: Settings, record: str, collection: str | None, reason: str) -> None:
    """Hide a record at every door. It stays down after later harvests."""

    async def hide(node: Node) -> None:
        found = await _find_held_or_live(node, record, collection)
        if isinstance(found, LiveRecord):
            await node.part(Curator).take_down(
                found.key, found.collection, found.identifier, printable(reason)
            )
        else:
            await node.part(RecordStore).take_down(found.key, printable(reason))
        click.echo(f"Took down {printable(found.identifier)} in {found.collection}.")
        await node.part(Indexer).catch_up()

    run_on_node(settings, hide)


@command.command()
@_record
@_collection
@with_settings
def restore(settings: Settings, record: str, collection: str | None) -> None:
    """Undo a take-down."""

    async def show_again(node: Node) -> None:
        found = await _find_held_or_live(node, record, collection)
        if found.state is not RecordState.TAKEN_DOWN:
            raise click.ClickException(f"The record is {found.state}, not taken down.")
        if isinstance(found, LiveRecord):
            await node.part(Curator).restore(found.key)
        else:
            await node.part(RecordStore).restore(found.key)
        click.echo(f"Restored {printable(found.identifier)} in {found.collection}.")
        await node.part(Indexer).catch_up()

    run_on_node(settings, show_again)


@command.command("taken-down")
@with_settings
def taken_down(settings: Settings) -> None:
    """List the records that are taken down."""

    async def rows(node: Node) -> list[tuple[str, str, str]]:
        held, curation = await node.part(RecordStore).taken_down(), await node.part(Curator).current()
        live = [(each.collection, each.identifier, each.reason) for each in curation.taken_down.values()]
        return [(record.collection, record.identifier, reason) for record, reason in held] + live

    echo_table(("COLLECTION", "IDENTIFIER", "REASON"), run_on_node(settings, rows))


@command.command("set-aside")
@click.argument("collection", required=False)
@click.option(
    "--limit", type=click.IntRange(1, 10**9), default=1000, show_default=True, help="The latest so many."
)
@click.option("--excerpts", is_flag=True, help="Show how each record begins.")
@with_settings
def set_aside(settings: Settings, collection: str | None, limit: int, excerpts: bool) -> None:
    """List the records that could not be read, with the reasons."""
    found = run_on_node(settings, lambda node: node.part(RecordStore).set_aside(collection, limit))
    columns = 4 if excerpts else 3
    echo_table(
        ("COLLECTION", "IDENTIFIER", "REASON", "EXCERPT")[:columns],
        ((name, each.identifier or "-", each.reason, each.excerpt)[:columns] for name, each in found),
    )
