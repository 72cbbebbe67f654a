"""`lodegate check`: tests files of records against the integrity rules and a profile."""

import dataclasses
import json
from collections.abc import Iterator

import click

from gateway.cli.convert import with_records
from gateway.cli.options import printable
from mappings.files import Outcome, Unreadable
from mappings.profiles import RuleTotals, check
from mappings.rulebook import Rulebook

_MOST_LISTED = 20


@click.command("check")
@click.option("--profile", metavar="NAME", help="snrd, openaire, lareferencia, or yours.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object per record.")
@click.option("--all", "every", is_flag=True, help="Print every finding, in place of totals by rule.")
@with_records
def command(
    outcomes: Iterator[Outcome], rulebook: Rulebook, profile: str | None, as_json: bool, every: bool = False
) -> None:
    """Check records against the integrity rules and a profile, naming each broken rule and its element.

    Past 20 findings, it prints how many records break each rule, with three examples.

    FILES are as for `convert`. The exit status is 1 if a record has an error; warnings do not count.
    """
    if profile is not None and profile.lower() not in rulebook.profiles:
        raise click.BadParameter(
            f"{profile!r} is not one of {', '.join(rulebook.profiles)}.", param_hint="--profile"
        )
    checked = failed = unreadable = 0
    totals, lines = RuleTotals(), list[str]()
    for outcome in outcomes:
        if isinstance(outcome, Unreadable):
            unreadable += 1
            click.echo(printable(f"{outcome.origin}: error: {outcome.reason}"), err=True)
            continue
        findings = check(outcome.record, rulebook, profile)
        checked += 1
        for problem in outcome.problems:
            click.echo(printable(f"{outcome.origin}: {problem.labelled}"), err=True)
        has_error = any(finding.severity == "error" for finding in findings)
        failed += has_error or any(problem.is_error for problem in outcome.problems)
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
        totals.add(place, findings)
        if every or len(lines) <= _MOST_LISTED:
            lines += (f"{place}: {finding.severity}: {finding}" for finding in findings)
    for line in lines if every or len(lines) <= _MOST_LISTED else _summed(totals):
        click.echo(printable(line))
    if not checked and not unreadable:
        raise click.ClickException("there is no record to check")
    if checked and not as_json:
        unread = f", {unreadable} unreadable" if unreadable else ""
        click.echo(f"{checked} checked, {checked - failed} passed, {failed} failed{unread}")
    if failed or unreadable:
        raise SystemExit(1)


def _summed(totals: RuleTotals) -> Iterator[str]:
    for total in totals.worst_first():
        records = f"{total.records:,} {'record' if total.records == 1 else 'records'}"
        yield f"{total.severity}: {total.rule} at {total.element}: {records}"
        yield from (f"  {place}: {message}" for place, message in total.examples)
