from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class SqiSettings:
    """SQI sessions and asynchronous delivery."""
