"""The [sru] section of the settings."""

from dataclasses import dataclass

from gateway.settings.declare import setting


@dataclass(frozen=True, slots=True)
class SruSettings:
    """The SRU door."""

    default_records: int = setting(10, "Records in a response when the request has no maximumRecords.")
    max_records: int = setting(100, "The most records in one response.")
