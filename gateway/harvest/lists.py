"""Reads the lists of a checkpoint page by page, through dead, repeated and endless resumption tokens."""

from collections.abc import AsyncGenerator, Callable
from dataclasses import dataclass, field

from gateway.harvest.checkpoint import Checkpoint
from gateway.protocols.oai.client import OaiClient, Rejected
from gateway.protocols.oai.datestamps import Granularity, read_datestamp
from gateway.protocols.oai.responses import BadResponse, HarvestError, OaiError, Response, page_of
from gateway.records.batch import HarvestBatch
from mappings.rulebook import Rulebook

MAX_EMPTY_PAGES = 1000
# Harvests that may fail on one token before it is given up, as a dead one can look like a server error.
MAX_TOKEN_FAILURES = 2


@dataclass(frozen=True, slots=True)
class _Page:
    intake: HarvestBatch
    datestamps: list[int | None] = field(default_factory=list)
    token: str | None = None
    listed: int | None = None
    fingerprint: int = 0
    repairs: tuple[str, ...] = ()


class ListReader:
    """Fetches the pages that a checkpoint still lacks. `note` is told of each repair and restart."""

    def __init__(
        self, client: OaiClient, rulebook: Rulebook, checkpoint: Checkpoint, note: Callable[[str], None]
    ) -> None:
        self._client, self._rulebook, self._checkpoint, self._note = client, rulebook, checkpoint, note
        self._seen: set[int] = set()
        self._empty_pages = 0

    async def pages(self) -> AsyncGenerator[HarvestBatch, None]:
        """When a page is yielded, the checkpoint stands just after it."""
        checkpoint = self._checkpoint
        if checkpoint.position.token_is_reused or checkpoint.position.failures >= MAX_TOKEN_FAILURES:
            self._restart("the stored resumption token cannot be used")
        while checkpoint.windows:
            if checkpoint.position.token is None:
                self._seen.clear()
            if page := await self._next_page():
                checkpoint.advance(page.datestamps, page.token, page.listed)
                for repair in page.repairs:
                    self._note(f"repaired: {repair}")
                yield page.intake

    async def _next_page(self) -> _Page | None:
        """None means that the checkpoint has changed, and should be asked again."""
        position = self._checkpoint.position
        arguments = {"resumptionToken": position.token} if position.token else self._first_arguments()
        try:
            page = await self._client.ask("ListRecords", self._read, arguments, once=position.token_is_reused)
        except OaiError as error:
            return self._after_refusal(error, arguments)
        except (Rejected, BadResponse) as error:
            if position.token and (position.token_is_reused or isinstance(error, Rejected)):
                self._restart(str(error))
                return None
            position.failures += bool(position.token)
            raise
        return self._unless_looping(page)

    def _after_refusal(self, error: OaiError, arguments: dict[str, str]) -> _Page | None:
        checkpoint, position = self._checkpoint, self._checkpoint.position
        if error.code == "noRecordsMatch":
            # Some end a list with this error, and some say it of a dead token.
            if position.received >= (position.listed or 0):
                return _Page(self._intake())
            self._restart(f"it ended after {position.received:,} of {position.listed:,} records")
        elif position.token:
            self._restart(str(error))
        elif error.code == "badArgument" and "T" in arguments.get("from", "") + arguments.get("until", ""):
            self._note("it refuses times in seconds although Identify offers them, so days are used")
            checkpoint.granularity = Granularity.DAY
        else:
            raise error
        return None

    def _unless_looping(self, page: _Page) -> _Page:
        position = self._checkpoint.position
        self._empty_pages = 0 if page.datestamps else self._empty_pages + 1
        if page.token is None or (
            page.fingerprint not in self._seen and self._empty_pages <= MAX_EMPTY_PAGES
        ):
            self._seen.add(page.fingerprint)
            return page
        if position.listed is not None and position.received >= position.listed:
            self._note("its last page has a resumption token, which leads back to a page already read")
            return _Page(self._intake())
        received = position.received
        self._checkpoint.restart()
        raise HarvestError(f"its resumption tokens lead to nothing new after {received:,} records")

    def _restart(self, cause: str) -> None:
        self._note(f"a list broke off and was taken up again: {cause}")
        if not self._checkpoint.restart():
            raise HarvestError(f"the list keeps breaking off: {cause}")

    def _first_arguments(self) -> dict[str, str]:
        window, granularity = self._checkpoint.windows[0], self._checkpoint.granularity
        arguments = {
            "metadataPrefix": self._checkpoint.prefix,
            "set": window.set_spec,
            "from": None if window.since is None else granularity.write(window.since),
            "until": None if window.until is None else granularity.write(window.until),
        }
        return {name: value for name, value in arguments.items() if value}

    def _intake(self) -> HarvestBatch:
        return HarvestBatch(self._rulebook, self._client.settings.record_bytes)

    def _read(self, response: Response) -> _Page:
        page, intake = page_of(response), self._intake()
        intake.set_aside += page.broken
        for item in page.items:
            intake.take(item, self._client.locations[0])
        datestamps = [read_datestamp(item.datestamp) for item in page.items] + [None] * len(page.broken)
        headers = (*((item.identifier, item.datestamp) for item in page.items), *page.broken)
        return _Page(intake, datestamps, page.token, page.listed, hash(headers or page.token), page.repairs)
