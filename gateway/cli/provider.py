"""`lodegate provider`: manages the identity providers that people sign in with."""

import click

from gateway.accounts import Role
from gateway.cli.options import echo_table, run_on_node, with_settings
from gateway.node import Node
from gateway.services.accounts.openid import WELL_KNOWN, discover
from gateway.services.accounts.providers import Provider, Providers
from gateway.settings import Settings

_DEFAULT = Provider("", "", "", "")
_NO_ROLE = "none"


def _group_roles(
    _context: click.Context, _option: click.Parameter, given: tuple[str, ...]
) -> tuple[tuple[str, Role], ...]:
    # A group from a directory has = in its name, so the last one divides.
    pairs = [
        (group.strip(), role.strip().lower()) for group, _, role in (each.rpartition("=") for each in given)
    ]
    if not all(group and role in tuple(Role) for group, role in pairs):
        raise click.BadParameter(f"write GROUP=ROLE, where ROLE is one of {', '.join(Role)}")
    return tuple((group, Role(role)) for group, role in pairs)


@click.group("provider")
def command() -> None:
    """Let people sign in with their institution's account, by OpenID Connect."""


@command.command()
@click.argument("name")
@click.option("--issuer", required=True, metavar="URL", help="The provider's issuer address.")
@click.option("--client-id", required=True, help="The identifier that the provider gave the gateway.")
@click.option(
    "--client-secret",
    prompt=True,
    hide_input=True,
    default="",
    show_default=False,
    help="Asked for if not given. Empty for a public client.",
)
@click.option("--label", help="What the sign-in button calls it.  [default: NAME]")
@click.option(
    "--scope", "scopes", multiple=True, help="A scope to ask for besides openid, profile and email."
)
@click.option("--name-claim", default=_DEFAULT.name_claim, show_default=True, help="Names a new account.")
@click.option(
    "--groups-claim", default=_DEFAULT.groups_claim, show_default=True, help="Lists a person's groups."
)
@click.option(
    "--role",
    "roles",
    multiple=True,
    metavar="GROUP=ROLE",
    callback=_group_roles,
    help="Give a group's members a role. The first that fits wins.",
)
@click.option(
    "--default-role",
    type=click.Choice([*(role.value for role in Role), _NO_ROLE], case_sensitive=False),
    default=str(_DEFAULT.default_role),
    show_default=True,
    help="Everyone else's role. With none, they cannot sign in.",
)
@with_settings
def add(
    settings: Settings,
    name: str,
    issuer: str,
    label: str | None,
    scopes: tuple[str, ...],
    roles: tuple[tuple[str, Role], ...],
    default_role: str,
    **described: str,
) -> None:
    """Add a provider, or replace the one called NAME, and print the redirect address to register there."""

    async def work(node: Node) -> Provider:
        found = await discover(node.http, issuer.strip().removesuffix(WELL_KNOWN))
        provider = Provider(
            name=name.lower(),
            label=label or name,
            issuer=found.issuer,
            scopes=" ".join(dict.fromkeys(" ".join((_DEFAULT.scopes, *scopes)).split())),
            roles=roles,
            default_role=None if default_role == _NO_ROLE else Role(default_role),
            **{field: value.strip() for field, value in described.items()},
        )
        await node.part(Providers).put(provider)
        return provider

    server = settings.server
    base_url = server.public_url or f"http://{server.host}:{server.port}"
    click.echo(run_on_node(settings, work).redirect_address(base_url))


@command.command("list")
@with_settings
def list_providers(settings: Settings) -> None:
    """List the providers."""
    echo_table(
        ("NAME", "LABEL", "ISSUER", "CLIENT", "ROLES", "DEFAULT ROLE"),
        (
            (
                each.name,
                each.label,
                each.issuer,
                each.client_id,
                "; ".join(map("=".join, each.roles)) or "-",
                each.default_role or _NO_ROLE,
            )
            for each in run_on_node(settings, lambda node: node.part(Providers).all())
        ),
    )


@command.command()
@click.argument("name")
@with_settings
def remove(settings: Settings, name: str) -> None:
    """Remove a provider, and revoke the accounts that signed in with it."""
    revoked = run_on_node(settings, lambda node: node.part(Providers).remove(name.lower()))
    click.echo(f"Removed {name}. Accounts revoked: {revoked}.")
