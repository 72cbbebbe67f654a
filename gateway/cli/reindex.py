"""`lodegate reindex`: rebuilds the search index from the record store, with a progress bar."""

import asyncio

import click
from tqdm import tqdm

from gateway.cli.options import run_on_node, with_settings
from gateway.index.indexer import Indexer
from gateway.node import Node
from gateway.records.store import RecordStore
from gateway.settings import Settings
from gateway.store.editions import start_new_edition


@click.command("reindex")
@with_settings
def command(settings: Settings) -> None:
    """Build the index again from the store, and the RDF store if it is switched on.

    The gateway may keep running. Its answers say that the index is catching up until it has.
    """
    sizes = run_on_node(settings, _rebuild)
    click.echo(f"{sum(sizes.values()):,} records indexed")


async def _rebuild(node: Node) -> dict[str, int]:
    await node.database.write(start_new_edition)
    indexer = node.part(Indexer)
    engine, end = await indexer.index.current()
    building = asyncio.create_task(indexer.catch_up())
    with tqdm(total=end, unit=" changes", leave=False, disable=None) as bar:
        while not (await asyncio.wait([building], timeout=0.5))[0]:
            bar.update(min(end, await engine.position()) - bar.n)
    await building
    return await node.part(RecordStore).sizes()
