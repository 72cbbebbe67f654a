"""Why a deposit is refused, in terms that each door says in its own protocol."""

from enum import Enum, auto


class Cause(Enum):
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
    """Nothing was changed."""

    def __init__(self, cause: Cause, message: str) -> None:
        super().__init__(message)
        self.cause = cause
