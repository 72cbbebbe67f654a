"""A reader's search as its address states it, and the request that it makes."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

from multidict import MultiMapping

import plql
from gateway.accounts import Caller
from gateway.model.facets import FACET_TABLE, SUBJECT, Facet
from gateway.model.rewriting import AIDS, Aid
from gateway.model.search import ORDERS, Order, SearchError, SearchRequest, SnapshotGone
from gateway.refusal import Refusal
from gateway.translatable import N_
from mappings.rulebook import Rulebook


@dataclass(frozen=True, slots=True)
class AccessPoint:
    """One field of the advanced form."""

    concept: str
    label: str
    relation: str = "="
    is_typed: bool = False  # it takes words in the language `text`, not one of a list of values


# The advanced form, by parameter.
ACCESS_POINTS = {
    "title": AccessPoint("Title", N_("Title"), is_typed=True),
    "creator": AccessPoint("Creator", N_("Author"), is_typed=True),
    "keyword": AccessPoint("Subject", N_("Keyword"), is_typed=True),
    "contributor": AccessPoint("Contributor", N_("Contributor"), is_typed=True),
    "publisher": AccessPoint("Publisher", N_("Publisher"), is_typed=True),
    "written_in": AccessPoint("Language", N_("Language")),
    "from": AccessPoint("DatePublished", N_("From year"), ">="),
    "until": AccessPoint("DatePublished", N_("Until year"), "<="),
    "discipline": AccessPoint("Discipline", N_("Discipline"), is_typed=True),
    "competency": AccessPoint("Competency", N_("Competency"), is_typed=True),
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
# Typed text has no grouping, so words that are grouped for a boolean are tried as PLQL first.
_GROUPED = re.compile(r"(?i)\b(?:and|or|not)\s*\(|\)\s*(?:and|or|not)\b")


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
    off: tuple[Aid, ...] = ()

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
            off=tuple(aid for aid in AIDS if aid in query.getall("off", ())),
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
            *(("off", aid) for aid in self.off),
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
            concept = rulebook.concepts[point.concept]
            clauses.append(plql.Clause(text, concept.indexes[0], point.relation, typed=point.is_typed))
        return SearchRequest(
            query=plql.Query(plql.join("and", *clauses), typed.sort if typed else ()) if clauses else None,
            caller=caller,
            collections=frozenset(self.collections),
            filters=frozenset(self.filters),
            min_rating=self.min_rating,
            order=self.order,
            linked=True,
            off=frozenset(self.off),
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
        if _GROUPED.search(self.text):
            with suppress(plql.QuerySyntaxError):
                return plql.parse(self.text, "plql", limits)
        return plql.parse(self.text, plql.Language.TEXT, limits)

    def toggled(self, facet: Facet, value: str) -> "SearchForm":
        """With this filter added, or removed if it is in force. A subject takes the place of the one before."""
        if facet == SUBJECT and (facet, value) not in self.filters:
            return replace(
                self, filters=(*(each for each in self.filters if each[0] != facet), (facet, value))
            )
        others = tuple(chosen for chosen in self.filters if chosen != (facet, value))
        return replace(self, filters=others if others != self.filters else (*others, (facet, value)))

    def without_aid(self, aid: Aid) -> "SearchForm":
        return replace(self, off=tuple(each for each in AIDS if each == aid or each in self.off))

    def retyped(self, text: str) -> "SearchForm":
        """With other words. Only the thesaurus stays off, since the rest was asked for the words before."""
        return replace(self, text=text, off=tuple(aid for aid in self.off if aid == "thesaurus"))

    def without_field(self, name: str) -> "SearchForm":
        return replace(self, fields=tuple(field for field in self.fields if field[0] != name))

    def changed(self, **changes: object) -> "SearchForm":
        return replace(self, **changes)  # type: ignore[arg-type]

    def looser_texts(self) -> list[str]:
        """Queries that find more than the words typed: unquoted, and with each word left out."""
        words = [word for word in re.findall(r"\w+", self.text) if word.lower() not in _OPERATORS]
        # Words with no quotes have been searched one by one already.
        if (
            not self.is_plain
            or len(words) < 2
            or (" ".join(words) == self.text and "partial" not in self.off)
        ):
            return []
        shorter = [" ".join(words[:place] + words[place + 1 :]) for place in range(len(words))[::-1][:4]]
        return [text for text in dict.fromkeys([" ".join(words), *shorter]) if text != self.text]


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
