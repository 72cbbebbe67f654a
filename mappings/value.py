"""One value of one concept."""

import msgspec


class Value(msgspec.Struct, frozen=True, gc=False, omit_defaults=True):
    """`text` is what a reader is shown. `normal` is what two values are compared by.

    | Kind of concept | `normal` |
    |---|---|
    | text | the text itself |
    | vocabulary | the term's key (`doctoralThesis`); outside the vocabulary, the folded text |
    | language | ISO 639-3 (`spa`) |
    | identifier | `doi:10.1/x`, `hdl:11336/1`, `isbn:978…`, `issn:…`, `url:host/path`, or the text |
    | date | `2008`, `2008-03`, `2008-03-19` or `2008-03-19T12:00:00Z` |
    | number | `4.5`, `12-16`, or `18-` for a range with no end |
    """

    text: str
    normal: str
    # ISO 639-3.
    language: str | None = None
    # The vocabulary, classification scheme or catalog that the value comes from.
    source: str | None = None
    # The value's identifier within `source`, such as a taxon's id.
    code: str | None = None
    # A contributor's role, or a relation's kind.
    role: str | None = None
    # The text of the value that this one belongs to: an affiliation's agent, a subtitle's title.
    owner: str | None = None
    derived: bool = False
    # Given by one of its collection's repairs. Unlike a derived value, it is written in every standard.
    repaired: bool = False

    @property
    def is_original(self) -> bool:
        """Whether the record itself states it."""
        return not (self.derived or self.repaired)
