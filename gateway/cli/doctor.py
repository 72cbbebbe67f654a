"""`lodegate doctor`: prints a target's conformance report."""

import textwrap

import click
import msgspec

from gateway.accounts import SHELL
from gateway.cli.options import printable, run_on_node, with_settings
from gateway.protocols.probing.report import Check
from gateway.services.registry.registrar import Registrar
from gateway.settings import Settings

_MARKS = {"passed": ("ok", "green"), "warning": ("warn", "yellow"), "failed": ("FAIL", "red")}


def _echo_block(label: str, text: str) -> None:
    lines = "\n".join(printable(line) for line in text.splitlines() if line.strip())
    click.echo(f"      {label}:\n{textwrap.indent(lines, ' ' * 8)}")


def _echo_check(check: Check, verbose: bool) -> None:
    mark, colour = _MARKS[check.verdict]
    click.echo(
        click.style(f"{mark:5} ", fg=colour) + printable(": ".join(filter(None, (check.name, check.detail))))
    )
    if check.fix:
        click.echo(f"      Fix: {printable(check.fix)}")
    for exchange in check.exchanges if verbose else check.exchanges[-1:] if check.verdict != "passed" else ():
        _echo_block("Sent", exchange.sent)
        _echo_block("Received", exchange.received)


@click.command("doctor")
@click.argument("target")
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
@click.option("--verbose", "-v", is_flag=True, help="Show what was sent and received for every check.")
@with_settings
def command(settings: Settings, target: str, as_json: bool, verbose: bool) -> None:
    """Check that a target keeps to its protocol and its entry. Exits with 1 if a check fails.

    TARGET is a registered target's name or address, or any address that `add` would take.
    """
    report = run_on_node(settings, lambda node: node.part(Registrar).doctor(SHELL, target))
    if as_json:
        click.echo(msgspec.json.format(msgspec.json.encode(report)).decode())
    else:
        click.echo(printable(f"{report.target} ({report.protocol})"))
        for check in report.checks:
            _echo_check(check, verbose)
    if not report.passed:
        failed = sum(check.verdict == "failed" for check in report.checks)
        raise click.ClickException(f"{failed} of {len(report.checks)} checks failed")
