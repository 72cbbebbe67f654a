"""`lodegate demo`: runs `gateway.demo` in a temporary directory, and prints things to try."""

import socket
import tempfile

import click

from gateway.accounts import Role
from gateway.app import listen
from gateway.cli.options import echo_table
from gateway.demo.federation import Demo, running_demo
from gateway.logs import configure_logs
from gateway.node import open_node
from gateway.settings import Settings
from gateway.settings.loading import load_settings
from gateway.workers import run_loop, stop_requested, tune_process

_FIXED_SESSION = "demo"


@click.command("demo")
@click.option("--port", type=click.IntRange(0, 65535), default=8080, show_default=True, metavar="P")
def command(port: int) -> None:
    """Run the gateway with sample repositories. Nothing is kept afterwards."""
    with listen("127.0.0.1", port) as listener, tempfile.TemporaryDirectory(prefix="lodegate-demo-") as data:
        overrides = {
            "store.data": data,
            "network.allow_private": True,
            "server.shutdown_grace": 1,
            # The repositories share this process, and a slow machine must not make them look dead.
            "registry.probe_timeout": 90,
            "sqi.anonymous_text": True,
            "logs.level": "warning",
            "logs.format": "text",
        }
        # The environment is left out, so that the demo never writes to a real installation's database.
        settings = load_settings(None, overrides, {})
        configure_logs(settings.logs)
        tune_process()
        run_loop(_run(settings, listener))


async def _run(settings: Settings, listener: socket.socket) -> None:
    stop = stop_requested()
    async with open_node(settings) as node, running_demo(node, listener) as demo:
        await node.accounts.add("lms", Role.CLIENT, fixed_session=_FIXED_SESSION)
        await node.accounts.read_as_text("lms", True)
        secrets = {
            role: await node.accounts.add(role, role)
            for role in (Role.OPERATOR, Role.PARTNER, Role.DEPOSITOR)
        }
        _say_what_to_try(demo, settings, secrets)
        await stop.wait()


def _say_what_to_try(demo: Demo, settings: Settings, secrets: dict[Role, str]) -> None:
    click.echo(f"Lodegate is serving at {demo.url}, with these repositories of invented samples:\n")
    echo_table(
        ("NAME", "SPEAKS", "RECORDS", "ADDRESS"),
        ((each.name, each.summary, each.records, each.url) for each in demo.repositories),
    )
    click.echo(f"""
Try:
  In a browser   {demo.url}/?q=energy
  JSON           curl '{demo.url}/api/search?q=ecuaciones+diferenciales&language=plql'
  SRU            curl '{demo.url}/sru?query=dc.subject%3Dwater'
  SQI            {demo.url}/sqi?wsdl  (anonymous sessions, or the fixed session "{_FIXED_SESSION}")
  The shell      lodegate search 'lom.general.language = es and energía' --explain --data {settings.data}
  Sign in        {demo.url}/sign-in, with one of these:
""")
    echo_table(("ACCOUNT", "SECRET"), secrets.items())
    click.echo("\nCtrl-C stops the demo.")
