"""`lodegate search`: one page of results, as a listing or as JSON."""

import dataclasses
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click
import msgspec

from gateway.cli.options import printable, query_language, run_on_node, with_settings
from gateway.model.facets import FACET_TABLE
from gateway.model.outcomes import Skipped, explain, is_partial
from gateway.model.rewriting import AIDS, Aid
from gateway.model.search import ORDERS, Order, Page, SearchRequest
from gateway.services.search.report import Report, Result, report_of
from gateway.settings import Settings

if TYPE_CHECKING:
    from gateway.model.facets import FacetValue
    from gateway.node import Node

_QUALIFIERS = {"exact": "", "at_least": "At least ", "estimate": "About "}


def _filters(
    _context: click.Context, _option: click.Parameter, given: tuple[str, ...]
) -> "frozenset[FacetValue]":
    chosen = set()
    for text in given:
        name, _, value = text.partition("=")
        facet = next((facet for facet in FACET_TABLE if facet == name.strip().lower()), None)
        if facet is None or not value.strip():
            raise click.BadParameter(f"write FACET=VALUE, with one of {', '.join(FACET_TABLE)}")
        chosen.add((facet, value.strip()))
    return frozenset(chosen)


@click.command("search")
@click.argument("query")
@click.option(
    "--language",
    default="plql",
    callback=query_language,
    show_default=True,
    help="The query's language: plql, text, cql, vsql or lucene.",
)
@click.option("--json", "as_json", is_flag=True, help="Print what /api/search answers.")
@click.option(
    "--explain", "explained", is_flag=True, help="Show what each target was sent, and what it answered."
)
@click.option("--limit", type=click.IntRange(0), default=25, show_default=True, help="Works to show.")
@click.option("--offset", type=click.IntRange(0), default=0, help="Works to pass over first.")
@click.option(
    "--sort", type=click.Choice(ORDERS, case_sensitive=False), help="The order, if not the query's own."
)
@click.option(
    "--collection", "collections", multiple=True, metavar="NAME", help="Search only these collections."
)
@click.option(
    "--filter", "filters", multiple=True, metavar="FACET=VALUE", callback=_filters, help="Narrow by facet."
)
@click.option(
    "--off",
    multiple=True,
    type=click.Choice(AIDS),
    help="For text: do without corrections, the thesaurus or partial matches.",
)
@click.option("--fallback", is_flag=True, help="Retry exact clauses as keywords if they select nothing.")
@click.option(
    "--deadline", "search__deadline", type=float, metavar="SECONDS", help="How long to wait for targets."
)
@with_settings
def command(
    settings: Settings,
    query: str,
    language: str,
    as_json: bool,
    explained: bool,
    limit: int,
    offset: int,
    sort: Order | None,
    collections: tuple[str, ...],
    filters: "frozenset[FacetValue]",
    fallback: bool,
    off: tuple[Aid, ...] = (),
) -> None:
    """Search the federation."""
    import plql
    from gateway.accounts import SHELL
    from gateway.federation.vocabularies import Vocabularies
    from gateway.search.engine import SearchEngine

    request = SearchRequest(
        query=plql.parse(query, language),
        caller=SHELL,
        collections=frozenset(collections),
        filters=filters,
        order=sort,
        fallback=fallback,
        linked=True,
        off=frozenset(off),
    )

    async def search(node: "Node") -> tuple[Page, Report]:
        page = await node.part(SearchEngine).page(request, offset, limit)
        return page, report_of(page, await node.part(Vocabularies).thesaurus())

    # Whoever searches from the shell wants to know what the targets say now.
    uncached = dataclasses.replace(settings.search, cache_seconds=0.0)
    page, report = run_on_node(dataclasses.replace(settings, search=uncached), search)
    if as_json:
        click.echo(msgspec.json.format(msgspec.json.encode(report), indent=2))
    else:
        for line in (*_listing(report), *(_account(report) if explained else ())):
            click.echo(printable(line))
    if page.failure:
        raise click.ClickException(printable(page.failure))
    if not (as_json or explained):
        for outcome in filter(is_partial, report.targets):
            click.echo(printable(f"warning: {outcome.name} {explain(outcome)}"), err=True)


def _listing(report: Report) -> Iterator[str]:
    for number, result in enumerate(report.results, report.start + 1):
        yield from _entry(number, result)
    answered = sum(outcome.status == "answered" for outcome in report.targets)
    count = f"{_QUALIFIERS[report.accuracy]}{report.total} {'work' if report.total == 1 else 'works'}"
    yield f"{count}; {answered} of {len(report.targets)} repositories answered."
    yield from report.notices
    if report.rewriting and report.rewriting.suggestion:
        yield f"Did you mean: {report.rewriting.suggestion}"


def _entry(number: int, result: Result) -> Iterator[str]:
    yield f"{number:>3}. {result.title or '(untitled)'}"
    facts = ("; ".join(result.creators[:3]), str(result.year or ""), *result.languages[:1], *result.types[:1])
    sources = ", ".join(dict.fromkeys(source.target for source in result.sources))
    yield "     " + " · ".join(filter(None, (*facts, f"in {sources}")))
    if address := result.url or next(iter(result.identifiers), None):
        yield f"     {address}"


def _account(report: Report) -> Iterator[str]:
    if report.rewriting and report.rewriting.changes:
        yield from (
            "",
            "How the text was read:",
            *(f"  {each.sentence}" for each in report.rewriting.changes),
        )
    for outcome in report.targets:
        yield ""
        yield f"{outcome.name}: {explain(outcome)}"
        if not isinstance(outcome, Skipped):
            yield from (f"  sent:    {text}" for text in outcome.asked.sent)
            if outcome.asked.checked:
                yield f"  checked: {outcome.asked.checked}"
            yield from (f"  lost:    {text}" for text in outcome.asked.lost)
