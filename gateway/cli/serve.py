"""`lodegate serve`: checks the set-up, binds the port and runs the workers."""

import asyncio
import dataclasses
import gc
import logging
import os
import socket
import tempfile
from contextlib import ExitStack

import click

from gateway.cli.options import with_settings
from gateway.logs import configure_logs
from gateway.rates import Rates
from gateway.settings import Settings
from gateway.workers import collect_by_the_clock, run_loop, stop_requested, supervise, tune_process

log = logging.getLogger("gateway")


@click.command("serve")
@click.option("--host", "server__host", metavar="H", help="Address to listen on.  [default: 127.0.0.1]")
@click.option("--port", "server__port", type=click.IntRange(0, 65535), metavar="P", help="[default: 8080]")
@click.option(
    "--public-url", "server__public_url", metavar="U", help="The address that WSDLs and links name."
)
@click.option(
    "--workers", "server__workers", type=click.IntRange(0), metavar="N", help="0 is one for each core."
)
@click.option(
    "--allow-private",
    "network__allow_private",
    is_flag=True,
    default=None,
    help="Let partners and clients name loopback and private addresses.",
)
@with_settings
def command(settings: Settings) -> None:
    """Run the gateway."""
    workers = settings.server.workers or os.cpu_count() or 1
    settings = dataclasses.replace(settings, server=dataclasses.replace(settings.server, workers=workers))
    configure_logs(settings.logs)
    with ExitStack() as cleanup:
        if workers > 1:
            # prometheus_client reads this when it is first imported, so the service is imported after it.
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = cleanup.enter_context(tempfile.TemporaryDirectory())
        from gateway.app import every_door, listen, url_of
        from gateway.network import HttpClient
        from gateway.node import rulebook_for
        from gateway.store.migrate import open_database

        # Try the set-up before forking. A mistake then stops the command once, instead of crashing each restarted
        # worker.
        HttpClient(settings.network)
        rulebook_for(settings)
        open_database(settings).close()
        if settings.store.url and not settings.store.key_path:
            log.warning(
                "The key to the stored secrets is in the database itself. Set store.key_file to keep it apart."
            )
        list(every_door())
        listener = cleanup.enter_context(listen(settings.server.host, settings.server.port))
        tune_process()
        gc.freeze()
        rates = Rates()
        click.echo(f"Lodegate is serving at {url_of(listener)}")
        if workers == 1:
            run_loop(_serve(settings, listener, rates))
        else:
            supervise(workers, lambda: run_loop(_serve(settings, listener, rates)))


async def _serve(settings: Settings, listener: socket.socket, rates: Rates) -> None:
    from gateway.app import serving
    from gateway.node import open_node
    from gateway.store.copying import REPLACED

    stop = stop_requested()
    # A restore invalidates every cache, so the node is reopened. The socket stays open and queues new callers.
    while not stop.is_set():
        async with open_node(settings, rates) as node, serving(node, listener.dup()):
            log.info("Serving", extra={"url": node.public_url, "pid": os.getpid()})
            node.spawn(collect_by_the_clock())
            replaced = node.signals.changed(REPLACED, await node.signals.revision(REPLACED))
            await asyncio.wait(
                [node.spawn(stop.wait()), node.spawn(replaced)], return_when=asyncio.FIRST_COMPLETED
            )
            if stop.is_set():
                listener.close()
            log.info("Stopping" if stop.is_set() else "The store was restored; reopening it")
