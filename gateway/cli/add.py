"""`lodegate add`: join the federation by address."""

from pathlib import Path

import click

from gateway.accounts import SHELL
from gateway.cli.options import Command, printable, run_on_node, with_settings
from gateway.federation.entries import Saved
from gateway.protocols.webapi.loading import ProfileError, profile_text
from gateway.services.registry.registrar import Registrar
from gateway.services.registry.summary import summary_of
from gateway.settings import Settings
from registry.credentials import Credentials
from registry.descriptions import WebApiDescription
from registry.protocols import addressed_protocols


def credential_options(command: Command) -> Command:
    """Add the options that make up a target's `Credentials`."""
    user = click.option("--user", default="", help="The account at the target.")
    password = click.option(
        "--password", default="", envvar="LODEGATE_TARGET_PASSWORD", show_envvar=True, help="Its password."
    )
    session = click.option("--session", default="", metavar="ID", help="A fixed SQI session identifier.")
    key = click.option(
        "--key", default="", envvar="LODEGATE_TARGET_KEY", show_envvar=True, help="The key of a search API."
    )
    return user(password(session(key(command))))


def _profile(given: str) -> WebApiDescription:
    """A name has no dot and no folder. Anything else is a file, whose text the entry then holds."""
    file = Path(given)
    if given == file.stem:
        return WebApiDescription(given.lower())
    try:
        return WebApiDescription(file.name, profile_text(file))
    except ProfileError as error:
        raise click.ClickException(str(error)) from None


def echo_saved(saved: Saved) -> None:
    """Print an entry that has just been registered or changed, and its warnings."""
    entry = saved.entry
    click.echo(f"{'Registered' if saved.created else 'Updated'} {entry.name}: {printable(entry.title)}")
    for name, target in entry.targets.items():
        click.echo(printable(f"  {name}  {' '.join(target.locations)}"))
        click.echo(printable(f"    {summary_of(target)}"))
    for warning in saved.warnings:
        click.echo(f"Warning: {printable(warning)}", err=True)


@click.command("add")
@click.argument("url")
@click.option("--name", help="What to call it.  [default: from its host]")
@click.option(
    "--protocol",
    type=click.Choice([row.name for row in addressed_protocols()], case_sensitive=False),
    help="Register it in this protocol, even if it does not describe itself.",
)
@click.option("--profile", metavar="NAME|FILE", help="The profile that describes this JSON or feed API.")
@credential_options
@with_settings
def command(
    settings: Settings,
    url: str,
    name: str | None,
    protocol: str | None,
    user: str,
    password: str,
    session: str,
    key: str = "",
    profile: str | None = None,
) -> None:
    """Find out what is at an address, and register it.

    URL is a WSDL, an SQI or SPI endpoint, an SRU or OAI-PMH base, a SWORD service document, a search API, an
    OpenSearch description, a repository's home page, or z3950://host:port/database. Adding an address again
    refreshes its entry.
    """
    credentials = Credentials(user, password, session, key=key)
    described = _profile(profile) if profile else None
    echo_saved(
        run_on_node(
            settings,
            lambda node: node.part(Registrar).register_address(
                SHELL, url, name, protocol, credentials, described
            ),
        )
    )
