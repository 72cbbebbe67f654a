"""Where a Z39.50 database is, and opening an association with it under the address policy."""

import asyncio
import os
from dataclasses import dataclass
from urllib.parse import quote, unquote, urlsplit

from gateway.network.errors import AddressRefused, Unreachable
from gateway.node import Node
from gateway.protocols.z3950.association import Association
from gateway.protocols.z3950.process import YazProcess
from gateway.protocols.z3950.yaz import load_yaz
from registry.credentials import Credentials
from registry.descriptions import Z3950Description

# Ours, and the two of RFC 2056.
_SCHEMES = ("z3950", "z39.50s", "z39.50r", "z39.50")
_STANDARD_PORT = 210


@dataclass(frozen=True, slots=True)
class Endpoint:
    """A Z39.50 database's host, port and name."""

    host: str
    port: int
    database: str

    @classmethod
    def parse(cls, location: str) -> "Endpoint":
        """Also takes YAZ's `tcp:host:port/database` and a bare `host:port/database`, as libraries list them."""
        location = location.strip()
        if "://" not in location:
            location = f"z3950://{location.removeprefix('tcp:')}"
        try:
            parts = urlsplit(location)
            if parts.scheme in _SCHEMES and parts.hostname:
                database = unquote(parts.path.strip("/")) or "Default"
                return cls(parts.hostname, parts.port or _STANDARD_PORT, database)
        except ValueError:
            pass
        raise AddressRefused("a Z39.50 address reads z3950://host:port/database")

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"z3950://{host}:{self.port}/{quote(self.database, safe='+/:')}"


def options_of(description: Z3950Description) -> dict[str, str]:
    """The ZOOM options that ask for the records in the entry's syntax."""
    return {
        "preferredRecordSyntax": description.record_syntax,
        "elementSetName": description.element_set,
    }


async def associate(
    node: Node, endpoint: Endpoint, description: Z3950Description, credentials: Credentials, *, trusted: bool
) -> Association:
    """Raises `YazMissing`, `NetworkError` or `Z3950Error`."""
    load_yaz()
    account = {"user": credentials.user, "password": credentials.password} if credentials.user else {}
    options = {"databaseName": endpoint.database, **options_of(description), **account}
    reader, writer = await _connect(node, endpoint, trusted)
    association = Association(node.part(YazProcess), reader, writer, node.settings.network.max_response_bytes)
    try:
        await association.initialise(options)
    except BaseException:
        association.close()
        raise
    return association


async def _connect(
    node: Node, endpoint: Endpoint, trusted: bool
) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
    cause = ""
    for address in await node.http.policy.resolve(endpoint.host, endpoint.port, trusted=trusted):
        try:
            return await asyncio.open_connection(address, endpoint.port)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else str(error)
    raise Unreachable(f"cannot connect to {endpoint.host}:{endpoint.port}: {cause}")
