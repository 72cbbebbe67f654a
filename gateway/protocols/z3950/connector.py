"""Z39.50 targets, searched with Bib-1 attributes, that send MARC or XML records."""

import asyncio
from contextlib import suppress
from functools import lru_cache, partial

from gateway.model.members import RegisteredTarget
from gateway.node import Node
from gateway.protocols.connector import Fetch, Hit, Hits, TargetError
from gateway.protocols.z3950.association import Association
from gateway.protocols.z3950.charsets import CharsetError, record_xml
from gateway.protocols.z3950.endpoint import Endpoint, associate
from gateway.protocols.z3950.errors import Bib1Diagnostic, ConnectionLost, Diagnosed, YazRestarted, Z3950Error
from gateway.protocols.z3950.pqf import ANY, DATE, USE_ATTRIBUTES, USUAL_ATTRIBUTES, render_pqf
from gateway.protocols.z3950.yaz import YazMissing
from mappings.query import Abilities, Statement
from mappings.safexml import XmlError, parse_repairing
from plql import Language
from registry.descriptions import Z3950Description

Found = tuple[int, list[bytes | Bib1Diagnostic]]
_Place = tuple[RegisteredTarget, str]

# libyaz's own codes for a message that it could not decode, or did not expect.
_GARBLED = (10003, 10004, 10006)


@lru_cache(maxsize=256)
def abilities_of(description: Z3950Description) -> Abilities:
    """Planned as CQL, whose tree a Type-1 query mirrors. Few catalogues match a whole field, so `exact` is ours."""
    answered = description.use_attributes or USUAL_ATTRIBUTES
    return Abilities.of(
        Language.CQL,
        description.standard,
        indexes=frozenset(index for index, use in USE_ATTRIBUTES.items() if use in answered),
        relations=frozenset({"=", "<", "<=", ">", ">="} if DATE in answered else {"="}),
        keywords=ANY in answered,
        masks=False,
    )


def description_of(target: RegisteredTarget) -> Z3950Description:
    assert isinstance(target.description, Z3950Description)
    return target.description


def hits_of(found: Found) -> Hits:
    """A search's count and records as `Hits`."""
    total, records = found
    hits, unreadable = [], []
    for record in records:
        if isinstance(record, Bib1Diagnostic):
            unreadable.append(str(record))
        elif not record:
            unreadable.append("the record is neither MARC nor XML")
        else:
            try:
                hits.append(Hit(parse_repairing(record).root))
            except XmlError as error:
                unreadable.append(str(error))
    return Hits(hits, total, unreadable)


class Z3950Connector:
    """The `Connector` for Z39.50 targets."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._idle: dict[_Place, dict[Association, asyncio.TimerHandle]] = {}

    def abilities(self, target: RegisteredTarget) -> Abilities:
        return abilities_of(description_of(target))

    def wording(self, statement: Statement) -> str:
        """The query as an explanation shows it."""
        return render_pqf(statement.query.root, "utf-8").decode()

    async def fetch(self, fetch: Fetch) -> Hits:
        try:
            with suppress(YazRestarted):
                return hits_of(await self._search(fetch))
            return hits_of(await self._search(fetch))
        except (Z3950Error, YazMissing) as error:
            message = fetch.target.credentials.hidden_in(str(error))
            if isinstance(error, ConnectionLost | YazMissing):
                raise TargetError("unreachable", message) from None
            diagnosed = isinstance(error, Diagnosed) and error.diagnostic.code not in _GARBLED
            refused = diagnosed or isinstance(error, CharsetError)
            raise TargetError("refused" if refused else "garbled", message) from None

    async def aclose(self) -> None:
        for place in list(self._idle):
            while association := self._take(place):
                association.close()

    async def _search(self, fetch: Fetch) -> Found:
        target, place = fetch.target, (fetch.target, fetch.location)
        description = description_of(target)
        pqf = render_pqf(fetch.statement.query.root, description.query_charset)
        count = min(fetch.count, self._node.settings.z3950.records_per_request)
        read = partial(record_xml, charset=description.record_charset)
        while True:
            kept = self._take(place)
            association = kept or await associate(
                self._node,
                Endpoint.parse(fetch.location),
                description,
                target.credentials,
                trusted=target.trusted,
            )
            try:
                found = await association.search(pqf, fetch.start, count, read)
            except BaseException as error:
                association.close()
                # A server may end an idle association at any time.
                if not (kept and isinstance(error, ConnectionLost)):
                    raise
            else:
                self._keep(place, association)
                return found

    def _keep(self, place: _Place, association: Association) -> None:
        def expire() -> None:
            self._forget(place, association)
            association.close()

        timer = asyncio.get_running_loop().call_later(self._node.settings.z3950.idle_seconds, expire)
        self._idle.setdefault(place, {})[association] = timer

    def _take(self, place: _Place) -> Association | None:
        association = next(reversed(self._idle.get(place, {})), None)
        if association:
            self._forget(place, association)
        return association

    def _forget(self, place: _Place, association: Association) -> None:
        self._idle[place].pop(association).cancel()
        if not self._idle[place]:
            del self._idle[place]
