import click

from gateway.accounts import SHELL
from gateway.cli.options import Command, printable, run_on_node, with_settings
from gateway.federation.entries import Saved
from gateway.services.registry.registrar import Registrar
from gateway.services.registry.summary import summary_of
from gateway.settings import Settings
from registry.credentials import Credentials
from registry.protocols import addressed_protocols


def credential_options(command: Command) -> Command:
    user = click.option("--user", default="", help="The account at the target.")
    password = click.option(
        "--password", default="", envvar="LODEGATE_TARGET_PASSWORD", show_envvar=True, help="Its password."
    )
    session = click.option("--session", default="", metavar="ID", help="A fixed SQI session identifier.")
    return user(password(session(command)))


def echo_saved(saved: Saved) -> None:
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
) -> None:
    """Find out what is at an address, and register it.

    URL is a WSDL, an SQI or SPI endpoint, an SRU or OAI-PMH base, a SWORD service document, a repository's home
    page, or z3950://host:port/database. Adding an address again refreshes its entry.
    """
    credentials = Credentials(user, password, session)
    echo_saved(
        run_on_node(
            settings,
            lambda node: node.part(Registrar).register_address(SHELL, url, name, protocol, credentials),
        )
    )
