"""`lodegate registry`: the operator's commands on the registry's entries."""

import sys
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

import click

from gateway.accounts import SHELL, Role
from gateway.cli.add import credential_options, echo_saved
from gateway.cli.options import echo_table, printable, run_on_node, with_settings
from gateway.federation.catalogue import Catalogue
from gateway.federation.drafts import draft_of
from gateway.federation.entries import Entry, Saved, State
from gateway.node import Node, rulebook_for
from gateway.services.accounts.providers import Providers
from gateway.services.registry.advice import slips_in
from gateway.services.registry.amending import Amendment, EntryEditor
from gateway.services.registry.following import Followed, RegistryFollower
from gateway.services.registry.oversight import Oversight
from gateway.services.registry.registrar import Registrar
from gateway.settings import Settings
from registry.credentials import Credentials
from registry.documents import read_document, to_json, to_pretty_xml
from registry.model import Audience, Entity, Key, RegistryError, key_of

T = TypeVar("T")


def _ask(settings: Settings, work: Callable[[Registrar], Awaitable[T]]) -> T:
    return run_on_node(settings, lambda node: work(node.part(Registrar)))


def _when(seconds: float | None) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%d %H:%M") if seconds else "-"


def _owner(entry: Entry) -> str:
    return entry.owner or entry.followed or "(operator)"


@click.group("registry")
def command() -> None:
    """List, load, approve, restrict and withdraw the registry's entries."""


@command.command("list")
@click.option("--state", type=click.Choice([state.value for state in State], case_sensitive=False))
@with_settings
def list_entries(settings: Settings, state: str | None) -> None:
    """List the entries."""
    entries = _ask(settings, lambda registrar: registrar.entries(SHELL, state))
    rows = (
        (each.name, each.state, _owner(each), ", ".join(each.targets) or "-", each.title[:60])
        for each in entries
    )
    echo_table(("NAME", "STATE", "OWNER", "TARGETS", "TITLE"), rows)


@command.command()
@click.argument("name")
@click.option("--json", "as_json", is_flag=True, help="Print the JSON form.")
@click.option("--version", type=click.IntRange(min=1), help="An earlier version.")
@with_settings
def show(settings: Settings, name: str, as_json: bool, version: int | None) -> None:
    """Print an entry as LODE XML, which `load` takes back."""
    if version is None:
        entity = _ask(settings, lambda registrar: registrar.entry(SHELL, name)).entity
    else:
        entity = _ask(settings, lambda registrar: registrar.version(SHELL, name, version))
    click.echo(to_json(entity) if as_json else to_pretty_xml(entity))


@command.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@with_settings
def load(settings: Settings, files: tuple[Path, ...]) -> None:
    """Register LODE XML or JSON files, all or none. A file replaces the entry with its identifier."""
    limit, rulebook = settings.registry.document_bytes, rulebook_for(settings)
    documents: dict[Key, tuple[Path, Entity]] = {}
    warnings = {}
    held = {key_of(each.entity): each for each in _ask(settings, lambda registrar: registrar.entries(SHELL))}
    for file in files:
        try:
            with file.open("rb") as opened:
                entity = read_document(opened.read(limit + 1), limit)
            draft = draft_of(entity)
            first_file, first = documents.setdefault(key_of(entity), (file, entity))
            if first != entity:
                raise RegistryError(
                    f"{entity.kind}/identifier", f"{entity.identifier} is used by {first_file} too"
                )
        except RegistryError as error:
            raise click.ClickException(printable(f"{file}: {error}")) from None
        lost = draft.lost_credentials(held[key_of(entity)]) if key_of(entity) in held else ()
        warnings[key_of(entity)] = (*draft.warnings, *slips_in(draft, rulebook), *lost)
    entities = [entity for _, entity in documents.values()]
    entries = run_on_node(settings, lambda node: node.part(Catalogue).put(*entities))
    for entry, found in zip(entries, warnings.values(), strict=True):
        echo_saved(Saved(entry, found, created=entry.version == 1))


@command.command()
@click.argument("name")
@click.option("--version", type=click.IntRange(min=1), help="Only if it is still at this version.")
@with_settings
def approve(settings: Settings, name: str, version: int | None) -> None:
    """Let an entry into the federation."""
    _ask(settings, lambda registrar: registrar.approve(SHELL, name, version))


@command.command()
@click.argument("name")
@click.option("--reason", default="", help="Its owner reads this in the entry's history.")
@with_settings
def reject(settings: Settings, name: str, reason: str) -> None:
    """Keep an entry out of the federation, or take it out."""
    _ask(settings, lambda registrar: registrar.reject(SHELL, name, reason))


@command.command()
@click.argument("name")
@with_settings
def withdraw(settings: Settings, name: str) -> None:
    """Remove an entry, with its credentials and its harvested records. Its history stays."""
    _ask(settings, lambda registrar: registrar.withdraw(SHELL, name))


@command.command()
@click.argument("name")
@click.option("--account", "accounts", multiple=True, help="An account that may search it.")
@click.option(
    "--role", "roles", multiple=True, type=click.Choice([role.value for role in Role], case_sensitive=False)
)
@click.option(
    "--group", "groups", multiple=True, metavar="PROVIDER:GROUP", help="A group at an identity provider."
)
@click.option("--open", "to_all", is_flag=True, help="Let anyone search it again.")
@with_settings
def restrict(
    settings: Settings,
    name: str,
    accounts: tuple[str, ...],
    roles: tuple[str, ...],
    to_all: bool,
    groups: tuple[str, ...] = (),
) -> None:
    """Say who may search an entry's collections. NAME may be `imports` or `deposits` too."""
    if to_all == bool(accounts or roles or groups):
        raise click.UsageError("Give either --account, --role and --group, as often as needed, or --open.")

    audience = None if to_all else Audience(accounts, roles, groups)

    async def work(node: Node) -> list[str]:
        registrar = node.part(Registrar)
        await registrar.restrict(SHELL, name, audience)
        strays = await node.part(Providers).unknown_groups(audience.groups if audience else ())
        unknown = [f"account {each!r}" for each in await registrar.unknown_accounts(audience)]
        return unknown + [f"provider for {each!r}" for each in strays]

    for unknown in run_on_node(settings, work):
        click.echo(f"Warning: there is no {unknown} yet", err=True)


@command.command()
@click.argument("name")
@click.option("--title", help="The name that readers see.")
@click.option("--description", help="What it holds, and for whom.")
@click.option("--target", default="", help="Which target, if the entry has several.")
@click.option("--address", "addresses", multiple=True, help="Its new address. Repeat it for mirrors.")
@click.option("--user", default="", help="The account at the target.")
@click.option("--password", default="", envvar="LODEGATE_TARGET_PASSWORD", show_envvar=True)
@click.option("--key", default="", envvar="LODEGATE_TARGET_KEY", show_envvar=True)
@click.option("--remove-credentials", is_flag=True, help="Remove the stored ones.")
@click.option("--despite-failures", is_flag=True, help="Save even if a conformance check fails.")
@with_settings
def edit(settings: Settings, name: str, **given: Any) -> None:
    """Change an entry's title, description, address or credentials. A new address or credential is tested first."""
    change = Amendment(**given)
    if change == Amendment():
        raise click.UsageError("Give at least one thing to change.")
    echo_saved(run_on_node(settings, lambda node: node.part(EntryEditor).amend(SHELL, name, change)))


@command.command("set")
@click.argument("target")
@click.argument("assignments", metavar="FIELD=VALUE...", nargs=-1, required=True)
@with_settings
def set_fields(settings: Settings, target: str, assignments: tuple[str, ...]) -> None:
    """Change fields of a target, as in `profile=snrd` or `locations=URL,URL`, or its entry's `title`.

    Nothing is tested. `edit` tests a new address before it saves it.
    """
    if not all("=" in each for each in assignments):
        raise click.UsageError("Give each field as FIELD=VALUE.")
    values = dict(each.partition("=")[::2] for each in assignments)
    echo_saved(_ask(settings, lambda registrar: registrar.configure(SHELL, target, values)))


@command.command()
@click.argument("target")
@credential_options
@click.option("--remove", is_flag=True, help="Remove them.")
@with_settings
def credentials(
    settings: Settings,
    target: str,
    user: str,
    password: str,
    session: str,
    key: str = "",
    remove: bool = False,
) -> None:
    """Replace all of a target's credentials, or remove them."""
    parts = {"user": user, "password": password, "session": session, "key": key}
    given = [name for name, value in parts.items() if value]
    if remove and given:
        raise click.UsageError("Give either the new credentials, or --remove.")
    # Scripts may rely on no option meaning --remove, so only a person at a terminal is stopped.
    if not (given or remove):
        click.echo(printable(f"Warning: with no option, this removes the credentials of {target}."), err=True)
        if sys.stdin.isatty():
            click.confirm("Remove them?", abort=True, err=True)
    new = Credentials(user, password, session, key=key)
    _ask(settings, lambda registrar: registrar.set_credentials(SHELL, target, new))
    click.echo(printable(f"The credentials of {target} are now: {', '.join(given) or 'none'}"))


@command.command()
@click.argument("name")
@with_settings
def history(settings: Settings, name: str) -> None:
    """List an entry's changes."""
    changes = _ask(settings, lambda registrar: registrar.history(SHELL, name))
    rows = ((each.version, _when(each.at), each.action, each.actor or "-", each.note) for each in changes)
    echo_table(("VERSION", "WHEN (UTC)", "ACTION", "BY", "NOTE"), rows)


@command.command()
@with_settings
def health(settings: Settings) -> None:
    """Show how each target has been answering."""
    standings = run_on_node(settings, lambda node: node.part(Oversight).standings(SHELL)).values()
    echo_table(
        ("TARGET", "STATUS", "LATENCY", "LAST ANSWER (UTC)", "LAST ERROR"),
        (
            (
                each.target,
                each.status,
                f"{each.latency * 1000:.0f} ms" if each.latency else "-",
                _when(each.answered_at),
                each.error or "",
            )
            for each in standings
        ),
    )


def _echo_followed(registries: list[Followed]) -> None:
    for followed in registries:
        click.echo(f"{printable(followed.address)}  read {_when(followed.read_at)} UTC")
        for problem in followed.problems:
            click.echo(f"  Set aside: {printable(problem)}", err=True)


@command.command()
@click.argument("url", required=False)
@click.option("--trust-addresses", is_flag=True, help="Let its targets have private and loopback addresses.")
@with_settings
def follow(settings: Settings, url: str | None, trust_addresses: bool) -> None:
    """Take another registry's entries, now and while the gateway serves. With no URL, list those followed."""
    if url is None:
        _echo_followed(run_on_node(settings, lambda node: node.part(RegistryFollower).all()))
    else:
        _echo_followed(
            [
                run_on_node(
                    settings,
                    lambda node: node.part(RegistryFollower).follow(url, trust_addresses=trust_addresses),
                )
            ]
        )


@command.command()
@click.argument("url")
@with_settings
def unfollow(settings: Settings, url: str) -> None:
    """Stop following a registry, and withdraw the entries taken from it."""
    run_on_node(settings, lambda node: node.part(RegistryFollower).unfollow(url))
