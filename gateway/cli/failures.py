"""Turns a failure into one line on stderr and exit status 1."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import click

from gateway.redaction import redacted


@contextmanager
def explained() -> Iterator[None]:
    """Report any exception as a one-line error, without secrets. LODEGATE_TRACEBACK=1 lets it through instead."""
    try:
        yield
    except (click.ClickException, click.Abort, click.exceptions.Exit, BrokenPipeError):
        raise
    except Exception as error:
        if os.environ.get("LODEGATE_TRACEBACK"):
            raise
        raise click.ClickException(redacted(_cause(error))) from error


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if cause := getattr(error, "cause", None):
        return f"the database is unavailable: {cause}"
    # Our own errors are written for the user. Any other is a bug.
    if type(error).__module__.partition(".")[0] in ("gateway", "mappings", "plql", "registry", "sqi"):
        return str(error)
    return f"unexpected {type(error).__name__}: {error} (LODEGATE_TRACEBACK=1 shows where)"
