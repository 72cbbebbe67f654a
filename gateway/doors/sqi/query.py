"""One query as a client put it: the statement, and the settings that held at that moment."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager

import msgspec

import plql
from gateway.accounts import Caller
from gateway.model.search import SearchError, SearchRequest
from gateway.node import Node
from sqi.faults import Fault, SqiFault


class SqiQuery(msgspec.Struct, frozen=True, kw_only=True):
    """It is stored with an asynchronous query, so that any worker can answer it."""

    statement: str
    language: plql.Language
    results_format: str
    size: int
    max_results: int = 0
    only_records: bool = False
    via: tuple[str, ...] = ()
    dialect: str = "cen"
    """A key of `sqi.dialects.DIALECTS`."""
    base_url: str = ""
    """The gateway's address as the client reached it, for links to works' pages."""

    def request(
        self, node: Node, caller: Caller, *, session: str | None = None, deadline: float | None = None
    ) -> SearchRequest:
        as_text = caller.reads_text if caller.name else node.settings.sqi.anonymous_text
        parse = plql.parse_as_text if as_text else plql.parse
        return SearchRequest(
            query=parse(self.statement, self.language, node.settings.query.limits),
            caller=caller,
            deadline=deadline,
            max_results=self.max_results or None,
            session=session,
            linked=True,
            via=self.via,
        )

    def cursor_name(self, door: str) -> str:
        named = f"{door} {self.language} {self.statement}"
        return hashlib.blake2b(named.encode(errors="replace"), digest_size=9).hexdigest()


def deadline_within(seconds: float) -> float:
    """The search's share of a client's duration. The rest is for writing the results and sending them."""
    return max(0.001, seconds - min(max(0.2 * seconds, 0.05), 1.0, 0.5 * seconds))


@contextmanager
def blaming_the_statement() -> Iterator[None]:
    """Turn an error in the query into SQI's `INVALID_QUERY_STATEMENT`."""
    try:
        yield
    except (plql.QueryError, SearchError) as error:
        raise SqiFault(Fault.INVALID_QUERY_STATEMENT, str(error)) from None
