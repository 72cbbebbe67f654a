"""One HTTP request, made from a profile's templates. Each value is encoded for the place where it goes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from urllib.parse import quote, urlencode

import msgspec
from yarl import URL

from gateway.protocols.webapi.profile import Parameters, Request
from gateway.protocols.webapi.templates import Values, fill, fill_json
from registry.credentials import Credentials


@dataclass(frozen=True, slots=True)
class Call:
    """A request that is ready to send. `private` names the headers that hold a key."""

    method: str
    address: URL
    headers: dict[str, str]
    body: bytes | None = None
    private: tuple[str, ...] = ()


def _pairs(parameters: Parameters, values: Values) -> Iterator[tuple[str, str]]:
    for name, given in parameters.items():
        for template in given if isinstance(given, list) else [given]:
            texts = fill(template, values) if isinstance(template, str) else [str(template).lower()]
            yield from ((name, text) for text in texts)


def below(location: URL, path: str, pairs: list[tuple[str, str]] | None = None) -> URL:
    """The address of an encoded path below the location, with these parameters."""
    whole = f"{location.raw_path.rstrip('/')}/{path.lstrip('/')}" if path else location.raw_path
    query = urlencode(pairs or [], quote_via=quote)
    return URL.build(
        scheme=location.scheme, authority=location.raw_authority, path=whole, query_string=query, encoded=True
    )


def call_for(
    request: Request, location: URL, credentials: Credentials, values: Values, link: str = ""
) -> Call:
    """The profile's request to the service at this location. With a `link` to the next hits, the request for that."""
    key = {"key": credentials.key} if credentials.key else {}
    headers = {name: text for name, template in request.headers.items() for text in fill(template, key)}
    private = tuple(name for name, template in request.headers.items() if "{key}" in template)
    if link:
        # Only the link's path and parameters are taken, so that no answer can send a key to another host.
        following = location.join(URL(link))
        keyed: Parameters = {name: each for name, each in request.parameters.items() if "{key}" in str(each)}
        secrets = [*_pairs(keyed, key), *credentials.parameters]
        kept = [pair for pair in following.query.items() if pair[0] not in dict(secrets)]
        return Call(
            "GET", below(location.origin(), following.raw_path, kept + secrets), headers, None, private
        )
    values = {**values, **key}
    # The location's own parameters narrow every search, as to one community of a site.
    pairs = [*location.query.items(), *_pairs(request.parameters, values), *credentials.parameters]
    path = fill(request.path, {"query": "", **values}, partial(quote, safe=""))[0]
    address = below(location, quote(path, safe="/%:@,;=+$!*'()~"), pairs)
    if request.body is not None:
        kind, body = "application/json", msgspec.json.encode(fill_json(request.body, values))
    elif request.form is not None:
        kind, body = (
            "application/x-www-form-urlencoded",
            urlencode(list(_pairs(request.form, values))).encode(),
        )
    else:
        return Call("GET", address, headers, None, private)
    return Call("POST", address, {"Content-Type": kind} | headers, body, private)
