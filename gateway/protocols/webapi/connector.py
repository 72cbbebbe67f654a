"""Searches a JSON or feed API, as its profile describes it."""

from functools import lru_cache, partial

from gateway.model.members import RegisteredTarget
from gateway.node import Node
from gateway.protocols.connector import Fetch, Hits, TargetError
from gateway.protocols.webapi.loading import ProfileError, Profiles
from gateway.protocols.webapi.profile import Profile
from gateway.protocols.webapi.service import Service, Waiting
from gateway.protocols.webapi.syntax import QueryWriter
from mappings.query import Abilities
from plql import Language
from registry.descriptions import WebApiDescription

# A request waits for its turn under a rate limit for this share of the time left, and for this long at most.
_PATIENT_SHARE, _LONGEST_WAIT = 0.3, 2.0
# Hits that are checked here may be few among many, and each request counts against the service's rate limit.
_CHECKED_AT_ONCE = 50
# An entry whose profile cannot be used is still planned for, so that its fetch can report the cause.
_UNKNOWN = Abilities.of(Language.LUCENE, "dc")


class WebApiConnector:
    """The `Connector` for every service that a profile describes."""

    def __init__(self, node: Node) -> None:
        self._node, self._profiles = node, node.part(Profiles)
        self._writer = lru_cache(maxsize=1024)(partial(QueryWriter, rulebook=node.rulebook))
        self._service = lru_cache(maxsize=4096)(self._new_service)

    def abilities(self, target: RegisteredTarget) -> Abilities:
        try:
            return self._writer(self._profile(target)).abilities
        except TargetError:
            return _UNKNOWN

    async def fetch(self, fetch: Fetch) -> Hits:
        service, statement = self._service(fetch.target, fetch.location), fetch.statement
        count = fetch.count if statement.check is None else max(fetch.count, _CHECKED_AT_ONCE)
        return await service.search(
            self._writer(service.profile).values(statement.query),
            count,
            Waiting(min(fetch.timeout * _PATIENT_SHARE, _LONGEST_WAIT), fetch.timeout),
            start=fetch.start,
            resume=fetch.resume,
            headers=fetch.headers,
            with_facets=not fetch.start and statement.check is None,
        )

    def _profile(self, target: RegisteredTarget) -> Profile:
        assert isinstance(target.description, WebApiDescription)
        try:
            return self._profiles.of(target.description)
        except ProfileError as error:
            raise TargetError("refused", f"its profile cannot be used: {error}") from None

    def _new_service(self, target: RegisteredTarget, location: str) -> Service:
        send = partial(self._node.http.request, trusted=target.trusted)
        return Service(self._node, self._profile(target), location, target.credentials, send)
