"""`lodegate work`: a work's copies, and a librarian's merges and splits."""

import click

from gateway.accounts import SHELL
from gateway.cli.options import echo_table, printable, run_on_node, with_settings
from gateway.services.works.deciding import Decisions, work_id_in
from gateway.services.works.lookup import find_work
from gateway.settings import Settings
from gateway.timestamps import utc_timestamp
from gateway.works.copies import key_of
from gateway.works.curation import Decision
from gateway.works.heading import Heading


@click.group("work")
def command() -> None:
    """Look at a work's copies, and merge or split works.

    WORK is a work's id, or the link to its page.
    """


@command.command()
@click.argument("work")
@with_settings
def show(settings: Settings, work: str) -> None:
    """List a work's known copies."""
    found = run_on_node(settings, lambda node: find_work(node, SHELL, work_id_in(work)))
    click.echo(printable(f"{found.id}: {Heading(found.copies).title or '(untitled)'}"))
    headings = [(copy, Heading([copy])) for copy in found.copies]
    echo_table(
        ("COPY", "COLLECTION", "YEAR", "TITLE", "LINK"),
        ((key_of(c), c.collection, h.year or "-", h.title or "-", h.link or "-") for c, h in headings),
    )


@command.command()
@click.argument("work")
@click.argument("other")
@with_settings
def merge(settings: Settings, work: str, other: str) -> None:
    """Make one work of two. The older id stays, and the other leads to it."""
    _confirm(run_on_node(settings, lambda node: node.part(Decisions).merge(SHELL, work, other)))


@command.command()
@click.argument("work")
@click.argument("copies", nargs=-1, required=True)
@with_settings
def split(settings: Settings, work: str, copies: tuple[str, ...]) -> None:
    """Make a work of its own from some COPIES, as `lodegate work show` names them."""
    _confirm(run_on_node(settings, lambda node: node.part(Decisions).split(SHELL, work, copies)))


@command.command()
@with_settings
def decisions(settings: Settings) -> None:
    """List the merges and splits, the latest first."""
    found = run_on_node(settings, lambda node: node.part(Decisions).of(SHELL))
    echo_table(
        ("NUMBER", "KIND", "BY", "WHEN", "TITLE"),
        ((d.number, d.kind, d.account or "-", utc_timestamp(d.decided_at), d.title) for d in found),
    )


@command.command()
@click.argument("number")
@with_settings
def undo(settings: Settings, number: str) -> None:
    """Undo a merge or a split."""
    run_on_node(settings, lambda node: node.part(Decisions).undo(SHELL, number))
    click.echo(f"Undid decision {number}.")


def _confirm(decision: Decision) -> None:
    click.echo(f"The {decision.kind} is made. To undo it, run: lodegate work undo {decision.number}")
