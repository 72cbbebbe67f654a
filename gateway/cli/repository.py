"""`lodegate repository`: serves metadata files as a stand-alone repository, through `gateway.repository`."""

import socket
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gateway.cli.options import printable, with_settings
from gateway.logs import configure_logs
from gateway.settings import Settings
from gateway.workers import run_loop, stop_requested

if TYPE_CHECKING:
    from gateway.repository import RepositoryKind
    from mappings.record import Record


def _choice(*words: str) -> click.Choice[str]:
    return click.Choice(words, case_sensitive=False)


@click.command("repository")
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--protocol", type=_choice("sqi", "sru", "oai"), required=True)
@click.option("--host", default="127.0.0.1", show_default=True, metavar="H")
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="P", help="[default: a free one]")
@click.option("--name", default="repository", show_default=True, metavar="N")
@click.option(
    "--standard", metavar="S", help="Hold the records in this one.  [default: that of most of them]"
)
@click.option(
    "--language", metavar="L", help="SQI: plql0, plql1, plql2, vsql, cql or lucene.  [default: plql2]"
)
@click.option(
    "--dialect",
    type=_choice("cen", "lre", "ariadne", "scam", "merlot", "agrega"),
    help="SQI.  [default: cen]",
)
@click.option(
    "--mode", "modes", type=_choice("synchronous", "asynchronous"), multiple=True, help="SQI: only this."
)
@click.option(
    "--sru-version", "sru_versions", type=_choice("1.1", "1.2", "2.0"), multiple=True, help="Only this."
)
@click.option("--operator", "operators", type=_choice("and", "or", "not"), multiple=True, help="Only these.")
@click.option("--index", "indexes", metavar="I", multiple=True, help="SRU: only these, as dc.title.")
@click.option("--delay", type=click.FloatRange(0), default=0.0, metavar="SECONDS", help="Answer this slowly.")
@with_settings
def command(
    settings: Settings, files: Sequence[Path], host: str, port: int, language: str | None, **options: Any
) -> None:
    """Serve metadata files as one repository, at /sqi, /sru or /oai.

    FILES are records, folders, packages or saved OAI-PMH and SRU responses.
    """
    from gateway.app import listen
    from gateway.node import rulebook_for
    from gateway.repository import RepositoryKind
    from mappings.files import Unreadable, read_records
    from plql import language_named

    configure_logs(settings.logs)
    chosen = {name: value for name, value in options.items() if value}
    kind = RepositoryKind(language=language_named(language) if language else None, **chosen)
    rulebook, records = rulebook_for(settings), []
    for path in {each.resolve(): each for each in files}.values():
        path.stat()
        for found in read_records(path, rulebook):
            if isinstance(found, Unreadable):
                click.echo(printable(f"Left out {found.origin}: {found.reason}"), err=True)
            else:
                records.append(found.record)
    if not records:
        raise click.ClickException("the files hold no record that can be read")
    run_loop(_serve(records, kind, listen(host, port), settings))


async def _serve(
    records: Sequence["Record"], kind: "RepositoryKind", listener: socket.socket, settings: Settings
) -> None:
    from gateway.repository import running_repository

    stop = stop_requested()
    beside_data = settings.data / "rules"
    folders = [*settings.rules.folders, *([str(beside_data)] if beside_data.is_dir() else [])]
    async with running_repository(records, kind, listener, folders) as url:
        click.echo(f"Serving {len(records):,} record{'' if len(records) == 1 else 's'} at {url}")
        await stop.wait()
