"""What an outgoing deposit is made of, and what comes of it. The Structs are ready for JSON."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

import msgspec

from gateway.translatable import N_
from mappings.record import Record

GONE = N_("The repository no longer has it.")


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


Status = Literal["accepted", "failed", "unknown", "withdrawn"]
Action = Literal["deposit", "correction", "withdrawal"]


class Receipt(msgspec.Struct, frozen=True):
    """The outcome of the last `action` at one repository.

    `failed`: it was not carried out, so try again. `unknown`: it may have been. `withdrawn`: the repository no
    longer has the deposit. With `needs_again`, a retry cannot settle it: look there, and if the deposit is missing
    send it as a new one. `outdated`: the deposit has changed since, and the change was not sent there.
    """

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
    # The id of the deposit.
    deposit: str = ""
    action: Action = "deposit"
    needs_again: bool = False
    outdated: bool = False


class FileFacts(msgspec.Struct, frozen=True):
    """What is remembered of a deposit's file. `package` is its kind, such as SCORM 1.2, if it is one."""

    name: str
    media_type: str
    size: int
    md5: str
    sha256: str
    package: str = ""


class Deposit(msgspec.Struct, frozen=True):
    """One resource as its author last described it, with a receipt from each repository that it was sent to."""

    id: str
    account: str
    title: str
    file: FileFacts | None
    updated: float
    receipts: tuple[Receipt, ...]

    @property
    def standing(self) -> list[str]:
        """The repositories from which it has not been withdrawn."""
        return [receipt.target for receipt in self.receipts if receipt.status != "withdrawn"]


class Outcome(msgspec.Struct, frozen=True):
    """Unless every preparation is ready, nothing is sent to anyone and there are no receipts.

    `deposit` is the id of the deposit that was made or corrected, or that a dry run would correct.
    """

    preparations: tuple[Preparation, ...]
    receipts: tuple[Receipt, ...] = ()
    deposit: str = ""

    @property
    def accepted(self) -> bool:
        return bool(self.receipts) and all(receipt.status == "accepted" for receipt in self.receipts)


@dataclass(frozen=True, slots=True)
class Attachment:
    """The file to deposit, checked and measured. One that is not `at_hand` is only remembered, and has no path."""

    path: Path
    name: str
    media_type: str
    size: int
    md5: str
    sha256: str
    package: str = ""
    at_hand: bool = True

    @property
    def facts(self) -> FileFacts:
        return FileFacts(self.name, self.media_type, self.size, self.md5, self.sha256, self.package)

    @classmethod
    def remembered(cls, facts: FileFacts) -> "Attachment":
        return cls(Path(), **msgspec.structs.asdict(facts), at_hand=False)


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


class Sender(Protocol):
    """What each protocol does with one parcel. Each method raises `NotDeposited` or `OutcomeUnknown`."""

    async def send(self) -> Delivered:
        """Make the deposit, or finish it."""

    async def holds(self) -> bool | None:
        """Whether the repository still has the finished deposit. None if it does not say."""

    async def replace_record(self) -> None: ...

    async def replace_file(self, attachment: Attachment) -> None: ...

    async def withdraw(self) -> bool:
        """Remove what the repository has, finished or not, and return whether it had anything."""


class NotDeposited(Exception):
    """It is certain that the repository has not made the deposit, or the change to it."""


class OutcomeUnknown(Exception):
    """A request may have been carried out, and its answer did not come."""
