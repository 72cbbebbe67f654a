"""The two functions that each protocol's `probe` module provides."""

from typing import Protocol

from gateway.model.members import RegisteredTarget
from gateway.protocols.probing.context import ProbeContext
from gateway.protocols.probing.report import FoundService


class Probe(Protocol):
    """The `probe` module in each protocol's folder provides these two functions.

    Either may let `NetworkError` and `XmlError` through; they are reported as a failed check.
    """

    async def discover(self, visit: ProbeContext, address: str) -> FoundService | None:
        """The service of this protocol at the address, or that it leads to. It changes nothing there.

        `visit.insist` means that the protocol was named: try harder, and expect no self-description.
        Say why nothing was found with `visit.failed`.
        """

    async def examine(self, visit: ProbeContext, target: RegisteredTarget) -> None:
        """Check the target at its first location, through `visit.passed`, `.warned` and `.failed`."""
