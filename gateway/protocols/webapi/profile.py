"""What a profile says of a service, section by section. docs/use/adding-a-service.md describes each key."""

from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, field

from gateway.protocols.webapi.templates import placeholders_in

Positive = Annotated[int, Meta(gt=0)]
# One path, or several of which the first that leads anywhere counts.
Paths = str | tuple[str, ...]
Parameters = dict[str, str | int | bool | list[str]]


def listed(given: Paths) -> tuple[str, ...]:
    """A key that takes one text or several, as several."""
    return (given,) if isinstance(given, str) else given


class Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True, eq=False):
    """A table of the profile. Sections are compared by identity, so that a profile can key a cache."""


class Request(Section, frozen=True):
    """What is sent. With a body or a form it is a POST."""

    path: str = ""
    parameters: Parameters = field(default_factory=dict)
    headers: dict[str, str] = field(default_factory=dict)
    body: str | dict[str, Any] | None = None
    form: Parameters | None = None
    # Where OAuth 2 client credentials are exchanged for a bearer token.
    token_path: str = ""
    token_scope: str = ""

    def placeholders(self) -> list[tuple[str, str]]:
        """The place and the name of each."""
        parts = ("path", "parameters", "headers", "body", "form")
        return [found for part in parts for found in placeholders_in(getattr(self, part), f"request.{part}")]


class Syntax(Section, frozen=True):
    """How a query is written. An empty operator or template is one that the service does not have."""

    and_: str = field(default=" ", name="and")
    or_: str = field(default="", name="or")
    not_: str = field(default="", name="not")
    group: str = ""
    word: str = "{}"
    phrase: str = ""
    escape: str = ""
    special: str = ""
    wildcards: bool = False
    keyword: str = "{term}"
    in_field: str = field(default="{field}:{term}", name="field")
    range: str = ""
    # The query that finds every record; None if there is none.
    everything: str | None = None
    any_word: bool = False
    longest: Positive | None = None


# What `query.syntax` starts from.
SYNTAXES: dict[str, dict[str, Any]] = {
    "words": {},
    "web": {"phrase": '"{}"', "not": " -"},
    "lucene": {
        "and": " AND ",
        "or": " OR ",
        "not": " AND NOT ",
        "group": "({})",
        "phrase": '"{}"',
        "escape": "\\",
        "range": "{field}:[{from} TO {to}]",
    },
}


class Searched(Section, frozen=True):
    """How a concept's values are spelt for the service."""

    values: dict[str, Paths] = field(default_factory=dict)
    converter: str = ""


class Field(Searched, frozen=True):
    """A concept that the query's text can name."""

    name: Paths = ()
    range: str = ""


class Filter(Searched, frozen=True):
    """A concept that has a placeholder of its own in the request."""

    join: str = ""
    repeat: bool = False


class Paging(Section, frozen=True):
    """How many hits come at once, how deep they go, and what leads to the next ones."""

    size: Positive = 20
    depth: Positive | None = None
    first: int | str | None = None
    next: Paths = ()


class Response(Section, frozen=True):
    """Where each thing lies in an answer."""

    hits: Paths
    total: Paths = ()
    error: Paths = ()
    warning: Paths = ()
    empty: Paths = ()
    # These three are about one hit.
    identifier: Paths = ()
    order: Paths = ()
    add: dict[str, str] = field(default_factory=dict)


class FacetCounts(Section, frozen=True):
    """Where the service's own counts for one facet lie."""

    at: str
    value: str = ""
    count: str = ""


class Rate(Section, frozen=True):
    """At most this many requests in any span of this many seconds."""

    requests: Positive
    seconds: Annotated[float, Meta(gt=0, le=366 * 86_400)] = 60


class Recognise(Section, frozen=True):
    """The signs that an address is this service's, and where its API then is."""

    hosts: Paths = ()
    address: str = ""
    page: Paths = ()
    link: str = ""
    at: Paths = ""


class Profile(Section, frozen=True):
    """One kind of service. `loading.read_profile` makes one, and has checked it."""

    standard: str
    request: Request
    response: Response
    label: str = ""
    query: Syntax = field(default_factory=Syntax)
    fields: dict[str, Field] = field(default_factory=dict)
    filters: dict[str, Filter] = field(default_factory=dict)
    paging: Paging = field(default_factory=Paging)
    facets: dict[str, FacetCounts] = field(default_factory=dict)
    rate: tuple[Rate, ...] = ()
    recognise: Recognise = field(default_factory=Recognise)


PagingStyle = Literal["offset", "page", "cursor", "link", "none"]


def paging_style(profile: Profile) -> PagingStyle:
    """The request's placeholders tell how the service pages."""
    used = {name for _place, name in profile.request.placeholders()}
    styles: tuple[PagingStyle, ...] = ("cursor", "offset", "page")
    return next((style for style in styles if style in used), "link" if profile.paging.next else "none")
