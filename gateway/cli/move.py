"""`lodegate move`: copies an installation's database to PostgreSQL."""

import click

from gateway.cli.options import with_settings
from gateway.settings import Settings
from gateway.store.backups import move_to_postgresql


@click.command("move")
@click.argument("url")
@click.option("--replace", is_flag=True, help="Discard what that database holds now.")
@with_settings
def command(settings: Settings, url: str, replace: bool) -> None:
    """Copy this installation to the PostgreSQL database at URL."""
    rows = sum(move_to_postgresql(settings, url, replace=replace).values())
    click.echo(f"Copied {rows:,} rows. Set store.url to that address, and start the gateway again.")
