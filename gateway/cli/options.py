"""What the commands share: loading the settings, opening a node, and printing tables."""

import dataclasses
import functools
from collections.abc import Awaitable, Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from gateway.logs import configure_logs
from gateway.printable import printable as printable
from gateway.settings import Settings
from gateway.settings.loading import load_settings

if TYPE_CHECKING:
    from gateway.node import Node

T = TypeVar("T")
Command = Callable[..., Any]


def with_settings(command: Command) -> Command:
    """Add `--data` and `--config`, and pass the command `settings`.

    An option whose variable is spelt `section__name` overrides that setting and is not passed on.
    """

    @click.option(
        "--data", "store__data", metavar="DIR", help="The data directory.  [default: lodegate-data]"
    )
    @click.option("--config", type=click.Path(path_type=Path), metavar="FILE", help="The TOML settings file.")
    @functools.wraps(command)
    def loaded(config: Path | None, **arguments: Any) -> Any:
        flags = {name: arguments.pop(name) for name in list(arguments) if "__" in name}
        overrides = {name.replace("__", "."): value for name, value in flags.items() if value is not None}
        return command(settings=load_settings(config, overrides), **arguments)

    return loaded


def query_language(_context: click.Context, _option: click.Parameter, name: str) -> str:
    """A click callback that checks a query language's name, so that an unknown one is a usage error."""
    from plql import QueryError, language_named

    try:
        language_named(name)
    except QueryError as error:
        raise click.BadParameter(str(error)) from None
    return name


def run_on_node(settings: Settings, work: Callable[["Node"], Awaitable[T]]) -> T:
    """Open a node without serving, and run `work` on it. The log is plain text, and level info becomes warning."""
    from gateway.node import open_node
    from gateway.workers import run_loop

    level = "warning" if settings.logs.level == "info" else settings.logs.level
    configure_logs(dataclasses.replace(settings.logs, format="text", level=level))

    async def main() -> T:
        async with open_node(settings) as node:
            return await work(node)

    return run_loop(main())


def echo_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns. Control characters in the rows become spaces."""
    lines = [list(header), *([printable(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        click.echo("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())
