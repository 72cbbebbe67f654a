"""libyaz's side of an association: bytes in, bytes out, and never a wait. It runs in `YazProcess`.

Left to itself libyaz resolves names, follows HTTP redirects and reads a message of any size in one call.
So it is connected only to a socket of ours, and is handed whole messages that have passed the size limit.
"""

import ctypes
import socket
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from gateway.protocols.z3950.errors import Bib1Diagnostic, ConnectionLost, Diagnosed, Z3950Error
from gateway.protocols.z3950.yaz import WANTS_READ, WANTS_WRITE, load_yaz

_CHUNK = 64 * 1024

# Gives a record in one of libyaz's forms, such as "raw" or "xml; charset=marc8".
RecordForms = Callable[[str], bytes]


class ZoomStep(NamedTuple):
    """The bytes that libyaz wants sent next, and whether it then expects an answer."""

    to_send: bytes
    awaits_answer: bool


class Zoom:
    """libyaz's side of one association. It is given the target's bytes, and makes no connection to the target."""

    def __init__(self, options: Mapping[str, str]) -> None:
        self._unread = bytearray()
        self._awaited_tag = 0
        self._results = 0
        self._yaz = load_yaz()
        self._zoom = self._yaz.ZOOM_connection_create(None)
        self.set_options({"async": "1", "implementationName": "Lodegate", **options})
        with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
            listener.bind(f"{folder}/z")
            listener.listen()
            listener.setblocking(False)
            self._yaz.ZOOM_connection_connect(self._zoom, f"unix:{folder}/z".encode(), 0)
            self._let_yaz_work()
            self._local, _ = listener.accept()
        self._local.setblocking(False)

    def server_name(self) -> str:
        name: bytes | None = self._yaz.ZOOM_connection_option_get(self._zoom, b"serverImplementationName")
        return (name or b"").decode(errors="replace")

    def begin_search(self, pqf: bytes, options: Mapping[str, str]) -> None:
        self._drop_results()
        self.set_options(options)
        self._results = self._yaz.ZOOM_connection_search_pqf(self._zoom, pqf)

    def end_search(
        self, start: int, count: int, read: Callable[[RecordForms], bytes]
    ) -> tuple[int, list[bytes | Bib1Diagnostic]]:
        total: int = self._yaz.ZOOM_resultset_size(self._results)
        return total, [
            self._record(self._results, at, read) for at in range(start, min(start + count, total))
        ]

    def advance(self, received: bytes) -> ZoomStep:
        """Take what the target has sent, and work until libyaz needs more of it or has no task left."""
        self._unread += received
        self._let_yaz_work()
        to_send = b""
        while not self._yaz.ZOOM_connection_is_idle(self._zoom):
            with suppress(BlockingIOError):
                while outgoing := self._local.recv(_CHUNK):
                    # Init, Search and Present are each answered by the message with the next tag.
                    self._awaited_tag = self._awaited_tag or outgoing[0] + 1
                    to_send += outgoing
            wanted = self._yaz.ZOOM_connection_get_mask(self._zoom)
            if wanted & WANTS_WRITE:
                self._fire(WANTS_WRITE)
            elif not wanted & WANTS_READ:
                break
            elif message := self._next_message():
                self._hand_over(message)
            else:
                return ZoomStep(to_send, awaits_answer=True)
        if diagnostic := _diagnostic(self._yaz.ZOOM_connection_error_x, self._zoom):
            raise Diagnosed(diagnostic)
        return ZoomStep(to_send, awaits_answer=False)

    def _drop_results(self) -> None:
        if self._results:
            self._yaz.ZOOM_resultset_destroy(self._results)
        self._results = 0

    def close(self) -> None:
        self._drop_results()
        self._local.close()
        self._yaz.ZOOM_connection_destroy(self._zoom)

    def set_options(self, options: Mapping[str, str]) -> None:
        for name, value in options.items():
            self._yaz.ZOOM_connection_option_set(self._zoom, name.encode(), value.encode())

    def _let_yaz_work(self) -> None:
        while self._yaz.ZOOM_connection_process(self._zoom):
            pass

    def _fire(self, event: int) -> None:
        self._yaz.ZOOM_connection_fire_event_socket(self._zoom, event)
        self._let_yaz_work()

    def _hand_over(self, message: bytes) -> None:
        rest = memoryview(message)
        while rest:
            rest = rest[self._local.send(rest[:_CHUNK]) :]
            self._fire(WANTS_READ)

    def _next_message(self) -> bytes:
        length = self._first_message_length()
        if not length:
            return b""
        message = bytes(self._unread[:length])
        del self._unread[:length]
        if message.startswith(b"\xbf\x30"):
            raise ConnectionLost("the target ended the association with a Close message")
        # libyaz aborts the whole process on a message that comes out of turn.
        if message[0] != self._awaited_tag:
            raise Z3950Error(f"the target sent a message out of turn; it begins {message[:30]!r}")
        self._awaited_tag = 0
        return message

    def _first_message_length(self) -> int:
        if not self._unread:
            return 0
        buffer = (ctypes.c_char * len(self._unread)).from_buffer(self._unread)
        length: int = self._yaz.completeBER(buffer, len(self._unread))
        del buffer  # A bytearray cannot grow while it is lent out.
        # Every Z39.50 message is a constructed value with a context tag.
        if length < 0 or self._unread[0] & 0xE0 != 0xA0:
            raise Z3950Error(f"the answer is not Z39.50; it begins {bytes(self._unread[:30])!r}")
        return length

    def _record(
        self, results: int, position: int, read: Callable[[RecordForms], bytes]
    ) -> bytes | Bib1Diagnostic:
        record = self._yaz.ZOOM_resultset_record_immediate(results, position)
        if not record:
            return Bib1Diagnostic(14, "The target did not send this record", "", "Bib-1")

        def form(name: str) -> bytes:
            length = ctypes.c_int()
            text = self._yaz.ZOOM_record_get(record, name.encode(), ctypes.byref(length))
            # A negative length marks a structure, such as GRS-1, in place of bytes.
            return ctypes.string_at(text, length.value) if text and length.value > 0 else b""

        if diagnostic := _diagnostic(self._yaz.ZOOM_record_error, record):
            return diagnostic
        # libyaz follows a null pointer when it is asked for any other form of a record that names no syntax.
        return b"" if form("syntax") in (b"", b"none") else read(form)


def _diagnostic(ask: Callable[..., int], subject: int) -> Bib1Diagnostic | None:
    texts = [ctypes.c_char_p() for _ in range(3)]
    code = ask(subject, *map(ctypes.byref, texts))
    return (
        Bib1Diagnostic(code, *((text.value or b"").decode(errors="replace") for text in texts))
        if code
        else None
    )
