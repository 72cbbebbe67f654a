"""The option by which every command that reads files is told what a spreadsheet's headings mean."""

import click

from mappings.spreadsheets.columns import COLUMNS, IGNORE, column_headed
from mappings.spreadsheets.tables import Choices


def _choices(_context: click.Context, _option: click.Parameter, pairs: tuple[str, ...]) -> Choices:
    choices = {}
    for heading, _, meaning in (pair.rpartition("=") for pair in pairs):
        column = column_headed(meaning)
        if not heading.strip() or (column is None and meaning.strip().lower() != IGNORE):
            raise click.BadParameter(
                f"write HEADING=COLUMN, where COLUMN is one of {', '.join(COLUMNS)} or {IGNORE}."
            )
        choices[heading.strip()] = column.name if column else IGNORE
    return choices


column_option = click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="HEADING=COLUMN",
    callback=_choices,
    help=f'What a heading in a spreadsheet means, as in "Actividad=title" or "Notes={IGNORE}".',
)
