"""The `lodegate` command. Each module here that has a `command` is a subcommand, imported only when used.

Start at `backup` for the smallest example, and at `options` for what commands share. A command's docstring is its
help text. Exit status is 0 on success, 1 when the input is at fault or the work fails, and 2 for wrong usage.
"""

import importlib
import pkgutil
from typing import Any

import click

from gateway.cli.failures import explained

_NOT_COMMANDS = frozenset({"failures", "options", "spreadsheets"})


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        names = (module.name for module in pkgutil.iter_modules(__path__))
        return sorted(name.replace("_", "-") for name in names if name not in _NOT_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        module = importlib.import_module(f"{__name__}.{cmd_name.replace('-', '_')}")
        return getattr(module, "command", None)

    def invoke(self, ctx: click.Context) -> Any:
        with explained():
            return super().invoke(ctx)


@click.group("lodegate", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="lodegate", prog_name="lodegate")
def main() -> None:
    """Lodegate: one search over every repository of learning resources."""
