"""A reader's search as its address states it, and the request that it makes."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from multidict import MultiMapping

import plql
from gateway.accounts import Caller
from gateway.model.facets import FACET_TABLE, Facet
from gateway.model.search import ORDERS, Order, SearchError, SearchRequest, SnapshotGone
from gateway.refusal import Refusal
from gateway.translatable import N_
from mappings.rulebook import Rulebook
from mappings.words import split


@dataclass(frozen=True, slots=True)
class AccessPoint:
    """One field of the advanced form."""

    concept: str
    label: str
    relation: str = "="


# The advanced form, by parameter.
ACCESS_POINTS = {
    "title": AccessPoint("Title", N_("Title")),
    "creator": AccessPoint("Creator", N_("Author")),
    "keyword": AccessPoint("Subject", N_("Keyword")),
    "contributor": AccessPoint("Contributor", N_("Contributor")),
    "publisher": AccessPoint("Publisher", N_("Publisher")),
    "written_in": AccessPoint("Language", N_("Language")),
    "from": AccessPoint("DatePublished", N_("From year"), ">="),
    "until": AccessPoint("DatePublished", N_("Until year"), "<="),
    "discipline": AccessPoint("Discipline", N_("Discipline")),
    "competency": AccessPoint("Competency", N_("Competency")),
    "type": AccessPoint("TypeResource", N_("Type")),
    "level": AccessPoint("Context", N_("Educational level")),
    "role": AccessPoint("Role", N_("Intended for")),
    "age": AccessPoint("AgeRange", N_("Age")),
    "licence": AccessPoint("Licence", N_("Licence")),
    "cost": AccessPoint("Cost", N_("Cost")),
    "version": AccessPoint("Edition", N_("Version")),
    "form": AccessPoint("ManifestationName", N_("Available as")),
    "package": AccessPoint("ManifestationParameter", N_("Package or media type")),
}

# Text that names a field is meant as a query, so its mistakes are reported instead of searched for.
_FIELDED = re.compile(r"[A-Za-z]{2}\.[A-Za-z][\w.]*\s*(?:[=<>(]|exact\b)")
_OPERATORS = ("and", "or", "not")
_PLAIN_QUOTES = str.maketrans("“”«»", '""""')


@dataclass(frozen=True, slots=True)
class SearchForm:
    """The whole state of a reader's search. `read` takes it from an address, and `parameters` gives it back."""

    text: str = ""
    language: str = ""
    fields: tuple[tuple[str, str], ...] = ()
    filters: tuple[tuple[Facet, str], ...] = ()
    collections: tuple[str, ...] = ()
    min_rating: int | None = None
    order: Order | None = None

    @classmethod
    def read(cls, query: MultiMapping[str]) -> "SearchForm":
        rating = query.get("min_rating", "")
        return cls(
            text=query.get("q", "").strip(),
            language=query.get("language", "").strip(),
            fields=tuple((name, text) for name in ACCESS_POINTS if (text := query.get(name, "").strip())),
            filters=tuple(dict.fromkeys(read_filter(text) for text in query.getall("filter", ()) if text)),
            collections=tuple(dict.fromkeys(filter(None, query.getall("collection", ())))),
            min_rating=int(rating) if rating in ("1", "2", "3", "4", "5") else None,
            order=next((order for order in ORDERS if order == query.get("sort")), None),
        )

    @property
    def parameters(self) -> list[tuple[str, str]]:
        optional = {"language": self.language, "min_rating": self.min_rating, "sort": self.order}
        return [
            ("q", self.text),
            *self.fields,
            *(("filter", f"{facet}:{value}") for facet, value in self.filters),
            *(("collection", name) for name in self.collections),
            *((name, str(value)) for name, value in optional.items() if value),
        ]

    @property
    def is_plain(self) -> bool:
        return not (self.language or _FIELDED.search(self.text))

    @property
    def is_empty(self) -> bool:
        """Whether it asks for everything."""
        return not (self.text or self.fields or self.filters or self.collections or self.min_rating)

    def request(self, caller: Caller, rulebook: Rulebook, limits: plql.Limits) -> SearchRequest:
        self._check_years()
        typed = self._typed(limits)
        clauses = [typed.root] if typed else []
        for name, text in self.fields:
            point = ACCESS_POINTS[name]
            limits.check_length(text)
            clauses.append(plql.Clause(text, rulebook.concepts[point.concept].indexes[0], point.relation))
        return SearchRequest(
            query=plql.Query(plql.join("and", *clauses), typed.sort if typed else ()) if clauses else None,
            caller=caller,
            collections=frozenset(self.collections),
            filters=frozenset(self.filters),
            min_rating=self.min_rating,
            order=self.order,
            linked=True,
        )

    def _check_years(self) -> None:
        first, last = (dict(self.fields).get(name, "")[:4] for name in ("from", "until"))
        if first.isdecimal() and last.isdecimal() and int(first) > int(last):
            raise Refusal(400, N_("“From year” is later than “Until year”, so nothing can match. Swap them."))

    def _typed(self, limits: plql.Limits) -> plql.Query | None:
        if not self.text:
            return None
        if not self.is_plain:
            return plql.parse(self.text, self.language or "plql", limits)
        try:
            # An equals sign among plain words belongs to a formula, not to a clause.
            query = plql.parse(re.sub("[=<>]", " ", self.text.translate(_PLAIN_QUOTES)), "plql", limits)
        except plql.QuerySyntaxError:
            words = [word for word in split(self.text) if word not in _OPERATORS] or [self.text]
            query = plql.Query(plql.join("and", *map(plql.Clause, words)))
            limits.check_tree(query)
        return query

    def toggled(self, facet: Facet, value: str) -> "SearchForm":
        """With this filter added, or removed if it is in force."""
        others = tuple(chosen for chosen in self.filters if chosen != (facet, value))
        return replace(self, filters=others if others != self.filters else (*others, (facet, value)))

    def without_field(self, name: str) -> "SearchForm":
        return replace(self, fields=tuple(field for field in self.fields if field[0] != name))

    def changed(self, **changes: object) -> "SearchForm":
        return replace(self, **changes)  # type: ignore[arg-type]

    def looser_texts(self) -> list[str]:
        """Queries that find more than the words typed: unquoted, any one word, and each word left out."""
        words = [word for word in re.findall(r"\w+", self.text) if word.lower() not in _OPERATORS]
        if not self.is_plain or len(words) < 2:
            return []
        shorter = [" ".join(words[:place] + words[place + 1 :]) for place in range(len(words))[::-1][:4]]
        looser = dict.fromkeys([" ".join(words), *shorter, " or ".join(words)])
        return [text for text in looser if text != self.text]


def read_filter(text: str) -> tuple[Facet, str]:
    """A facet and its value, from `facet:value`."""
    name, _, value = text.partition(":")
    for facet in FACET_TABLE:
        if facet == name and value:
            return facet, value
    raise Refusal(
        400, f"A filter is written facet:value, with one of these facets: {', '.join(FACET_TABLE)}."
    )


@contextmanager
def refusing_bad_queries() -> Iterator[None]:
    """Turns a mistake in a query into a `Refusal`."""
    try:
        yield
    except SnapshotGone as error:
        raise Refusal(410, str(error)) from None
    except (plql.QueryError, SearchError) as error:
        raise Refusal(400, str(error)) from None
