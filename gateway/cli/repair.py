"""`lodegate repair`: the rules that mend one collection's values."""

import functools
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import click

from gateway.accounts import SHELL
from gateway.cli.options import Command, echo_table, printable, run_on_node, with_settings
from gateway.node import Node
from gateway.services.quality.effect import RepairEffect
from gateway.services.quality.repairing import Edit, Repairing
from gateway.services.quality.reports import QualityReports
from gateway.settings import Settings
from mappings.repair_rules import from_turtle, to_turtle
from mappings.repairs import Repair
from mappings.turtle import RuleFile


@click.group("repair")
def command() -> None:
    """Map a collection's local values to terms, give it defaults, or ignore its junk values.

    `lodegate quality` shows what needs it. The records themselves are never changed.
    """


def _editing(edit_of: Callable[..., Awaitable[Edit]]) -> Command:
    """Make a command of a function that is given the node and the command's own arguments, and returns an edit."""

    @click.option("--dry-run", is_flag=True, help="Show the effect, and save nothing.")
    @click.option("--words", default="", help="With --dry-run, sample a live target by these words.")
    @with_settings
    @functools.wraps(edit_of)
    def edit(settings: Settings, collection: str, dry_run: bool, words: str, **arguments: Any) -> None:
        async def run(node: Node) -> None:
            wanted, repairing = await edit_of(node, collection, **arguments), node.part(Repairing)
            if dry_run:
                _echo_effect(await node.part(QualityReports).effect(SHELL, collection, wanted, words))
                return
            last = await repairing.current(SHELL, collection)
            saved = await repairing.change(SHELL, collection, wanted)
            click.echo(
                "Nothing changed." if saved == last else printable(f"Version {saved.version}: {saved.note}")
            )

        run_on_node(settings, run)

    return edit


def _echo_effect(effect: RepairEffect) -> None:
    click.echo(printable(f"It would change {effect.records:,} among {effect.basis}. Nothing was saved."))
    if effect.filters:
        rows = ((each.facet, each.value, each.before, each.after) for each in effect.filters)
        echo_table(("FILTER", "VALUE", "RECORDS NOW", "RECORDS AFTER"), rows)
    for example in effect.examples:
        click.echo(printable(f"for example {example.identifier}: {example.title}"))


@command.command("map")
@click.argument("collection")
@click.argument("concept")
@click.argument("stated")
@click.argument("term")
@_editing
async def map_value(node: Node, _collection: str, concept: str, stated: str, term: str) -> Edit:
    """Read the value STATED as TERM, as in: map escuela Type "juego de mesa" game."""
    return node.part(Repairing).adding(Repair("map", concept, stated, term))


@command.command()
@click.argument("collection")
@click.argument("concept")
@click.argument("term")
@_editing
async def default(node: Node, _collection: str, concept: str, term: str) -> Edit:
    """Give TERM to the records that say nothing of CONCEPT, as in: default escuela Language pt."""
    return node.part(Repairing).adding(Repair("default", concept, term=term))


@command.command()
@click.argument("collection")
@click.argument("concept")
@click.argument("stated")
@_editing
async def ignore(node: Node, _collection: str, concept: str, stated: str) -> Edit:
    """Pass over the value STATED, as if no record had it."""
    return node.part(Repairing).adding(Repair("ignore", concept, stated))


@command.command()
@click.argument("collection")
@click.argument("concept")
@click.argument("stated", default="")
@_editing
async def remove(node: Node, _collection: str, concept: str, stated: str) -> Edit:
    """Remove the repair of the value STATED, or without it the default of CONCEPT."""
    return node.part(Repairing).removing(concept, stated)


@command.command()
@click.argument("collection")
@click.argument("file", type=click.Path(path_type=Path))
@_editing
async def load(node: Node, _collection: str, file: Path) -> Edit:
    """Replace the repairs with those of a rule file, such as `list --turtle` prints."""
    return node.part(Repairing).replacing(from_turtle(RuleFile(file), node.rulebook))


@command.command()
@click.argument("collection")
@click.argument("version", type=click.IntRange(min=0))
@_editing
async def restore(node: Node, collection: str, version: int) -> Edit:
    """Go back to the repairs of an earlier VERSION. Version 0 has none."""
    return await node.part(Repairing).restoring(SHELL, collection, version)


@command.command("list")
@click.argument("collection")
@click.option("--turtle", is_flag=True, help="Print them as an OntoVC rule file.")
@with_settings
def list_repairs(settings: Settings, collection: str, turtle: bool) -> None:
    """List the repairs in force."""
    repairs = run_on_node(settings, lambda node: node.part(Repairing).current(SHELL, collection)).repairs
    if turtle:
        click.echo(to_turtle(repairs).encode(), nl=False)
    else:
        echo_table(
            ("ACTION", "CONCEPT", "STATED", "TERM"),
            ((r.action, r.concept, r.stated, r.term) for r in repairs),
        )


@command.command()
@click.argument("collection")
@with_settings
def history(settings: Settings, collection: str) -> None:
    """List the changes, the latest first."""
    versions = run_on_node(settings, lambda node: node.part(Repairing).history(SHELL, collection))
    echo_table(
        ("VERSION", "WHEN (UTC)", "WHO", "CHANGE"),
        (
            (
                each.version,
                f"{datetime.fromtimestamp(each.at, UTC):%Y-%m-%d %H:%M}",
                each.actor or "",
                each.note,
            )
            for each in versions
            if each.at
        ),
    )
