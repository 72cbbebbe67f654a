"""One Z39.50 association: libyaz speaks the protocol, in its own process, and asyncio owns the network."""

import asyncio
from collections.abc import Callable, Mapping

from gateway.protocols.z3950.errors import Bib1Diagnostic, ConnectionLost, Z3950Error
from gateway.protocols.z3950.process import YazProcess
from gateway.protocols.z3950.zoom import RecordForms, Zoom

_CHUNK = 256 * 1024


class Association:
    """One open connection to a Z39.50 server. libyaz encodes and decodes its messages."""

    def __init__(
        self, yaz: YazProcess, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, max_bytes: int
    ) -> None:
        self._yaz, self._number = yaz, yaz.new_number()
        self._reader, self._writer, self._max_bytes = reader, writer, max_bytes
        self.server_name = ""

    async def initialise(self, options: Mapping[str, str]) -> None:
        await self._yaz.open(self._number, options)
        await self._exchange()
        self.server_name = await self._yaz.call(self._number, Zoom.server_name)

    async def search(
        self,
        pqf: bytes,
        start: int,
        count: int,
        read: Callable[[RecordForms], bytes],
        options: Mapping[str, str] | None = None,
    ) -> tuple[int, list[bytes | Bib1Diagnostic]]:
        """The number of hits, and `count` records from offset `start`, each as `read` takes it."""
        asked = {**(options or {}), "start": str(start), "count": str(count)}
        await self._yaz.call(self._number, Zoom.begin_search, pqf, asked)
        await self._exchange()
        return await self._yaz.call(self._number, Zoom.end_search, start, count, read)

    def close(self) -> None:
        self._writer.transport.abort()
        self._yaz.close(self._number)

    async def _exchange(self) -> None:
        """Carry messages both ways until libyaz has no task left."""
        received, size = b"", 0
        try:
            while True:
                step = await self._yaz.call(self._number, Zoom.advance, received)
                if step.to_send:
                    self._writer.write(step.to_send)
                if not step.awaits_answer:
                    return
                received = await self._reader.read(_CHUNK)
                if not received:
                    raise ConnectionLost("the target closed the connection before it had answered")
                size += len(received)
                if size > self._max_bytes:
                    raise Z3950Error(f"the answer is longer than the limit of {self._max_bytes:,} bytes")
        except OSError as error:
            raise ConnectionLost(f"the connection broke: {error.strerror or error}") from None
