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
    from gateway.deposit.outgoing.model import Deposit, Outcome, Preparation, Receipt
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
@click.option("--show", metavar="ID", help="Show one deposit's receipts.")
@click.option("--correct", metavar="ID", help="Give that deposit this FILE, this RECORD or both.")
@click.option("--withdraw", metavar="ID", help="Remove that deposit from each --to, or from everywhere.")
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
    show: str | None = None,
    correct: str | None = None,
    withdraw: str | None = None,
) -> None:
    """Deposit FILE by SWORD or SPI, in each repository's own standard.

    Nothing is sent unless the record passes every repository's checks. To retry, run the same command: it goes
    only to the repositories that have not accepted the file. With a changed record, it corrects the deposit.
    """
    if sum(map(bool, (listing, receipts, proposed_as, show, correct, withdraw))) > 1 and (
        show or correct or withdraw
    ):
        raise click.UsageError(
            "Give only one of --list, --receipts, --propose, --show, --correct and --withdraw."
        )
    if withdraw and (file or metadata or again or dry_run):
        raise click.UsageError("--withdraw takes no FILE, --metadata, --again or --dry-run.")
    if identifier := show or withdraw:
        return run_on_node(
            settings, lambda node: _show_deposit(node, identifier, names if withdraw else None, as_json)
        )
    if listing or receipts:
        return run_on_node(
            settings, partial(_list_destinations if listing else _list_receipts, as_json=as_json)
        )
    if proposed_as:
        if not file:
            raise click.UsageError("--propose needs the FILE to propose a record from.")
        return run_on_node(settings, lambda node: _print_proposal(node, file, proposed_as))
    if not (correct or ((file or metadata) and (names or again))):
        raise click.UsageError("Give a FILE or --metadata RECORD, and --to NAME for each repository.")
    outcome = run_on_node(
        settings, lambda node: _deposit(node, file, metadata, (*names, *again), again, dry_run, correct)
    )
    if as_json:
        _print_json(outcome)
    else:
        for preparation in outcome.preparations:
            _show_preparation(preparation, in_full=dry_run)
        for receipt in outcome.receipts:
            click.echo(printable(f"{receipt.target}: {_sentence(receipt)}"))
        if outcome.receipts:
            click.echo(f"The deposit's id is {outcome.deposit}.", err=True)
    return _fail_unless_done(outcome)


async def _deposit(
    node: "Node",
    file: Path | None,
    metadata: Path | None,
    names: tuple[str, ...],
    again: tuple[str, ...],
    dry_run: bool,
    identifier: str | None,
) -> "Outcome":
    from gateway.accounts import SHELL
    from gateway.deposit.outgoing.depositor import Depositor

    depositor, server = node.part(Depositor), node.settings.server
    attachment = await depositor.attach(SHELL, file, file.name) if file else None
    record = _only_record(metadata, node) if metadata else None
    node.public_url = server.public_url or f"http://{server.host}:{server.port}"
    if identifier:
        return await depositor.correct(
            SHELL,
            identifier,
            record,
            names,
            attachment,
            base_url=node.public_url,
            again=again,
            dry_run=dry_run,
        )
    # A proposal must not overwrite what an earlier deposit of this file said of it.
    if record is None and attachment and (earlier := await depositor.deposit_of(SHELL, attachment.sha256)):
        record = await depositor.record_of(earlier)
    if record is None:
        assert attachment is not None
        proposal = await depositor.propose(attachment)
        click.echo(printable(f"The record is proposed from {proposal.basis}."), err=True)
        record = proposal.record
    if dry_run:
        return await depositor.check(SHELL, record, names, attachment)
    return await depositor.deposit(SHELL, record, names, attachment, base_url=node.public_url, again=again)


async def _show_deposit(
    node: "Node", identifier: str, withdrawn_from: tuple[str, ...] | None, as_json: bool
) -> None:
    """Print a deposit's receipts. Unless `withdrawn_from` is None, withdraw it first."""
    from gateway.accounts import SHELL
    from gateway.deposit.outgoing.depositor import Depositor

    depositor = node.part(Depositor)
    deposit: Deposit = await (
        depositor.get(SHELL, identifier)
        if withdrawn_from is None
        else depositor.withdraw(SHELL, identifier, withdrawn_from)
    )
    if as_json:
        _print_json(deposit)
    else:
        click.echo(printable(f"{deposit.title} ({deposit.file.name})" if deposit.file else deposit.title))
        for receipt in deposit.receipts:
            click.echo(printable(f"{receipt.target}: {_sentence(receipt)}"))
    asked = [each.target for each in deposit.receipts if not withdrawn_from or each.action == "withdrawal"]
    if withdrawn_from is not None and (kept := [name for name in asked if name in deposit.standing]):
        raise click.ClickException(f"not withdrawn from {', '.join(kept)}")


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
            each.deposit,
        )
        for each in found
    )
    echo_table(("WHEN (UTC)", "REPOSITORY", "TITLE", "OUTCOME", "DEPOSIT"), rows)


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
    hint = f"; --again {receipt.target} sends a new deposit" if receipt.needs_again else ""
    note = f" ({receipt.message}{hint})" if receipt.message else ""
    if receipt.status == "withdrawn":
        return f"withdrawn{note}"
    if receipt.status != "accepted":
        what = "" if receipt.action == "deposit" else f"{receipt.action} "
        return (
            f"{what}{'failed' if receipt.status == 'failed' else 'outcome unknown'}: {receipt.message}{hint}"
        )
    how = "corrected" if receipt.action == "correction" else "accepted"
    how += " earlier, not sent again" * receipt.earlier + ", in an earlier version" * receipt.outdated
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
