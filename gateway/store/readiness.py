"""Finds out whether the store can be written now, by writing to it."""

import asyncio
import secrets
import shutil

from sqlalchemy import Connection, delete, exc, insert

from gateway.store.database import Database, StoreUnavailable
from gateway.store.tables.revisions import revisions

_PATIENCE = 2.0
# On a full disk SQLite still fits a small write into its log's old space, while larger ones fail.
_LEAST_FREE_BYTES = 16 * 2**20


class WriteProbe:
    """Has one trial write under way at most, so that checks do not pile up behind a lock."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._trial: asyncio.Task[str | None] | None = None

    async def obstacle(self) -> str | None:
        """Why the store cannot be written, for the operator, or None if it can. Takes `_PATIENCE` at most."""
        if self._trial is None or self._trial.done():
            self._trial = asyncio.create_task(self._try())
        done, _ = await asyncio.wait([self._trial], timeout=_PATIENCE)
        return done.pop().result() if done else f"a write has waited for more than {_PATIENCE:g} seconds"

    async def aclose(self) -> None:
        if self._trial:
            self._trial.cancel()

    async def _try(self) -> str | None:
        try:
            if file := self._database.file:
                free = (await asyncio.to_thread(shutil.disk_usage, file)).free
                if free < _LEAST_FREE_BYTES:
                    return f"its disk has only {free:,} bytes free"
            await self._database.write(_write_and_remove, durable=False)
        except StoreUnavailable as error:
            return error.cause
        except exc.DBAPIError as error:
            return str(error.orig)
        except OSError as error:
            return str(error)
        return None


def _write_and_remove(connection: Connection) -> None:
    topic = f"probe {secrets.token_hex(8)}"
    connection.execute(insert(revisions).values(topic=topic, revision=0))
    connection.execute(delete(revisions).filter_by(topic=topic))
