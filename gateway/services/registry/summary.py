"""A target's description in one line, for people."""

from registry.integrity import description_of
from registry.model import Target


def summary_of(target: Target) -> str:
    """The protocol that the target speaks, and what it offers there."""
    found = description_of(target)
    return found.summary() if found else f"protocol {target.protocol.entry}, which Lodegate does not speak"
