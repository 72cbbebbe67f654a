"""`lodegate deposit`: describe an object once, and give it to several repositories."""

from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click
import msgspec

from gateway.cli.options import echo_table, printable, run_on_node, with_settings
from gateway.settings import Settings

if TYPE_CHECKING:
    from gateway.deposit.outgoing.model import Outcome, Preparation, Receipt
    from gateway.node import Node
    from mappings.record import Record

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.argument("file", type=_FILE, required=False)
@click.option(
    "--metadata", type=_FILE, metavar="RECORD", help="Its record. Without it, one is proposed from FILE."
)
@click.option(
    "--to", "names", multiple=True, metavar="NAME", help="A repository; `deposits` is this gateway."
)
@click.option("--dry-run", is_flag=True, help="Check, and show what each would receive. Send nothing.")
@click.option("--again", multiple=True, metavar="NAME", help="Send it a new deposit, whatever it got before.")
@click.option(
    "--propose", "proposed_as", metavar="STANDARD", help="Print the record proposed from FILE, to edit."
)
@click.option("--list", "listing", is_flag=True, help="List the repositories that take deposits.")
@click.option("--receipts", is_flag=True, help="List the receipts of earlier deposits.")
@click.option("--json", "as_json", is_flag=True, help="Print the checks, receipts or list as JSON.")
@with_settings
def command(
    settings: Settings,
    file: Path | None,
    metadata: Path | None,
    names: tuple[str, ...],
    dry_run: bool,
    again: tuple[str, ...],
    proposed_as: str | None,
    listing: bool,
    receipts: bool,
    as_json: bool,
) -> None:
    """Deposit FILE by SWORD or SPI, in each repository's own standard.

    Nothing is sent unless the record passes every repository's checks. To retry, run the same command: it goes
    only to the repositories that have not accepted the file.
    """
    if listing or receipts:
        return run_on_node(
            settings, partial(_list_destinations if listing else _list_receipts, as_json=as_json)
        )
    if proposed_as:
        if not file:
            raise click.UsageError("--propose needs the FILE to propose a record from.")
        return run_on_node(settings, lambda node: _print_proposal(node, file, proposed_as))
    if not (file or metadata) or not (names or again):
        raise click.UsageError("Give a FILE or --metadata RECORD, and --to NAME for each repository.")
    outcome = run_on_node(
        settings, lambda node: _deposit(node, file, metadata, (*names, *again), again, dry_run)
    )
    if as_json:
        _print_json(outcome)
    else:
        for preparation in outcome.preparations:
            _show_preparation(preparation, in_full=dry_run)
        for receipt in outcome.receipts:
            click.echo(printable(f"{receipt.target}: {_sentence(receipt)}"))
    return _fail_unless_done(outcome)


async def _deposit(
    node: "Node",
    file: Path | None,
    metadata: Path | None,
    names: tuple[str, ...],
    again: tuple[str, ...],
    dry_run: bool,
) -> "Outcome":
    from gateway.accounts import SHELL
    from gateway.deposit.outgoing.depositor import Depositor

    depositor, server = node.part(Depositor), node.settings.server
    attachment = await depositor.attach(SHELL, file, file.name) if file else None
    if metadata:
        record = _only_record(metadata, node)
    else:
        assert attachment is not None
        proposal = await depositor.propose(attachment)
        click.echo(printable(f"The record is proposed from {proposal.basis}."), err=True)
        record = proposal.record
    if dry_run:
        return await depositor.check(SHELL, record, names, attachment)
    node.public_url = server.public_url or f"http://{server.host}:{server.port}"
    return await depositor.deposit(SHELL, record, names, attachment, base_url=node.public_url, again=again)


def _only_record(path: Path, node: "Node") -> "Record":
    from itertools import islice

    from mappings.files import Unreadable, read_records

    found = list(islice(read_records(path, node.rulebook), 2))
    if len(found) != 1:
        raise click.ClickException(
            f"{path} holds {'several records' if found else 'no record'}; it must hold one"
        )
    if isinstance(found[0], Unreadable):
        raise click.ClickException(f"{path}: {found[0].reason}")
    return found[0].record


async def _print_proposal(node: "Node", file: Path, standard: str) -> None:
    from lxml import etree

    from gateway.accounts import SHELL
    from gateway.deposit.outgoing.depositor import Depositor

    depositor = node.part(Depositor)
    proposal = await depositor.propose(await depositor.attach(SHELL, file, file.name))
    written = node.rulebook.write(proposal.record, standard)
    click.echo(printable(f"The record is proposed from {proposal.basis}."), err=True)
    click.echo(
        etree.tostring(written.element, encoding="UTF-8", pretty_print=True, xml_declaration=True), nl=False
    )


def _print_json(value: object) -> None:
    click.echo(msgspec.json.format(msgspec.json.encode(value)))


async def _list_destinations(node: "Node", *, as_json: bool) -> None:
    from gateway.accounts import SHELL
    from gateway.deposit.outgoing.depositor import Depositor

    found = await node.part(Depositor).destinations(SHELL)
    if as_json:
        _print_json(found)
        return
    rows = ((each.name, each.protocol, each.standard or "any", each.profile, each.title) for each in found)
    echo_table(("NAME", "PROTOCOL", "STANDARD", "PROFILE", "TITLE"), rows)


async def _list_receipts(node: "Node", *, as_json: bool) -> None:
    from gateway.accounts import SHELL
    from gateway.deposit.outgoing.depositor import Depositor

    found = await node.part(Depositor).receipts(SHELL)
    if as_json:
        _print_json(found)
        return
    rows = (
        (
            f"{datetime.fromtimestamp(each.time, UTC):%Y-%m-%d %H:%M}",
            each.target,
            each.title[:40],
            _sentence(each),
        )
        for each in found
    )
    echo_table(("WHEN (UTC)", "REPOSITORY", "TITLE", "OUTCOME"), rows)


def _show_preparation(preparation: "Preparation", *, in_full: bool) -> None:
    place = preparation.destination
    lines = [
        f"{problem.severity}, rule {problem.rule}: {problem.message}" for problem in preparation.problems
    ]
    if in_full:
        click.echo(
            printable(f"== {place.name} ({place.protocol}, {place.standard or 'any standard'}) would receive")
        )
        click.echo("\n".join(map(printable, preparation.document.splitlines())))
        lines += (f"derived {value}" for value in preparation.derived)
    for line in (*lines, *(f"lost: {loss}" for loss in preparation.lost)):
        click.echo(printable(f"{place.name}: {line}"), err=not in_full)


def _sentence(receipt: "Receipt") -> str:
    if receipt.status != "accepted":
        return f"{'failed' if receipt.status == 'failed' else 'outcome unknown'}: {receipt.message}"
    note = f" ({receipt.message})" if receipt.message else ""
    how = "accepted earlier, not sent again" if receipt.earlier else "accepted"
    return f"{how}: {receipt.address or receipt.identifier}{note}"


def _fail_unless_done(outcome: "Outcome") -> None:
    errors = (
        p for preparation in outcome.preparations for p in preparation.problems if p.severity == "error"
    )
    if rules := dict.fromkeys(problem.rule for problem in errors):
        named = "rule" if len(rules) == 1 else "rules"
        raise click.ClickException(f"nothing was sent, because of the {named} {', '.join(rules)}")
    if waiting := [receipt.target for receipt in outcome.receipts if receipt.status != "accepted"]:
        raise click.ClickException(
            f"not accepted by {', '.join(waiting)}; the same command retries only there"
        )
