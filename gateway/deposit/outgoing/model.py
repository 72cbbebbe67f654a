"""What an outgoing deposit is made of, and what comes of it. The Structs are ready for JSON."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import msgspec

from mappings.record import Record


class Destination(msgspec.Struct, frozen=True):
    """A repository that takes deposits. An empty `standard` is any; with no `profile` the general rules apply."""

    name: str
    title: str
    protocol: str
    standard: str
    profile: str


class Problem(msgspec.Struct, frozen=True):
    """An `error` stops the whole deposit. `concept` is the field to mend, where there is one."""

    rule: str
    severity: Literal["error", "warning"]
    message: str
    concept: str = ""


class Preparation(msgspec.Struct, frozen=True):
    """What one repository would receive, and what stands in the way."""

    destination: Destination
    document: str
    problems: tuple[Problem, ...]
    # As "Concept: value".
    derived: tuple[str, ...]
    # A sentence for each value that this repository's standard cannot hold.
    lost: tuple[str, ...]

    @property
    def ready(self) -> bool:
        return all(problem.severity != "error" for problem in self.problems)


Status = Literal["accepted", "failed", "unknown"]


class Receipt(msgspec.Struct, frozen=True):
    """`failed`: the repository has no finished deposit, so try again. `unknown`: it may have one."""

    target: str
    status: Status
    message: str = ""
    # The repository's own name for the deposit, and its address there.
    identifier: str = ""
    address: str = ""
    title: str = ""
    time: float = 0.0
    # It is an earlier attempt's receipt: nothing was sent this time.
    earlier: bool = False


class Outcome(msgspec.Struct, frozen=True):
    """Unless every preparation is ready, nothing is sent to anyone and there are no receipts."""

    preparations: tuple[Preparation, ...]
    receipts: tuple[Receipt, ...] = ()

    @property
    def accepted(self) -> bool:
        return bool(self.receipts) and all(receipt.status == "accepted" for receipt in self.receipts)


@dataclass(frozen=True, slots=True)
class Attachment:
    """The file to deposit, checked and measured."""

    path: Path
    name: str
    media_type: str
    size: int
    md5: str
    sha256: str


@dataclass(frozen=True, slots=True)
class Parcel:
    """What a sender gives one repository. `record` is in that repository's standard."""

    record: Record
    xml: str
    digest: str
    attachment: Attachment | None


@dataclass(frozen=True, slots=True)
class Delivered:
    """A finished deposit: the repository's name for it, its page if it has one, and anything else to tell."""

    identifier: str
    address: str = ""
    message: str = ""


class NotDeposited(Exception):
    """It is certain that the repository has no finished deposit."""


class OutcomeUnknown(Exception):
    """A request may have been carried out, and its answer did not come."""
