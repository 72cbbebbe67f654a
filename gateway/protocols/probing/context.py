"""One probe's calls to a service, with a record of what was sent and received."""

from collections.abc import Mapping
from typing import Any

from yarl import URL

from gateway.network.client import HttpReply
from gateway.network.errors import NetworkError
from gateway.node import Node
from gateway.protocols.probing.report import Check, Exchange, Verdict
from registry.credentials import Credentials, split_address
from registry.descriptions import Description

_EXCERPT_LENGTH = 1500
_EXCHANGES_PER_CHECK = 4


class ProbeContext:
    """Makes a probe's calls and collects its checks. `given` is a description that the caller chose, to verify."""

    def __init__(
        self,
        node: Node,
        *,
        trusted: bool,
        credentials: Credentials | None = None,
        insist: bool = False,
        given: Description | None = None,
    ) -> None:
        self.node = node
        self.trusted = trusted
        self.credentials = credentials or Credentials()
        self.insist = insist
        self.given = given
        self.checks: list[Check] = []
        self._secrets = [self.credentials]
        self._exchanges: list[Exchange] = []

    async def request(
        self, method: str, url: str | URL, *, headers: Mapping[str, str] | None = None, **options: Any
    ) -> HttpReply:
        """As `HttpClient.request`, under this visit's trust and timeout. It adds no credentials by itself."""
        data = options.get("data")
        sent = f"{method} {split_address(str(url))[0]}"
        if isinstance(data, bytes):
            sent += "\n\n" + data[: 4 * _EXCERPT_LENGTH].decode(errors="replace")
        options = {"timeout": self.node.settings.registry.probe_timeout, "trusted": self.trusted, **options}
        try:
            reply = await self.node.http.request(method, url, headers=headers, **options)
        except NetworkError as error:
            self.note(sent, f"nothing: {error}")
            raise
        head = f"HTTP {reply.status} {reply.headers.get('Content-Type', '')}".strip()
        self.note(sent, f"{head}\n\n{reply.body[: 4 * _EXCERPT_LENGTH].decode(errors='replace')}")
        return reply

    @property
    def last_sent(self) -> str:
        """The latest request since the last check, on one line."""
        return " ".join(self._exchanges[-1].sent.split()) if self._exchanges else ""

    def note(self, sent: str, received: str) -> None:
        """Record a call that did not go through `request`, for the next check to show."""
        self._exchanges.append(Exchange(sent, received))

    def keep_secret(self, secret: str) -> None:
        """Hide a secret that the visit has learnt, such as a session that it opened with a password."""
        self._secrets.append(Credentials(session=secret))

    def passed(self, name: str, detail: str = "") -> None:
        self._close(name, "passed", detail, "")

    def warned(self, name: str, detail: str, fix: str = "") -> None:
        self._close(name, "warning", detail, fix)

    def failed(self, name: str, detail: str, fix: str = "") -> None:
        self._close(name, "failed", detail, fix)

    def _shown(self, text: str) -> str:
        for secrets in self._secrets:
            text = secrets.hidden_in(text)
        return text if len(text) <= _EXCERPT_LENGTH else text[:_EXCERPT_LENGTH] + "…"

    def _close(self, name: str, verdict: Verdict, detail: str, fix: str) -> None:
        last, self._exchanges = self._exchanges[-_EXCHANGES_PER_CHECK:], []
        exchanges = tuple(Exchange(self._shown(each.sent), self._shown(each.received)) for each in last)
        self.checks.append(Check(name, verdict, self._shown(detail), fix, exchanges))
