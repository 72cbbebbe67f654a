"""The gateway's sessions at one SQI target: opened when first needed, reused, and renewed when they fail."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from gateway.model.members import RegisteredTarget
from gateway.network.errors import NetworkError
from gateway.node import Node
from gateway.protocols.sqi.transport import transport_of
from registry.abilities import sqi_format, sqi_language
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


class _Setter(NamedTuple):
    call: Callable[[SqiSession, Any], Awaitable[None]]
    value: str | int
    # Deployed targets refuse these, so the gateway enforces each one itself either way.
    may_be_refused: bool = False


@dataclass(slots=True)
class _Slot:
    identifier: str | None = None
    # A deadline may cut the opening short. The next search goes on from there, so a slow target gets through it.
    unmade: list[_Setter] = field(default_factory=list)
    opening: asyncio.Lock = field(default_factory=asyncio.Lock)


class TargetSessions:
    """The sessions that this worker keeps open at one location of an SQI target."""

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
                return await use(await self._ready(slot, client, purpose))
            except (SqiFault, BadResults) as error:
                if isinstance(error, SqiFault) and error.fault not in _MAY_MEAN_EXPIRED:
                    raise
                # It is left to expire, since other searches may be using it still.
                async with slot.opening:
                    if slot.identifier == reused:
                        slot.identifier = None
        return await use(await self._ready(slot, client, purpose))

    async def aclose(self) -> None:
        await asyncio.gather(
            *(self._destroy(slot.identifier) for slot in self._slots.values() if slot.identifier)
        )

    def _client(self, transport: Transport) -> SqiClient:
        return SqiClient(self.address, transport, session_address=self._session_address, dialect=self.dialect)

    async def _ready(self, slot: _Slot, client: SqiClient, purpose: Purpose) -> SqiSession:
        async with slot.opening:
            if slot.identifier is None:
                slot.identifier, slot.unmade = await self._open(client), self._setters(purpose)
            session = client.session(slot.identifier)
            while slot.unmade:
                setter = slot.unmade[0]
                try:
                    await setter.call(session, setter.value)
                except SqiFault:
                    if not setter.may_be_refused:
                        raise
                del slot.unmade[0]
        return session

    async def _open(self, client: SqiClient) -> str:
        credentials = self._credentials
        if credentials.session:
            return credentials.session
        if credentials.user:
            return (await client.create_session(credentials.user, credentials.password)).identifier
        return (await client.create_anonymous_session()).identifier

    def _setters(self, purpose: Purpose) -> list[_Setter]:
        milliseconds = round(1000 * _DURATION_SHARE * self._node.settings.search.deadline)
        setters = (
            _Setter(SqiSession.set_query_language, self.language),
            _Setter(SqiSession.set_results_format, self.results_format),
            _Setter(SqiSession.set_source_location, purpose.listener),
            _Setter(
                SqiSession.set_max_query_results,
                purpose.size if purpose.listener else self.dialect.uncapped,
                True,
            ),
            _Setter(SqiSession.set_results_set_size, purpose.size, True),
            _Setter(SqiSession.set_max_duration, milliseconds, True),
        )
        return [setter for setter in setters if setter.value != ""]

    async def _destroy(self, identifier: str) -> None:
        if identifier != self._credentials.session:
            with suppress(SqiFault, BadReply, NetworkError):
                await self._client(self.transport({}, timeout=1)).session(identifier).destroy()
