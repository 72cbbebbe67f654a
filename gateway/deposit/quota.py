"""How much an account may keep in deposited files."""

from dataclasses import dataclass

from sqlalchemy import Connection, func, select

from gateway.model.deposit_refusals import Cause, DepositRefused
from gateway.store.tables.deposits import deposited_files


@dataclass(frozen=True, slots=True)
class Quota:
    """One account's allowance for deposited files, in bytes, as it stands for one request."""

    # 0 for none.
    limit: int = 0
    used: int = 0
    # Of `used`, what the request replaces.
    replaced: int = 0

    def require_room(self, size: int) -> None:
        """An account that is over a lowered quota may still shrink."""
        total = self.used - self.replaced + size
        if self.limit and size > self.replaced and total > self.limit:
            raise DepositRefused(
                Cause.TOO_LARGE,
                f"the account's files would take {total:,} bytes, and its quota is {self.limit:,}; "
                "delete a deposit, or ask the operator for more room",
            )


def bytes_held(connection: Connection, account: str) -> int:
    sizes = select(func.sum(deposited_files.c.size)).where(deposited_files.c.account == account)
    return int(connection.scalar(sizes) or 0)
