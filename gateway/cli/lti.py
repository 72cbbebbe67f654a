"""`lodegate lti`: manages the learning platforms that may launch the gateway."""

import click

from gateway.cli.options import echo_table, run_on_node, with_settings
from gateway.services.lti.platforms import Platform, Platforms
from gateway.settings import Settings

_account = click.option(
    "--account", metavar="NAME", help="Its teachers may search the collections that this account may."
)


@click.group("lti")
def command() -> None:
    """Connect learning platforms by LTI 1.3."""


@command.command()
@_account
@click.option("--public-url", "server__public_url", metavar="URL", help="The gateway's public address.")
@with_settings
def invite(settings: Settings, account: str | None) -> None:
    """Print an address with which one platform can register itself."""
    invitation = run_on_node(settings, lambda node: node.part(Platforms).invite(account))
    server = settings.server
    click.echo(invitation.address(server.public_url or f"http://{server.host}:{server.port}"))


@command.command()
@click.argument("name")
@click.option("--issuer", required=True, help="The platform's `iss`.")
@click.option("--client-id", required=True, help="The identifier that the platform gave the tool.")
@click.option("--authorization-url", required=True, metavar="URL", help="Its authentication request address.")
@click.option("--keys-url", required=True, metavar="URL", help="Its public key set.")
@click.option("--deployment", help="Accept only this deployment.")
@_account
@with_settings
def add(settings: Settings, **described: str) -> None:
    """Register a platform by hand, and print its identifier."""
    platform = Platform(**described, trusted=True)
    run_on_node(settings, lambda node: node.part(Platforms).add(platform))
    click.echo(platform.id)


@command.command("list")
@with_settings
def list_platforms(settings: Settings) -> None:
    """List the registered platforms."""
    platforms = run_on_node(settings, lambda node: node.part(Platforms).all())
    echo_table(
        ("ID", "NAME", "ISSUER", "CLIENT", "ACCOUNT"),
        ((each.id, each.name, each.issuer, each.client_id, each.account or "-") for each in platforms),
    )


@command.command()
@click.argument("identifier", metavar="ID")
@with_settings
def remove(settings: Settings, identifier: str) -> None:
    """Remove a platform. Its open launches end at once."""
    run_on_node(settings, lambda node: node.part(Platforms).remove(identifier))
