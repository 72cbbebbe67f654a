"""Asking an OAI-PMH repository: credentials, alternative addresses, Retry-After and further tries."""

import asyncio
import base64
import time
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import TypeVar
from urllib.parse import quote, urlencode

from yarl import URL

from gateway.network import AddressRefused, Garbled, HttpReply, NetworkError, TooLarge
from gateway.network.policy import http_url
from gateway.protocols.oai.responses import BadResponse, HarvestError, Response, read_response
from gateway.settings.harvest import HarvestSettings
from registry.credentials import Credentials

T = TypeVar("T")
Request = Callable[..., Awaitable[HttpReply]]

_ARGUMENTS = frozenset({"verb", "identifier", "metadataPrefix", "from", "until", "set", "resumptionToken"})
_WORTH_ANOTHER_TRY = frozenset({200, 408, 425, 429, 500, 502, 503, 504})


class Rejected(HarvestError):
    """An HTTP error, with no OAI-PMH error in it, that another try would not mend."""


class Busy(HarvestError):
    """The repository asked to be left alone for longer than a harvest will wait."""

    def __init__(self, seconds: float) -> None:
        super().__init__(f"the repository is busy, and asks to be left alone for {seconds:.0f} s")
        self.seconds = seconds


def base_of(address: str) -> URL:
    """The address without the protocol's arguments, since people paste whole requests."""
    url = http_url(address).with_fragment(None)
    return url.with_query([(name, value) for name, value in url.query.items() if name not in _ARGUMENTS])


@dataclass(slots=True)
class OaiClient:
    """Sends OAI-PMH requests to one repository, and reads its responses."""

    request: Request
    """`HttpClient.request`, with the trust that the addresses have."""
    locations: Sequence[str]
    credentials: Credentials
    settings: HarvestSettings
    _turn: int = 0
    _compressed: bool = True

    async def ask(
        self,
        verb: str,
        read: Callable[[Response], T],
        arguments: Mapping[str, str] = {},
        *,
        once: bool = False,
    ) -> T:
        """`read` of the answer, run off the event loop. `once` is for a request that is unsafe to repeat."""
        failures, waited = 0, 0.0
        while True:
            try:
                reply = await self._send({"verb": verb, **arguments})
                pause = _retry_after(reply)
                if pause is None:
                    return await asyncio.to_thread(self._read, reply, verb, read)
                # A repository that always says 0 must run into the limit too.
                waited += max(pause, 10.0)
                if pause > self.settings.max_wait or waited > max(self.settings.max_wait, 10.0):
                    raise Busy(pause)
            except (AddressRefused, TooLarge) as error:
                raise HarvestError(str(error)) from None
            except (NetworkError, BadResponse) as error:
                if once or failures >= max(self.settings.retries, len(self.locations) - 1):
                    raise BadResponse(str(error)) from None
                pause = self.settings.retry_pause * 2**failures
                failures += 1
                self._turn += 1
                # Some servers damage what they compress.
                self._compressed &= not isinstance(error, Garbled)
            await asyncio.sleep(pause)

    async def _send(self, arguments: Mapping[str, str]) -> HttpReply:
        base = base_of(self.locations[self._turn % len(self.locations)])
        # The protocol wants "/" and ":" escaped too, and a space as %20.
        query = urlencode([*arguments.items(), *self.credentials.parameters], quote_via=quote)
        url = URL(f"{base}{'&' if base.query else '?'}{query}", encoded=True)
        headers = {} if self._compressed else {"Accept-Encoding": "identity"}
        if self.credentials.user:
            pair = f"{self.credentials.user}:{self.credentials.password}"
            headers["Authorization"] = f"Basic {base64.b64encode(pair.encode()).decode()}"
        return await self.request(
            "GET", url, headers=headers, timeout=self.settings.timeout, max_bytes=self.settings.page_bytes
        )

    def _read(self, reply: HttpReply, verb: str, read: Callable[[Response], T]) -> T:
        try:
            # Whatever the status: some repositories send the protocol's errors with 404 or 422.
            return read(read_response(reply.body, verb, reply.charset, self.settings.page_bytes))
        except BadResponse:
            if reply.status == 200:
                raise
            kind = BadResponse if reply.status in _WORTH_ANOTHER_TRY else Rejected
            raise kind(f"the repository answered HTTP {reply.status}") from None


def _retry_after(reply: HttpReply) -> float | None:
    said = reply.headers.get("Retry-After", "").strip()
    if reply.status not in (429, 503) or not said:
        return None
    if said.isdecimal():
        return float(said[:9])
    try:
        return max(0.0, parsedate_to_datetime(said).timestamp() - time.time())
    except (ValueError, OverflowError):
        return None
