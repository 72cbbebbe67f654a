"""What a protocol's probe provides, and the report that its checks make up."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Protocol

from registry.descriptions import Description

if TYPE_CHECKING:
    from gateway.federation.members import RegisteredTarget
    from gateway.federation.probes.visit import Visit

Verdict = Literal["passed", "warning", "failed"]


@dataclass(frozen=True, slots=True)
class Found:
    """A service that a probe found."""

    location: str
    description: Description
    title: str = ""
    contact: str = ""  # an e-mail address


@dataclass(frozen=True, slots=True)
class Exchange:
    sent: str
    received: str


@dataclass(frozen=True, slots=True)
class Check:
    name: str
    verdict: Verdict
    detail: str = ""
    fix: str = ""
    exchanges: tuple[Exchange, ...] = ()


@dataclass(frozen=True, slots=True)
class Report:
    target: str
    protocol: str
    checks: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        return all(check.verdict != "failed" for check in self.checks)


class Probe(Protocol):
    """Each module in this package that is named after a `KnownProtocol` provides these two functions.

    Either may let `NetworkError` and `XmlError` through; they are reported as a failed check.
    """

    async def discover(self, visit: Visit, address: str) -> Found | None:
        """The service of this protocol at the address, or that it leads to. It changes nothing there.

        `visit.insist` means that the protocol was named: try harder, and expect no self-description.
        Say why nothing was found with `visit.failed`.
        """

    async def examine(self, visit: Visit, target: RegisteredTarget) -> None:
        """Check the target at its first location, through `visit.passed`, `.warned` and `.failed`."""
