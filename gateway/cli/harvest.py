"""`lodegate harvest`: harvests now, or lists earlier harvests."""

import asyncio
import gc
from datetime import UTC, datetime
from typing import NoReturn

import click
from tqdm import tqdm

from gateway.cli.options import echo_table, printable, run_on_node, with_settings
from gateway.federation.catalogue import Catalogue
from gateway.harvest.harvester import Harvester
from gateway.harvest.history import HarvestHistory, HarvestRun
from gateway.index.indexer import Indexer
from gateway.model.members import RegisteredTarget
from gateway.node import Node
from gateway.records.model import Applied
from gateway.settings import Settings


@click.command("harvest")
@click.argument("names", metavar="[TARGET]...", nargs=-1)
@click.option(
    "--full", is_flag=True, help="Read everything again, and remove the records that have vanished."
)
@click.option("--history", is_flag=True, help="List earlier harvests, and harvest nothing.")
@with_settings
def command(settings: Settings, names: tuple[str, ...], full: bool, history: bool) -> None:
    """Harvest the OAI-PMH repositories, or the named ones.

    It asks only for what has changed, and goes on from where an interrupted harvest stopped.
    """
    # A harvest makes many short-lived objects and hardly any cycles.
    gc.set_threshold(50_000)
    run_on_node(settings, lambda node: _list_history(node, names) if history else _harvest(node, names, full))


async def _harvest(node: Node, names: tuple[str, ...], full: bool) -> None:
    harvested = {target.name: target for target in (await node.part(Catalogue).current()).harvested}
    for name in names:
        if name not in harvested:
            known = f"those harvested are {', '.join(sorted(harvested)[:20])}" if harvested else "none is"
            raise click.ClickException(f"{printable(name)!r} is not a harvested target; {known}.")
    for name, removed in (await node.part(Harvester).remove_withdrawn()).items():
        click.echo(f"{name}: withdrawn, {removed:,} records removed")
    if not harvested:
        click.echo("No OAI-PMH repository is registered. Add one with: lodegate add URL", err=True)
    chosen = [harvested[name] for name in dict.fromkeys(names or harvested)]
    runs = await asyncio.gather(*(_harvest_one(node, target, full) for target in chosen))
    await node.part(Indexer).catch_up()
    if failed := [run.target for run in runs if run.outcome != "complete"]:
        raise click.ClickException(
            f"Not complete: {', '.join(failed)}. What arrived is kept, and the next harvest goes on."
        )


async def _harvest_one(node: Node, target: RegisteredTarget, full: bool) -> HarvestRun:
    bars: list[tqdm[NoReturn]] = []

    def on_page(received: int, to_come: int | None) -> None:
        if not bars:
            bars.append(tqdm(desc=target.name, unit=" records", leave=False, disable=None))
        bars[0].total = None if to_come is None else bars[0].n + received + to_come
        bars[0].update(received)

    try:
        run = await node.part(Harvester).harvest(target, full=full, on_page=on_page)
    finally:
        for bar in bars:
            bar.close()
    with tqdm.external_write_mode():
        kind = f" ({'full' if run.full else 'incremental'}, {printable(run.prefix)})" if run.prefix else ""
        applied = Applied(0, run.added, run.updated, run.unchanged, run.deleted)
        click.echo(f"{run.target}: {applied}, {run.set_aside:,} set aside{kind}")
        for note in run.notes.splitlines():
            click.echo(f"  {printable(note)}")
        if run.set_aside:
            click.echo(f"  for the reasons: lodegate record set-aside {target.collection}")
        if run.error:
            click.echo(f"{run.target} failed: {printable(run.error)}", err=True)
    return run


async def _list_history(node: Node, names: tuple[str, ...]) -> None:
    runs = [run for name in names or (None,) for run in await node.part(HarvestHistory).runs(name)]
    echo_table(
        ("TARGET", "STARTED (UTC)", "OUTCOME", "PASS", "ADDED", "UPDATED", "DELETED", "SET ASIDE", "ERROR"),
        (
            (
                *(run.target, f"{datetime.fromtimestamp(run.started, UTC):%Y-%m-%d %H:%M}", run.outcome),
                "full" if run.full else "incremental",
                *(run.added, run.updated, run.deleted, run.set_aside, run.error),
            )
            for run in runs
        ),
    )
