"""`lodegate account`: issues accounts, and changes or ends them."""

from datetime import UTC, datetime

import click

from gateway.accounts import Role
from gateway.cli.options import echo_table, run_on_node, with_settings
from gateway.settings import Settings


@click.group("account")
def command() -> None:
    """Issue, list, revoke and erase accounts."""


@command.command()
@click.argument("name")
@click.option("--role", type=click.Choice([role.value for role in Role], case_sensitive=False), required=True)
@click.option("--fixed-session", metavar="ID", help="An SQI session identifier for a client that opens none.")
@click.option("--trusted", is_flag=True, help="This partner's entries need no approval.")
@with_settings
def add(settings: Settings, name: str, role: str, fixed_session: str | None, trusted: bool) -> None:
    """Create an account, and print its secret. The secret cannot be shown again."""
    click.echo(
        run_on_node(
            settings, lambda node: node.accounts.add(name, role, fixed_session=fixed_session, trusted=trusted)
        )
    )


@command.command("list")
@with_settings
def list_accounts(settings: Settings) -> None:
    """List the accounts."""
    echo_table(
        ("NAME", "ROLE", "STATE", "FIXED SESSION", "CREATED", "KEYWORDS", "PROVIDER"),
        (
            (
                each.name,
                each.role,
                "revoked" if each.revoked_at else "trusted" if each.trusted else "active",
                "yes" if each.has_fixed_session else "no",
                datetime.fromtimestamp(each.created_at, UTC).date(),
                "as text" if each.reads_text else "exact",
                each.provider or "-",
            )
            for each in run_on_node(settings, lambda node: node.accounts.all())
        ),
    )


@command.command()
@click.argument("name")
@with_settings
def reset(settings: Settings, name: str) -> None:
    """Replace an account's secret, and print the new one. This restores a revoked account."""
    click.echo(run_on_node(settings, lambda node: node.accounts.reset(name)))


@command.command()
@click.argument("name")
@click.option("--off", is_flag=True, help="Take the trust back.")
@with_settings
def trust(settings: Settings, name: str, off: bool) -> None:
    """Let a partner's entries in without approval."""
    run_on_node(settings, lambda node: node.accounts.trust(name, not off))


@command.command("role")
@click.argument("name")
@click.argument("role", type=click.Choice([*(role.value for role in Role), "provider"], case_sensitive=False))
@with_settings
def grant(settings: Settings, name: str, role: str) -> None:
    """Give an account a role. With `provider`, its identity provider's claims decide again."""
    run_on_node(settings, lambda node: node.accounts.grant(name, None if role == "provider" else Role(role)))


@command.command("text")
@click.argument("name")
@click.option("--off", is_flag=True, help="Give its keywords their exact meaning again.")
@with_settings
def read_as_text(settings: Settings, name: str, off: bool) -> None:
    """Read an account's keyword-only SQI queries as the search box reads what is typed into it."""
    run_on_node(settings, lambda node: node.accounts.read_as_text(name, not off))


@command.command()
@click.argument("name")
@with_settings
def revoke(settings: Settings, name: str) -> None:
    """End an account's secret, fixed identifier and sessions. What it stored stays."""
    run_on_node(settings, lambda node: node.accounts.revoke(name))


@command.command()
@click.argument("name")
@with_settings
def erase(settings: Settings, name: str) -> None:
    """Delete an account with its queries and personal data. Its entries and deposits stay, with no owner."""
    from gateway.services.accounts import erasure

    erased = run_on_node(settings, lambda node: erasure.erase(node, name))
    echo_table(("KIND", "ERASED"), sorted((kind, count) for kind, count in erased.items() if count))
