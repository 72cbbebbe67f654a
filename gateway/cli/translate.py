"""`lodegate translate`: shows a query in another language, or as it would be sent to a target."""

import sys
from typing import TYPE_CHECKING

import click

from gateway.cli.options import printable, query_language, with_settings
from gateway.settings import Settings

if TYPE_CHECKING:
    from plql import Language, Query


@click.command("translate")
@click.argument("query")
@click.option(
    "--from",
    "source",
    default="plql",
    show_default=True,
    metavar="L",
    callback=query_language,
    help="The query's language.",
)
@click.option(
    "--to",
    "target",
    required=True,
    metavar="L",
    callback=query_language,
    help="plql (or plql0, 1, 2), cql, vsql, lucene, or xcql for the tree.",
)
@click.option("--standard", metavar="S", help="Rewrite it for a target of this standard, as dc or lom.")
@with_settings
def command(settings: Settings, query: str, source: str, target: str, standard: str | None) -> None:
    """Rewrite QUERY in another language. A QUERY of - is read from stdin.

    With --standard, or when the language cannot say the query as it is, this prints what the gateway would
    send to a target, one statement a line. What the gateway would then check itself goes to stderr.
    """
    from plql import NotExpressibleError, language_named, parse, render

    language = language_named(target)
    if query == "-":
        query = _decoded(sys.stdin.buffer.read(4 * settings.query.max_length + 8))
    tree = parse(query, source, settings.query.limits)
    if standard is None:
        try:
            return click.echo(render(tree, language))
        except NotExpressibleError as error:
            standard = "dc" if language == "cql" else "lom"
            click.echo(printable(f"{error}, so it is rewritten for a {standard} target."), err=True)
    return _echo_plan(tree, language, standard, settings)


def _decoded(data: bytes) -> str:
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise click.ClickException(f"the query is not {error.encoding} text; save it as UTF-8") from None


def _echo_plan(tree: "Query", language: "Language", standard: str, settings: Settings) -> None:
    """Print the statements planned for such a target, and on stderr what the gateway would do itself."""
    from gateway.node import rulebook_for
    from mappings.query import Abilities, Unasked, bind, plan

    rulebook = rulebook_for(settings)
    bound = bind(tree, rulebook)
    planned = plan(bound, Abilities.of(language, rulebook.standard(standard).name), rulebook)
    if isinstance(planned, Unasked):
        raise click.ClickException(printable(f"such a target cannot be asked: {planned.reason}"))
    for statement in planned.statements:
        click.echo(statement.text)
    notes = [
        *(f"Checked by the gateway: {part}" for part in planned.checked),
        *(f"Lost: {part}" for part in planned.lost),
    ]
    if bound.sort and not planned.sorted:
        notes.append(f"Sorted by the gateway: {', '.join(sort.by for sort in bound.sort)}")
    if bound.collections is not None or bound.excluded_collections:
        notes.append("Chosen by the gateway: which collections to ask")
    for note in notes:
        click.echo(printable(note), err=True)
