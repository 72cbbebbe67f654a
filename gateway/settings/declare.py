"""Declares a setting with its default, help text and allowed values."""

import dataclasses
from typing import TypeVar

T = TypeVar("T", bool, int, float, str, tuple[str, ...])


def setting(default: T, help: str, *, choices: tuple[str, ...] = (), minimum: float = 0) -> T:
    """A field of a settings section. A number below `minimum`, or a word outside `choices`, is refused."""
    return dataclasses.field(default=default, metadata={"help": help, "choices": choices, "minimum": minimum})
