"""`lodegate withheld`: lists what listeners were not sent because access had changed."""

import click

from gateway.cli.options import echo_table, run_on_node, with_settings
from gateway.delivery import ledger
from gateway.settings import Settings
from gateway.timestamps import utc_timestamp


@click.command("withheld")
@with_settings
def command(settings: Settings) -> None:
    """List the result batches and alert notices that were withheld in the last 30 days, oldest first.

    They are withheld from a revoked account, and from a caller who may no longer see their collections or
    records.
    """
    rows = run_on_node(settings, lambda node: node.database.read(ledger.withheld))
    if not rows:
        click.echo("Nothing was withheld.")
        return
    echo_table(
        ("when", "account", "listener", "query", "batches", "reason"),
        [
            (
                utc_timestamp(r.withheld_at),
                r.account or "(anonymous)",
                r.host,
                r.query_id,
                r.batches,
                r.reason,
            )
            for r in rows
        ],
    )
