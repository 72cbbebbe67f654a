"""`lodegate quality`: a collection's metadata report."""

from collections.abc import Sequence

import click
import msgspec

from gateway.accounts import SHELL
from gateway.cli.options import echo_table, printable, run_on_node, with_settings
from gateway.services.quality.export import report_csv
from gateway.services.quality.report import QualityReport
from gateway.services.quality.reports import QualityReports
from gateway.settings import Settings

_MOST_ROWS = 20


@click.command("quality")
@click.argument("collection")
@click.option(
    "--profile", metavar="NAME", help="Check a profile's rules too: snrd, openaire, lareferencia, or yours."
)
@click.option("--words", default="", help="Sample a live target by these words.")
@click.option("--json", "as_json", is_flag=True, help="Print the whole report as JSON.")
@click.option("--csv", "as_csv", is_flag=True, help="Print the whole report as CSV.")
@with_settings
def command(
    settings: Settings, collection: str, profile: str | None, words: str, as_json: bool, as_csv: bool
) -> None:
    """Report on a collection's metadata, with the most useful fix first.

    It covers every held record, or a sample from a live target. Mend what it finds with `lodegate repair`.
    """
    if as_json and as_csv:
        raise click.UsageError("Choose either --json or --csv.")
    report = run_on_node(
        settings, lambda node: node.part(QualityReports).report(SHELL, collection, profile, words)
    )
    if as_json:
        click.echo(msgspec.json.format(msgspec.json.encode(report)))
    elif as_csv:
        click.echo(report_csv(report), nl=False)
    else:
        _echo_report(report)


def _echo_report(report: QualityReport) -> None:
    click.echo(printable(f"{report.collection}: {report.basis}"))
    for problem in report.basis.problems:
        click.echo(printable(f"warning: {problem}"))
    whole = report.basis.records
    _echo_section(("RECORDS", "MOST USEFUL FIXES"), [(fix.records, fix.advice) for fix in report.fixes])
    _echo_section(
        ("CONCEPT", "RECORDS", "COMPLETE", "BY REPAIRS"),
        [
            (c.concept, c.records, f"{100 * c.records // whole}%", c.repaired or "")
            for c in report.completeness
            if whole
        ],
    )
    _echo_section(
        ("CONCEPT", "RECORDS", "UNRECOGNISED VALUE", "PERHAPS"),
        [
            (each.concept, each.records, each.value[:70], each.suggestion or "")
            for each in report.unrecognised
        ],
    )
    _echo_section(
        ("BROKEN RULE", "SEVERITY", "RECORDS", "EXAMPLE"),
        [(each.rule, each.severity, each.records, each.examples[0][0]) for each in report.broken_rules],
    )
    _echo_section(
        ("DUPLICATES", "RECORDS", "EXAMPLES"),
        [(each.value[:50], each.records, ", ".join(each.examples[:2])) for each in report.duplicates],
    )


def _echo_section(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    if rows:
        click.echo()
        echo_table(header, rows[:_MOST_ROWS])
    if len(rows) > _MOST_ROWS:
        click.echo(f"and {len(rows) - _MOST_ROWS:,} more, which --csv and --json list")
