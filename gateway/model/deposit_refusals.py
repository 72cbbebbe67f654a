"""Why a deposit is refused, in terms that each door says in its own protocol."""

from enum import Enum, auto


class Cause(Enum):
    """The kinds of refusal. The SPI and SWORD doors each map them to their own faults."""

    NOT_YOURS = auto()
    BAD_RECORD = auto()
    BAD_CONTENT = auto()
    BAD_CHECKSUM = auto()
    TOO_LARGE = auto()
    NO_SPACE = auto()
    BAD_RECORD_IDENTIFIER = auto()
    BAD_RESOURCE_IDENTIFIER = auto()
    NOT_RETRIEVED = auto()
    NOT_ASSOCIATED = auto()
    LOCKED = auto()
    NOT_LOCKED = auto()


class DepositRefused(Exception):
    """A deposit operation was refused, and changed nothing."""

    def __init__(self, cause: Cause, message: str) -> None:
        super().__init__(message)
        self.cause = cause
