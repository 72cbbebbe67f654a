"""Answers OAI-PMH 2.0's six verbs from any `OaiSource`. `routes` connects it to HTTP."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable, Mapping
from dataclasses import dataclass

from gateway.doors.oai import responses
from gateway.doors.oai.arguments import (
    OaiRequestError,
    Resumption,
    bad_token,
    read_arguments,
    read_selection,
    read_token,
    repeatable,
)
from gateway.doors.oai.responses import oai
from gateway.doors.oai.source import (
    ItemPage,
    MetadataFormat,
    OaiSelection,
    OaiSource,
    PublishedItem,
    UnknownPosition,
)
from mappings.safexml import Element

Arguments = Mapping[str, str]
# A verb reads its data on the event loop, and returns a function that builds the XML in a thread.
Body = Callable[[], Element]


@dataclass(frozen=True, slots=True)
class Provider:
    """Answers OAI-PMH requests from one source."""

    source: OaiSource
    base_url: str
    admin_email: str
    page_size: int

    async def answer(self, pairs: Iterable[tuple[str, str]]) -> bytes:
        """The XML response to a request's (name, value) pairs. Protocol errors are responses too."""
        # Harvesters use responseDate as their next `from`. Take it before reading, so that they miss no change.
        now = time.time()
        verbs: dict[str, Callable[[Arguments], Awaitable[Body]]] = {
            "Identify": self._identify,
            "ListMetadataFormats": self._list_formats,
            "ListSets": self._list_sets,
            "GetRecord": self._get_record,
            "ListIdentifiers": self._list_items,
            "ListRecords": self._list_items,
        }
        repeated: Arguments = {}
        try:
            arguments = read_arguments(pairs)
            repeated = repeatable(arguments)
            body = await verbs[arguments["verb"]](arguments)
            return await asyncio.to_thread(lambda: responses.envelope(self.base_url, repeated, body(), now))
        except OaiRequestError as error:
            repeated = {} if error.code == "badArgument" else repeated
            return responses.envelope(self.base_url, repeated, responses.error(error.code, str(error)), now)

    async def _identify(self, arguments: Arguments) -> Body:
        identity = await self.source.identity()
        return lambda: responses.identify(identity, self.base_url, self.admin_email)

    async def _list_formats(self, arguments: Arguments) -> Body:
        item = await self._item(arguments["identifier"]) if "identifier" in arguments else None
        offered = (each for each in self.source.formats() if item is None or responses.can_write(item, each))
        return lambda: oai.ListMetadataFormats(*map(responses.metadata_format, offered))

    async def _list_sets(self, arguments: Arguments) -> Body:
        token = arguments.get("resumptionToken")
        state = read_token(token) if token else Resumption("", OaiSelection())
        sets = sorted(await self.source.sets(), key=lambda described: described.spec)
        if not sets:
            raise _no_sets()
        rest = [described for described in sets if described.spec > (state.after or "")]
        if state.prefix or not rest:
            raise bad_token()
        page = rest[: self.page_size]
        after = page[-1].spec if len(rest) > len(page) else None
        ending = _ending(state, after, len(page), len(sets))
        return lambda: oai.ListSets(*map(responses.item_set, page), *ending)

    async def _get_record(self, arguments: Arguments) -> Body:
        item = await self._item(arguments["identifier"])
        wanted = self._format(arguments["metadataPrefix"])

        def write() -> Element:
            try:
                return oai.GetRecord(responses.record(item, wanted))
            except ValueError as problem:
                raise OaiRequestError("cannotDisseminateFormat", str(problem)) from None

        return write

    async def _list_items(self, arguments: Arguments) -> Body:
        if token := arguments.get("resumptionToken"):
            state = read_token(token)
            if all(offered.prefix != state.prefix for offered in self.source.formats()):
                raise bad_token()
        else:
            state = Resumption(arguments["metadataPrefix"], read_selection(arguments))
        wanted = self._format(state.prefix)
        page = await self._page(state)
        ending = _ending(state, page.resume_after, len(page.items), page.total)
        listed = responses.listed_record if arguments["verb"] == "ListRecords" else responses.listed_header
        return lambda: oai(arguments["verb"], *(listed(item, wanted) for item in page.items), *ending)

    async def _page(self, state: Resumption) -> ItemPage:
        try:
            page = await self.source.items(state.selection, state.after, self.page_size)
        except UnknownPosition:
            raise bad_token() from None
        if page.items:
            return page
        if state.selection.set_spec and not await self.source.sets():
            raise _no_sets()
        raise OaiRequestError("noRecordsMatch", "no record is in that set and range of dates")

    async def _item(self, identifier: str) -> PublishedItem:
        item = await self.source.item(identifier)
        if item is None:
            raise OaiRequestError("idDoesNotExist", "no item has that identifier")
        return item

    def _format(self, prefix: str) -> MetadataFormat:
        offered = {each.prefix: each for each in self.source.formats()}
        if prefix not in offered:
            raise OaiRequestError("cannotDisseminateFormat", f"the formats are {', '.join(offered)}")
        return offered[prefix]


def _no_sets() -> OaiRequestError:
    return OaiRequestError("noSetHierarchy", "this repository has no sets")


def _ending(state: Resumption, after: str | None, given: int, total: int | None) -> list[Element]:
    """The resumptionToken element, if any. A one-page list has none; the last of several pages has an empty one."""
    if after is None and state.after is None:
        return []
    token = Resumption(state.prefix, state.selection, after, state.cursor + given).token() if after else ""
    size = {"completeListSize": str(total)} if total else {}
    return [oai.resumptionToken(token, size, cursor=str(state.cursor))]
