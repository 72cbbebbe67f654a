"""What a probe finds at an address, and the report that its checks make up."""

from dataclasses import dataclass
from typing import Literal

from registry.descriptions import Description

Verdict = Literal["passed", "warning", "failed"]
ANSWERS = "Answers"
"""How the name of a check begins when it fails for want of any readable answer."""


@dataclass(frozen=True, slots=True)
class FoundService:
    """A service that a probe found."""

    location: str
    description: Description
    title: str = ""
    contact: str = ""  # an e-mail address


@dataclass(frozen=True, slots=True)
class Exchange:
    """One request and its answer, shortened and without secrets."""

    sent: str
    received: str


@dataclass(frozen=True, slots=True)
class Check:
    """One thing that a probe tried, how it went, and how to mend it."""

    name: str
    verdict: Verdict
    detail: str = ""
    fix: str = ""
    exchanges: tuple[Exchange, ...] = ()


@dataclass(frozen=True, slots=True)
class ConformanceReport:
    """All the checks of one target, as `doctor` shows them."""

    target: str
    protocol: str
    checks: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        return all(check.verdict != "failed" for check in self.checks)

    @property
    def outage(self) -> str | None:
        """Why the target does not answer. None if it does, even if some answer is wrong."""
        failed = [check for check in self.checks if check.verdict == "failed"]
        if len(failed) < len(self.checks):
            failed = [check for check in failed if check.name.startswith(ANSWERS)]
        return failed[0].detail if failed else None
