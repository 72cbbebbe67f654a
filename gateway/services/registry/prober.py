"""Probing on a caller's behalf: under the trust that the caller has, and only so many at once."""

import asyncio
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

from gateway.accounts import SHELL, Caller
from gateway.model.members import RegisteredTarget
from gateway.network.errors import AddressRefused, Unreachable
from gateway.node import Node
from gateway.protocols.probing.report import ConformanceReport, FoundService
from gateway.refusal import Refusal
from gateway.services.registry import discovery
from registry.credentials import Credentials
from registry.descriptions import Description

_HOSTS_CHECKED = 20


class Prober:
    """Runs `discovery` for a caller. Each method raises `Refusal`."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._settings = node.settings.registry
        self._probing = 0

    async def discover(
        self,
        caller: Caller,
        address: str,
        protocol: str | None,
        credentials: Credentials,
        given: Description | None = None,
    ) -> tuple[list[FoundService], list[str], bool]:
        """The services at the address, any warnings, and whether reaching them took the operator's trust."""
        trusted = caller == SHELL and await discovery.needs_trust(self._node, address)
        if not trusted:
            await self._check_host("The address", address)
        with self._probe_slot():
            return *await discovery.discover(
                self._node, address, protocol, credentials, trusted, given
            ), trusted

    async def examine(self, target: RegisteredTarget) -> ConformanceReport:
        with self._probe_slot():
            return await discovery.examine(self._node, target)

    async def check_hosts(self, addresses: Iterable[tuple[str, str]]) -> None:
        """Each address comes after its place in a document."""
        hosts = {urlsplit(address).hostname: (place, address) for place, address in addresses}
        await asyncio.gather(*(self._check_host(*each) for each in list(hosts.values())[:_HOSTS_CHECKED]))

    async def _check_host(self, place: str, address: str) -> None:
        """An early, clear refusal. The guard itself is in the HTTP client, which checks every connection."""
        policy = self._node.http.policy
        try:
            if not policy.allow_private:
                async with asyncio.timeout(self._settings.probe_timeout):
                    await policy.resolve(urlsplit(address).hostname or "", None)
        except AddressRefused as error:
            raise Refusal(422, f"{place}: {error}") from None
        except (Unreachable, TimeoutError):
            return  # a name may be registered before it resolves

    @contextmanager
    def _probe_slot(self) -> Iterator[None]:
        limit = self._settings.open_probes
        if self._probing >= self._node.share(limit):
            raise Refusal(503, f"The gateway is at its limit of {limit} probes at once.", retry_after=5)
        self._probing += 1
        try:
            yield
        finally:
            self._probing -= 1
