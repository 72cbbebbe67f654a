"""`lodegate restore`: loads a folder that `lodegate backup` wrote."""

from pathlib import Path

import click

from gateway.cli.options import with_settings
from gateway.settings import Settings
from gateway.store.backups import restore


@click.command("restore")
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--replace", is_flag=True, help="Discard what the installation holds now.")
@with_settings
def command(settings: Settings, folder: Path, replace: bool) -> None:
    """Load the backup in FOLDER, also while the gateway serves."""
    click.echo(f"Restored {sum(restore(settings, folder, replace=replace).values()):,} rows from {folder}.")
