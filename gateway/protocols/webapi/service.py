"""One service at one location, and the way of a request to it. Searches and probes both go through here."""

import dataclasses
import math
import re
import time
from collections.abc import Awaitable, Callable, Mapping
from typing import NamedTuple
from urllib.parse import urlencode

import msgspec

from gateway.network import HttpReply
from gateway.network.policy import http_url
from gateway.node import Node
from gateway.protocols.connector import Hits, TargetError
from gateway.protocols.webapi.pacing import Pacer
from gateway.protocols.webapi.paging import Range
from gateway.protocols.webapi.profile import Profile, paging_style
from gateway.protocols.webapi.request import Call, below, call_for
from gateway.protocols.webapi.response import Answer
from gateway.protocols.webapi.templates import Values
from registry.credentials import Credentials, any_spelling_of

Send = Callable[..., Awaitable[HttpReply]]

# A shorter secret could be a common word, and taking that out of the records would spoil them.
_SHORTEST_SECRET = 8
# A token is renewed this many seconds before it expires.
_TOKEN_MARGIN = 30


class Waiting(NamedTuple):
    """The seconds that a request may wait for its turn under the rate limit, and then for its answer."""

    for_turn: float
    for_answer: float


class _Token(msgspec.Struct):
    access_token: str
    expires_in: float = math.inf


class Service:
    """`send` is `HttpClient.request` under the target's trust. `learn_secret` is told each token that is granted."""

    def __init__(
        self,
        node: Node,
        profile: Profile,
        location: str,
        credentials: Credentials,
        send: Send,
        learn_secret: Callable[[str], object] = lambda _secret: None,
    ) -> None:
        self.profile, self._location, self._address = profile, location, http_url(location)
        self._rulebook, self._credentials, self._send = node.rulebook, credentials, send
        self._learn_secret, self._style = learn_secret, paging_style(profile)
        self._pacer = Pacer(node.rates, f"{self._address.host}:{self._address.port}", profile.rate)
        is_json = node.rulebook.standards[profile.standard].json
        accepted = {
            "Accept": "application/json" if is_json else "application/atom+xml, application/xml, */*;q=0.5"
        }
        self._headers = {} if "accept" in map(str.lower, profile.request.headers) else accepted
        self._token, self._token_expires = "", 0.0

    async def search(
        self,
        query: Values,
        count: int,
        waiting: Waiting,
        *,
        start: int = 0,
        resume: int | str | None = None,
        headers: Mapping[str, str] | None = None,
        with_facets: bool = False,
    ) -> Hits:
        """`query` is from `QueryWriter.values`. Raises `TargetError` or `NetworkError`."""
        profile, wanted = self.profile, Range.of(self.profile.paging, self._style, start, count, resume)
        if (longest := profile.query.longest) and len(str(query.get("query", ""))) > longest:
            raise TargetError("refused", f"it takes queries of at most {longest} characters")
        link = wanted.token if self._style == "link" else ""
        try:
            call = call_for(
                profile.request, self._address, self._credentials, {**query, **wanted.values()}, link
            )
        except ValueError:
            raise TargetError("garbled", "its link to the next hits is not an address") from None
        all_headers = {
            **self._headers,
            **await self._authorisation(waiting),
            **call.headers,
            **(headers or {}),
        }
        reply = await self._call(dataclasses.replace(call, headers=all_headers), waiting)
        if reply.status == 401:
            self._token_expires = 0
        answer = Answer(self._without_secrets(reply), profile, self._location, self._rulebook)
        hits = answer.hits(first_range=not start, with_facets=with_facets)
        wanted.conclude(hits, self._struck(answer.text(profile.paging.next).encode()).decode())
        return hits

    async def _call(self, call: Call, waiting: Waiting) -> HttpReply:
        await self._pacer.take_turn(waiting.for_turn)
        reply = await self._send(
            call.method,
            call.address,
            headers=call.headers,
            data=call.body,
            private=call.private,
            timeout=waiting.for_answer,
        )
        self._pacer.heed(reply.status, reply.headers)
        return reply

    async def _authorisation(self, waiting: Waiting) -> dict[str, str]:
        if not self._credentials.user:
            return {}
        if not self.profile.request.token_path:
            return {"Authorization": f"Basic {self._credentials.basic}"}
        if time.monotonic() >= self._token_expires:
            await self._renew_token(waiting)
        return {"Authorization": f"Bearer {self._token}"}

    async def _renew_token(self, waiting: Waiting) -> None:
        """OAuth 2's client credentials grant, with the target's user and password as the client's."""
        request = self.profile.request
        form = {"grant_type": "client_credentials"} | (
            {"scope": request.token_scope} if request.token_scope else {}
        )
        headers = {
            "Authorization": f"Basic {self._credentials.basic}",
            "Content-Type": "application/x-www-form-urlencoded",
        }
        base = self._address.origin() if request.token_path.startswith("/") else self._address
        reply = await self._call(
            Call("POST", below(base, request.token_path), headers, urlencode(form).encode()), waiting
        )
        try:
            token = msgspec.json.decode(reply.body, type=_Token, strict=False)
        except ValueError:
            raise TargetError(
                "http", f"it grants no token for its user and password (HTTP status {reply.status})"
            ) from None
        self._learn_secret(token.access_token)
        self._token, self._token_expires = (
            token.access_token,
            time.monotonic() + token.expires_in - _TOKEN_MARGIN,
        )

    def _without_secrets(self, reply: HttpReply) -> HttpReply:
        """Some services repeat the key in each record's links, from where it would reach every reader."""
        return dataclasses.replace(reply, body=self._struck(reply.body)) if self._credentials else reply

    def _struck(self, data: bytes) -> bytes:
        credentials = self._credentials
        for secret in (credentials.key, self._token, *(value for _name, value in credentials.parameters)):
            if len(secret) >= _SHORTEST_SECRET:
                data = re.sub(any_spelling_of(secret).encode(errors="replace"), b"hidden", data)
        return data
