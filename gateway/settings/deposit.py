from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class DepositSettings:
    """Deposits, incoming and outgoing."""
