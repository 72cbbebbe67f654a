"""A moment as the XML protocols write it."""

import time


def utc_timestamp(epoch_seconds: float) -> str:
    """With no fraction and a final Z, which OAI-PMH requires and is all that the sword2 client reads."""
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(epoch_seconds))
