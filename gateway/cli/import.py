"""`lodegate import`: loads files into a local collection, or writes a spreadsheet to fill in."""

from pathlib import Path

import click
from tqdm import tqdm

from gateway.cli.options import printable, run_on_node, with_settings
from gateway.cli.spreadsheets import column_option
from gateway.harvest.importing import import_files, local_target
from gateway.index.indexer import Indexer
from gateway.model.members import IMPORTS
from gateway.node import Node, rulebook_for
from gateway.records.model import Applied
from gateway.settings import Settings
from mappings.files import Found
from mappings.spreadsheets.columns import LANGUAGES
from mappings.spreadsheets.tables import Choices
from mappings.spreadsheets.template import csv_template, xlsx_template


@click.command("import")
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path, readable=False))
@click.option(
    "--collection", default=IMPORTS, metavar="NAME", show_default=True, help="It is made if it is new."
)
@column_option
@click.option("--dry-run", is_flag=True, help="Report what would happen, and change nothing.")
@click.option(
    "--template",
    type=click.Choice(LANGUAGES, case_sensitive=False),
    help="Import nothing: write FILES as empty spreadsheets (.xlsx or .csv) with headings in this language.",
)
@with_settings
def command(
    settings: Settings,
    files: tuple[Path, ...],
    collection: str,
    columns: Choices | None = None,
    dry_run: bool = False,
    template: str | None = None,
) -> None:
    """Load records from files, folders, saved responses, packages and spreadsheets into the index.

    A spreadsheet (CSV, XLSX or ODS) has a row of headings, and a record in each row below it.
    """
    if template:
        for file in files:
            _write_template(settings, file, template)
    elif run_on_node(settings, lambda node: _import(node, files, collection, columns, dry_run)):
        raise click.exceptions.Exit(1)


def _write_template(settings: Settings, file: Path, language: str) -> None:
    if file.suffix.lower() not in (".xlsx", ".csv"):
        raise click.UsageError("A template's name must end in .xlsx or .csv.")
    if file.exists():
        raise click.ClickException(printable(f"{file} exists already. Choose another name for the template."))
    is_csv = file.suffix.lower() == ".csv"
    file.write_bytes(csv_template(language) if is_csv else xlsx_template(language, rulebook_for(settings)))
    click.echo(printable(f"Fill in {file}, then run: lodegate import {file} --dry-run"))


class _Remarks:
    """Prints the repairs and problems of the records that are imported, and counts the values that are lost."""

    def __init__(self) -> None:
        self.errors = 0
        self._repairs: set[tuple[str, str]] = set()

    def __call__(self, found: Found) -> None:
        file = found.origin.rpartition("#")[0] or found.origin
        # A page's repairs come with each of its records.
        for repair in (repair for repair in found.repairs if (file, repair) not in self._repairs):
            self._repairs.add((file, repair))
            _say(f"Repaired: {file}: {repair}")
        for problem in found.problems:
            self.errors += problem.is_error
            _say(f"{'Value left out' if problem.is_error else 'Warning'}: {file}: {problem}")


def _say(line: str) -> None:
    with tqdm.external_write_mode():
        click.echo(printable(line), err=True)


async def _import(
    node: Node, files: tuple[Path, ...], collection: str, columns: Choices | None, dry_run: bool
) -> int:
    """Returns how many records and values could not be read."""
    target, total, unreadable, remarks = (
        await local_target(node, collection, dry_run),
        Applied(),
        0,
        _Remarks(),
    )
    with tqdm(desc=target.collection, unit=" records", leave=False, disable=None) as bar:
        async for applied, set_aside in import_files(node, files, target, columns, dry_run, remarks):
            total, unreadable = total + applied, unreadable + len(set_aside)
            bar.update(applied.added + applied.updated + applied.unchanged)
            for each in set_aside:
                _say(f"Set aside: {each.reason}" + (f" ({each.identifier})" if each.identifier else ""))
    click.echo(f"{target.collection}: {total}, {unreadable:,} set aside")
    if dry_run:
        click.echo("This was a dry run, so nothing has changed.")
    else:
        await node.part(Indexer).catch_up()
    return unreadable + remarks.errors
