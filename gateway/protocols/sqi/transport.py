"""The gateway's one HTTP client, as the transport that the `sqi` library takes."""

from collections.abc import Mapping, Sequence

from yarl import URL

from gateway.network.policy import http_url
from gateway.node import Node
from sqi.soap.transport import HttpReply, Transport


def transport_of(
    node: Node,
    *,
    trusted: bool = False,
    headers: Mapping[str, str] | None = None,
    parameters: Sequence[tuple[str, str]] = (),
    timeout: float | None = None,
    max_bytes: int | None = None,
) -> Transport:
    """`headers` and the query `parameters` go with every request. A call may raise `NetworkError`."""

    async def exchange(method: str, url: str, body: bytes | None, own: Mapping[str, str], /) -> HttpReply:
        address: str | URL = http_url(url).extend_query(parameters) if parameters else url
        reply = await node.http.request(
            method,
            address,
            headers={**own, **headers} if headers else own,
            data=body,
            trusted=trusted,
            timeout=timeout,
            max_bytes=max_bytes,
        )
        return HttpReply(reply.status, reply.body, reply.headers.get("Content-Type", ""))

    return exchange
