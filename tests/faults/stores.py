"""Ways in which a real store stalls or goes away."""

import asyncio
import threading
from contextlib import asynccontextmanager, suppress

from gateway.store.database import Database
from gateway.store.schema import metadata
from tests.support.waiting import eventually


@asynccontextmanager
async def write_lock_held(node):
    """As by another process that is stuck in a transaction."""
    other = Database(node.settings.data, node.settings.store.url)
    held, done = threading.Event(), threading.Event()

    def hold(connection):
        if other.file is None:
            connection.exec_driver_sql(f"LOCK TABLE {', '.join(metadata.tables)} IN EXCLUSIVE MODE")
        held.set()
        done.wait()

    holding = asyncio.create_task(other.write(hold))
    try:
        await eventually(held.is_set)
        yield
    finally:
        done.set()
        await holding
        other.close()


class Cable:
    """Relays a loopback port, as the network between a gateway and its PostgreSQL."""

    def __init__(self, far_port):
        self._far_port, self._flowing, self._refusing = far_port, asyncio.Event(), False
        self._ends = set()
        self._flowing.set()

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._connect, "127.0.0.1", 0)
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_error):
        self._server.close()
        self._cut()

    @asynccontextmanager
    async def silent(self):
        self._flowing.clear()
        try:
            yield
        finally:
            self._flowing.set()

    @asynccontextmanager
    async def down(self):
        self._refusing = True
        self._cut()
        try:
            yield
        finally:
            self._refusing = False

    def _cut(self):
        while self._ends:
            self._ends.pop().transport.abort()

    async def _connect(self, reader, writer):
        if self._refusing:
            writer.transport.abort()
            return
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._far_port)
        self._ends |= {writer, far_writer}
        await asyncio.gather(self._relay(reader, far_writer), self._relay(far_reader, writer))

    async def _relay(self, reader, writer):
        with suppress(ConnectionError):
            while content := await reader.read(2**16):
                await self._flowing.wait()
                writer.write(content)
        writer.close()
