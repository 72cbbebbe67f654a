"""The gateway's sessions at one SQI target: opened when first needed, reused, and renewed when they fail."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeVar

from registry.abilities import sqi_format, sqi_language

from gateway.federation.members import RegisteredTarget
from gateway.network.errors import NetworkError
from gateway.node import Node
from gateway.targets.sqi_transport import transport_of
from registry.descriptions import SqiDescription
from sqi.client import SqiClient, SqiSession
from sqi.dialects import DIALECTS, REST_SERVICE, dialect_at, service_name
from sqi.faults import Fault, SqiFault
from sqi.results import BadResults
from sqi.soap.interface import BadReply
from sqi.soap.transport import Transport

T = TypeVar("T")

# How targets report a session that has expired: ARIADNE as a plain failure, Agrega with no code at all.
_MAY_MEAN_EXPIRED = {Fault.NO_SUCH_SESSION, Fault.METHOD_FAILURE, Fault.UNDEFINED}
# The target's share of our deadline, so that a gateway behind it answers in part rather than too late.
_DURATION_SHARE = 0.9


@dataclass(frozen=True, slots=True)
class Purpose:
    """Settings last for a session, so searches that need different ones cannot share one."""

    size: int
    listener: str = ""


@dataclass(slots=True)
class _Slot:
    identifier: str | None = None
    opening: asyncio.Lock = field(default_factory=asyncio.Lock)


class TargetSessions:
    def __init__(self, node: Node, target: RegisteredTarget, location: str) -> None:
        assert isinstance(target.description, SqiDescription)
        description = target.description
        # The description's services belong to the first location; the others have their own.
        described = not target.locations or location == target.locations[0]
        self.address = (described and description.query_service) or location
        self.dialect = DIALECTS.get(description.dialect) or dialect_at(self.address)
        self.language = sqi_language(description)[0]
        self.results_format = sqi_format(description, node.rulebook).name
        self.is_rest = service_name(self.address) == REST_SERVICE
        self.is_synchronous = "synchronous" in description.modes or "asynchronous" not in description.modes
        # The position of its first result; None until two of its pages have shown it.
        self.first_position: int | None = None if self.dialect.zero_is_first_page else 1
        self._node = node
        self._credentials = target.credentials
        self._trusted = target.trusted
        self._session_address = (described and description.session_service) or None
        self._slots: dict[Purpose, _Slot] = {}

    def transport(self, headers: Mapping[str, str], timeout: float | None = None) -> Transport:
        parameters = self._credentials.parameters
        return transport_of(
            self._node, trusted=self._trusted, headers=headers, parameters=parameters, timeout=timeout
        )

    async def run(
        self, purpose: Purpose, transport: Transport, use: Callable[[SqiSession], Awaitable[T]]
    ) -> T:
        client = self._client(transport)
        slot = self._slots.get(purpose) or self._slots.setdefault(purpose, _Slot())
        if (reused := slot.identifier) is not None:
            try:
                return await use(client.session(reused))
            except (SqiFault, BadResults) as error:
                if isinstance(error, SqiFault) and error.fault not in _MAY_MEAN_EXPIRED:
                    raise
                # It is left to expire, since other searches may be using it still.
                if slot.identifier == reused:
                    slot.identifier = None
        async with slot.opening:
            if slot.identifier is None:
                slot.identifier = await self._open(client, purpose)
            identifier = slot.identifier
        return await use(client.session(identifier))

    async def aclose(self) -> None:
        await asyncio.gather(
            *(self._destroy(slot.identifier) for slot in self._slots.values() if slot.identifier)
        )

    def _client(self, transport: Transport) -> SqiClient:
        return SqiClient(self.address, transport, session_address=self._session_address, dialect=self.dialect)

    async def _open(self, client: SqiClient, purpose: Purpose) -> str:
        credentials = self._credentials
        if credentials.session:
            session = client.session(credentials.session)
        elif credentials.user:
            session = await client.create_session(credentials.user, credentials.password)
        else:
            session = await client.create_anonymous_session()
        if self.language:
            await session.set_query_language(self.language)
        if self.results_format:
            await session.set_results_format(self.results_format)
        if purpose.listener:
            await session.set_source_location(purpose.listener)
        # Deployed targets refuse these, so the gateway enforces each one itself either way.
        with suppress(SqiFault):
            await session.set_max_query_results(purpose.size if purpose.listener else self.dialect.uncapped)
        with suppress(SqiFault):
            await session.set_results_set_size(purpose.size)
        with suppress(SqiFault):
            await session.set_max_duration(
                round(1000 * _DURATION_SHARE * self._node.settings.search.deadline)
            )
        return session.identifier

    async def _destroy(self, identifier: str) -> None:
        if identifier != self._credentials.session:
            with suppress(SqiFault, BadReply, NetworkError):
                await self._client(self.transport({}, timeout=1)).session(identifier).destroy()
