"""python -m benchmarks [NAME…] [--quick]: print each figure beside its baseline."""

import importlib
import os
import pkgutil
import platform
import time

import click

import benchmarks
from benchmarks.figures import HEADER


def _available() -> list[str]:
    names = (found.name for found in pkgutil.iter_modules(benchmarks.__path__) if found.name != "__main__")
    return [name for name in names if hasattr(importlib.import_module(f"benchmarks.{name}"), "measure")]


@click.command()
@click.argument("names", nargs=-1)
@click.option(
    "--quick", is_flag=True, help="Smaller sizes and fewer rounds; the figures are only indicative."
)
def main(names: tuple[str, ...], quick: bool) -> None:
    """Run the named benchmarks, or all of them."""
    available = _available()
    if unknown := set(names) - set(available):
        raise click.UsageError(f"no benchmark {', '.join(unknown)}; there are {', '.join(available)}")
    click.echo(f"Python {platform.python_version()}, {os.cpu_count()} cores, {platform.machine()}")
    for name in names or available:
        started = time.monotonic()
        click.echo(f"\n## {name}\n\n{HEADER}")
        for figure in importlib.import_module(f"benchmarks.{name}").measure(quick):
            click.echo(figure.row())
        click.echo(f"\n({time.monotonic() - started:.0f} s)")


if __name__ == "__main__":
    main()
