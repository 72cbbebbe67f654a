from pathlib import Path

import click
from tqdm import tqdm

from gateway.cli.options import printable, run_on_node, with_settings
from gateway.harvest.importing import import_files, local_target
from gateway.index.indexer import Indexer
from gateway.model.members import IMPORTS
from gateway.node import Node
from gateway.records.model import Applied
from gateway.settings import Settings


@click.command("import")
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path, readable=False))
@click.option(
    "--collection", default=IMPORTS, metavar="NAME", show_default=True, help="It is made if it is new."
)
@with_settings
def command(settings: Settings, files: tuple[Path, ...], collection: str) -> None:
    """Load records from files, folders, saved responses and packages into the index."""
    if run_on_node(settings, lambda node: _import(node, files, collection)):
        raise click.exceptions.Exit(1)


async def _import(node: Node, files: tuple[Path, ...], collection: str) -> int:
    """Returns how many were set aside."""
    target, total, unreadable = await local_target(node, collection), Applied(), 0
    with tqdm(desc=target.collection, unit=" records", leave=False, disable=None) as bar:
        async for applied, set_aside in import_files(node, files, target):
            total, unreadable = total + applied, unreadable + len(set_aside)
            bar.update(applied.added + applied.updated + applied.unchanged)
            with tqdm.external_write_mode():
                for each in set_aside:
                    click.echo(printable(f"Set aside: {each.reason} ({each.identifier})"), err=True)
    click.echo(f"{target.collection}: {total}, {unreadable:,} set aside")
    await node.part(Indexer).catch_up()
    return unreadable
