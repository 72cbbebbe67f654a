"""`lodegate settings`: prints the settings in force, or generates their reference page."""

import click

from gateway.cli.options import with_settings
from gateway.settings import Settings
from gateway.settings.reference import as_toml, reference_page


@click.command("settings")
@click.option("--reference", is_flag=True, help="Print the defaults as a Markdown page instead.")
@with_settings
def command(settings: Settings, reference: bool) -> None:
    """Print the settings in force as TOML, with passwords struck out."""
    click.echo("\n".join(reference_page() if reference else as_toml(settings)).rstrip())
