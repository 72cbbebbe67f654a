"""Formats times for the XML protocols: OAI-PMH, Atom and SWORD."""

import time


def utc_timestamp(epoch_seconds: float) -> str:
    """A time as `2024-01-31T12:00:00Z`. OAI-PMH requires this form, and the sword2 client reads no other."""
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(epoch_seconds))
