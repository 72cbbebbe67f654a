"""OAI-PMH datestamps, which come in days or in seconds, as whole seconds since the epoch."""

from datetime import UTC, datetime
from enum import StrEnum


class Granularity(StrEnum):
    """How precise a repository's datestamps are, as `Identify` spells it."""

    DAY = "YYYY-MM-DD"
    SECOND = "YYYY-MM-DDThh:mm:ssZ"

    @property
    def step(self) -> int:
        return 86400 if self is Granularity.DAY else 1

    def floor(self, moment: int) -> int:
        return moment - moment % self.step

    def write(self, moment: int) -> str:
        written = datetime.fromtimestamp(moment, UTC).isoformat()
        return written[:10] if self is Granularity.DAY else f"{written[:19]}Z"


def read_datestamp(text: str) -> int | None:
    """A time with no zone is in UTC, as the protocol says. None if the text is no usable time."""
    try:
        moment = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        return None
    # Year 1 and year 9999 stand for "unknown" in some repositories, and overflow when stepped over.
    if not 1000 <= moment.year <= 9000:
        return None
    return int((moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp())
