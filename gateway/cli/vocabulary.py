"""`lodegate vocabulary`: the SKOS schemes that widen searches and arrange the subjects."""

import asyncio
import re
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

import click

from gateway.cli.options import echo_table, printable, run_on_node, with_settings
from gateway.federation.vocabularies import Vocabularies
from gateway.index.indexer import Indexer
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.services.vocabularies.apart import read_scheme_apart
from gateway.services.vocabularies.skos import MAX_BYTES
from gateway.settings import Settings

_ACCEPT = "text/turtle, application/rdf+xml;q=0.9, application/n-triples;q=0.9, application/ld+json;q=0.8"
_DOWNLOAD_SECONDS = 300


@click.group("vocabulary")
def command() -> None:
    """Load, list and remove SKOS thesauri."""


@command.command()
@click.argument("source", metavar="FILE|URL")
@click.option("--name", help="What to call it. One of the same name is replaced.  [default: from the file]")
@with_settings
def add(settings: Settings, source: str, name: str | None) -> None:
    """Load a SKOS scheme in Turtle, N-Triples, RDF/XML or JSON-LD, gzipped or not.

    The index is then built again, to link its records to the scheme. The gateway may keep running.
    """
    is_address = re.match("https?://", source, re.IGNORECASE) is not None
    stem = PurePosixPath(urlsplit(source).path).name if is_address else Path(source).name
    name = (name or "").strip() or stem.partition(".")[0] or "vocabulary"

    async def load(node: Node) -> None:
        content = await _download(node, source) if is_address else _read(Path(source))
        scheme = await asyncio.to_thread(read_scheme_apart, content, source)
        added = await node.part(Vocabularies).add(name, scheme.title or name, scheme.topics)
        languages = f" in {', '.join(added.languages.split())}" if added.languages else ""
        click.echo(printable(f"Added {added.name}: {added.title}, {added.size:,} concepts{languages}"))
        if scheme.unlabelled:
            click.echo(f"Left out, for want of a preferred label or a URI: {scheme.unlabelled:,}", err=True)
        await node.part(Indexer).catch_up()

    run_on_node(settings, load)


def _read(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(MAX_BYTES + 1)


async def _download(node: Node, address: str) -> bytes:
    reply = await node.http.request(
        "GET",
        address,
        headers={"Accept": _ACCEPT},
        trusted=True,
        timeout=_DOWNLOAD_SECONDS,
        max_bytes=MAX_BYTES,
    )
    if reply.status != 200:
        raise Refusal(502, f"{address} answered HTTP {reply.status}.")
    return reply.body


@command.command("list")
@with_settings
def list_vocabularies(settings: Settings) -> None:
    """List the schemes."""
    echo_table(
        ("NAME", "TITLE", "CONCEPTS", "LANGUAGES", "ADDED"),
        (
            (
                each.name,
                each.title,
                each.size,
                each.languages,
                datetime.fromtimestamp(each.added_at, UTC).date(),
            )
            for each in run_on_node(settings, lambda node: node.part(Vocabularies).all())
        ),
    )


@command.command()
@click.argument("name")
@with_settings
def remove(settings: Settings, name: str) -> None:
    """Remove a scheme, and the records' links to it."""

    async def unload(node: Node) -> None:
        await node.part(Vocabularies).remove(name)
        await node.part(Indexer).catch_up()

    run_on_node(settings, unload)
