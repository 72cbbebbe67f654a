import dataclasses
import json
from collections.abc import Iterator

import click

from gateway.cli.convert import with_records
from gateway.cli.options import printable
from mappings.files import Outcome, Unreadable
from mappings.profiles import check
from mappings.rulebook import Rulebook


@click.command("check")
@click.option("--profile", metavar="NAME", help="snrd, openaire, lareferencia, or yours.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object per record.")
@with_records
def command(outcomes: Iterator[Outcome], rulebook: Rulebook, profile: str | None, as_json: bool) -> None:
    """Check records against the integrity rules and a profile, naming each broken rule and its element.

    FILES are as for `convert`. The exit status is 1 if a record has an error; warnings do not count.
    """
    if profile is not None and profile.lower() not in rulebook.profiles:
        raise click.BadParameter(
            f"{profile!r} is not one of {', '.join(rulebook.profiles)}.", param_hint="--profile"
        )
    checked = failed = unreadable = 0
    for outcome in outcomes:
        if isinstance(outcome, Unreadable):
            unreadable += 1
            click.echo(printable(f"{outcome.origin}: error: {outcome.reason}"), err=True)
            continue
        findings = check(outcome.record, rulebook, profile)
        checked += 1
        failed += any(finding.severity == "error" for finding in findings)
        if as_json:
            about = {
                "origin": outcome.origin,
                "identifier": outcome.identifier,
                "standard": outcome.record.standard,
            }
            click.echo(
                json.dumps(about | {"findings": [dataclasses.asdict(finding) for finding in findings]})
            )
            continue
        place = f"{outcome.origin} ({outcome.identifier})" if outcome.identifier else outcome.origin
        for finding in findings:
            click.echo(printable(f"{place}: {finding.severity}: {finding}"))
    if not checked and not unreadable:
        raise click.ClickException("there is no record to check")
    if checked and not as_json:
        unread = f", {unreadable} unreadable" if unreadable else ""
        click.echo(f"{checked} checked, {checked - failed} passed, {failed} failed{unread}")
    if failed or unreadable:
        raise SystemExit(1)
