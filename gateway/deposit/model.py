"""The files and records that depositors have given to this gateway."""

from dataclasses import dataclass

from gateway.deposit.folder import Blob


@dataclass(frozen=True, slots=True)
class Upload:
    """A file that is safely in the folder and has passed its checks."""

    blob: Blob
    name: str
    media_type: str
    packaging: str = ""


@dataclass(frozen=True, slots=True)
class HeldFile:
    """A deposited file. `key` is in its addresses, and `identifier` is what SPI calls it."""

    key: str
    identifier: str
    account: str | None
    # None until a file given by reference has been fetched.
    upload: Upload | None
    updated: float


@dataclass(frozen=True, slots=True)
class HeldRecord:
    """A deposited record, with what it says of access to its files.

    A `proposed` one was made from its file, so the depositor's first metadata replaces it. One that is
    `in_progress` is not published.
    """

    key: str
    identifier: str
    account: str | None
    xml: bytes
    standard: str
    proposed: bool
    in_progress: bool
    rights: str
    embargo_ends: float | None
    lock_holder: str | None
    locked_until: float | None
    updated: float
    base_url: str | None = None
