"""`lodegate backup`: copies an installation to a folder. The work is in `gateway.store`."""

from pathlib import Path

import click

from gateway.cli.options import with_settings
from gateway.settings import Settings
from gateway.store.backups import back_up


@click.command("backup")
@click.argument("folder", type=click.Path(path_type=Path))
@with_settings
def command(settings: Settings, folder: Path) -> None:
    """Copy the store and deposited files to a new FOLDER, also while the gateway serves."""
    click.echo(f"Backed up {sum(back_up(settings, folder).values()):,} rows to {folder}.")
