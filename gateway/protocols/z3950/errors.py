"""How a Z39.50 search fails."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Bib1Diagnostic:
    """A target's own report of an error, for a search or for one record."""

    code: int
    message: str
    detail: str
    set_name: str

    def __str__(self) -> str:
        detail = f": {self.detail}" if self.detail and not self.detail.startswith("unix:") else ""
        return f"{self.message}{detail} ({self.set_name} diagnostic {self.code})"


class Z3950Error(Exception):
    """The target's answer is not Z39.50, or is a refusal."""


class Diagnosed(Z3950Error):
    """The target answered with a diagnostic."""

    def __init__(self, diagnostic: Bib1Diagnostic) -> None:
        super().__init__(str(diagnostic))
        self.diagnostic = diagnostic


class ConnectionLost(Z3950Error):
    """Routine on an association that has been idle."""


class YazRestarted(ConnectionLost):
    """Another target's answer ended libyaz's process, and this association with it."""
