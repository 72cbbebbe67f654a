"""Who sent a request, and to which address, also behind a reverse proxy."""

import base64
import re

from aiohttp import web

from gateway.accounts import ANONYMOUS, Caller
from gateway.network.policy import Networks
from gateway.node import Node
from gateway.refusal import Refusal

NODE = web.AppKey("node", Node)

_HOST = re.compile(r"([A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\])(:\d{1,5})?")
_PREFIX = re.compile(r"(/[A-Za-z0-9._~-]+)+")


def _trusted_proxies(node: Node) -> Networks:
    return Networks(node.settings.server.trusted_proxies)


def peer_of(request: web.Request) -> str:
    """The caller's IP address: the last one on the way here that is not a trusted proxy."""
    proxies, peer = request.app[NODE].part(_trusted_proxies), request.remote or ""
    hops = ",".join(request.headers.getall("X-Forwarded-For", ())).split(",")
    while hops and peer in proxies:
        peer = hops.pop().strip() or peer
    return peer


def base_url(request: web.Request) -> str:
    """The gateway's address as this caller reaches it, with no final slash. Use it to build every link."""
    node = request.app[NODE]
    if node.settings.server.public_url:
        return node.settings.server.public_url
    scheme, host, prefix = request.scheme, request.headers.get("Host", ""), ""
    if (request.remote or "") in node.part(_trusted_proxies):

        def forwarded(name: str) -> str:
            return request.headers.get(f"X-Forwarded-{name}", "").partition(",")[0].strip()

        scheme = "https" if forwarded("Proto") == "https" else scheme
        host, prefix = forwarded("Host") or host, forwarded("Prefix").rstrip("/")
    if not _HOST.fullmatch(host):
        return node.public_url
    return f"{scheme}://{host}{prefix if _PREFIX.fullmatch(prefix) else ''}"


async def caller_of(request: web.Request) -> Caller:
    """Read `Authorization`: Bearer with a secret, or Basic with a name and secret. Wrong ones raise a 401."""
    header = request.headers.get("Authorization")
    if header is None:
        return ANONYMOUS
    scheme, _, secret = header.strip().partition(" ")
    name = None
    if scheme.lower() == "basic":
        try:
            name, _, secret = base64.b64decode(secret).decode().partition(":")
        except ValueError:
            raise Refusal(401, "The Basic credentials are not UTF-8 text in base64.") from None
    elif scheme.lower() != "bearer":
        raise Refusal(401, "Send the account's secret as Bearer, or its name and secret as Basic.")
    caller = await request.app[NODE].accounts.authenticate(name, secret, peer_of(request))
    if caller is None:
        raise Refusal(401, "The credentials are wrong, or the account is revoked.")
    return caller
