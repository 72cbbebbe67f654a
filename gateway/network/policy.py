"""Which addresses a partner or a client can make the gateway call."""

import asyncio
import ipaddress
import socket
from collections.abc import Iterable
from functools import lru_cache

from yarl import URL

from gateway.network.errors import AddressRefused, Unreachable

Address = ipaddress.IPv4Address | ipaddress.IPv6Address

_NAT64 = ipaddress.ip_network("64:ff9b::/96")
_GLOBAL_UNICAST = ipaddress.ip_network("2000::/3")


def _parsed(address: str) -> Address | None:
    try:
        parsed = ipaddress.ip_address(address)
    except ValueError:
        return None
    return getattr(parsed, "ipv4_mapped", None) or parsed


class Networks:
    """A set of IP networks, which tells whether an address is in any of them."""

    def __init__(self, networks: Iterable[str]) -> None:
        self._networks = [ipaddress.ip_network(network, strict=False) for network in networks]
        self._holds = lru_cache(maxsize=4096)(self._lookup)

    def __contains__(self, address: str) -> bool:
        return self._holds(address)

    def _lookup(self, address: str) -> bool:
        parsed = _parsed(address)
        return parsed is not None and any(parsed in network for network in self._networks)


def is_public(address: str) -> bool:
    """Whether an IP address is one on the public internet."""
    parsed = _parsed(address)
    if isinstance(parsed, ipaddress.IPv6Address):
        # These forms carry an IPv4 address, which a translator on the way would call.
        if parsed in _NAT64:
            parsed = ipaddress.IPv4Address(parsed.packed[-4:])
        elif parsed.sixtofour:
            parsed = parsed.sixtofour
        elif parsed not in _GLOBAL_UNICAST:
            return False
    return parsed is not None and parsed.is_global and not parsed.is_multicast


def http_url(url: str | URL) -> URL:
    """The address, parsed. Raises `AddressRefused` unless it is http or https and names a host."""
    try:
        parsed = URL(url.strip()) if isinstance(url, str) else url
        if parsed.scheme in ("http", "https") and parsed.host:
            return parsed
    except ValueError as error:
        raise AddressRefused(f"the address is malformed: {error}") from None
    raise AddressRefused("the address must start with http:// or https:// and name a host")


def without_secrets(url: str) -> str:
    """The address with no user name or password in it, for messages and logs."""
    try:
        return str(URL(url).with_user(None))
    except ValueError:
        return url.rpartition("@")[2]


def refusal_of(host: str | None) -> AddressRefused:
    """The error for a host that the policy forbids."""
    return AddressRefused(
        f"{host} is a private or loopback address, which this gateway calls only if its operator allows it "
        "(--allow-private)"
    )


class AddressPolicy:
    """Permits public addresses, and the private ones that the operator has allowed."""

    def __init__(self, *, allow_private: bool = False, allowed_networks: Iterable[str] = ()) -> None:
        self.allow_private = allow_private
        self._allowed = Networks(allowed_networks)

    def permits(self, address: str) -> bool:
        return self.allow_private or is_public(address) or address in self._allowed

    async def resolve(self, host: str, port: int | None, *, trusted: bool = False) -> list[str]:
        """The host's addresses that may be called. Connect to one of them, not to the name."""
        try:
            found = await asyncio.get_running_loop().getaddrinfo(host, port, type=socket.SOCK_STREAM)
        except (OSError, ValueError):
            raise Unreachable(f"the name {host} does not resolve") from None
        addresses = dict.fromkeys(str(each[4][0]) for each in found)
        permitted = [address for address in addresses if trusted or self.permits(address)]
        if not permitted:
            raise refusal_of(host)
        return permitted

    async def check(self, url: str, *, trusted: bool = False) -> None:
        """Refuse now an address that is stored for later. The call itself is checked again."""
        parsed = http_url(url)
        if not (trusted or self.allow_private):
            await self.resolve(parsed.raw_host or "", parsed.port)
