"""What the planner may ask of a service, and its queries written in that service's syntax.

A user's words stay text: only plain letters and digits go bare, and anything else is quoted or left out.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from gateway.protocols.webapi.profile import Field, Filter, Profile, Searched, listed
from gateway.protocols.webapi.templates import Value, fill
from mappings.concepts import Kind
from mappings.query import Abilities
from mappings.query.abilities import OwnIndex
from mappings.rulebook import Rulebook
from plql import ALL_RECORDS, Boolean, Clause, Language, Node, Query

_OPERATOR_WORDS = frozenset({"AND", "OR", "NOT", "TO", "NEAR", "ANDNOT"})
_WORD = re.compile(r"[^\W_]+")
# The ends of a range that is open. No record's date lies outside them.
_FIRST_YEAR, _LAST_YEAR = 100, 2999


class QueryWriter:
    """Writes the planner's queries for one profile. In those, a clause's index is a concept's name."""

    def __init__(self, profile: Profile, rulebook: Rulebook) -> None:
        self._profile, self._syntax = profile, profile.query
        used = {name for _place, name in profile.request.placeholders()}
        concepts = {name.partition(".")[0] for name in used} & rulebook.concepts.keys()
        self._filters = {name: profile.filters.get(name, Filter()) for name in sorted(concepts)}
        # A lone end stays out of the request when it is open, but not one that shares a text with the other end.
        places = profile.request.placeholders()
        self._paired = {
            name[:-5]
            for place, name in places
            if name.endswith(".from") and (place, f"{name[:-5]}.to") in places
        }
        self.abilities = self._abilities(used, rulebook)

    def _abilities(self, used: set[str], rulebook: Rulebook) -> Abilities:
        syntax, own = self._syntax, []
        for name, field in self._profile.fields.items():
            ranges = rulebook.concepts[name].kind is Kind.DATE and bool(field.range or syntax.range)
            own.append(_own_index(name, field, (">=", "<") if ranges else ()))
        for name, each in self._filters.items():
            ends = [relation for relation, end in ((">=", "from"), ("<", "to")) if f"{name}.{end}" in used]
            own.append(_own_index(name, each, tuple(ends)))
        # An empty query may list everything, but nothing can be excluded from it.
        operators = {"and": syntax.and_, "or": syntax.or_, "not": syntax.not_ and syntax.everything != ""}
        return Abilities.of(
            Language.LUCENE,
            self._profile.standard,
            operators=frozenset(name for name, offered in operators.items() if offered),
            indexes=frozenset(),
            phrases=bool(syntax.phrase),
            masks=syntax.wildcards,
            match_all=None if syntax.everything is None else "*:*",
            matches_any_term=syntax.any_word,
            own_indexes=tuple(own),
            groups=bool(syntax.group),
            write=self.explain,
        )

    def explain(self, query: Query) -> str:
        """The query's text and its filters in one line, for the account of a search."""
        values = self.values(query)
        filters = [
            f"{name}={value}"
            for name, value in values.items()
            if name != "query" and not name.endswith(".term")
        ]
        text = str(values.get("query", "")) or "everything"
        return f"{text} [{'; '.join(filters)}]" if filters else text

    def values(self, query: Query) -> dict[str, Value]:
        """What the query gives the request's placeholders: `query`, and those of its filters."""
        filters: dict[str, list[Clause]] = {}
        texts = []
        for part in _conjuncts(query.root):
            clauses = part.operands if isinstance(part, Boolean) and part.operator == "or" else (part,)
            if isinstance(clauses[0], Clause) and clauses[0].index in self._filters:
                filters.setdefault(clauses[0].index, []).extend(
                    each for each in clauses if isinstance(each, Clause)
                )
            else:
                texts.append(part)
        text = self._text(
            Boolean("and", tuple(texts)) if len(texts) > 1 else texts[0] if texts else ALL_RECORDS
        )
        values: dict[str, Value] = {"query": text} if text else {}
        for name, chosen in filters.items():
            values.update(self._filter_values(name, chosen))
        return values

    def _filter_values(self, name: str, clauses: list[Clause]) -> Iterator[tuple[str, Value]]:
        if name in self._paired:
            yield from ((f"{name}.{end}", year) for end, year in _years(None).items())
        for clause in clauses:
            if clause.relation != "=":
                end = "from" if clause.relation == ">=" else "to"
                yield f"{name}.{end}", _years(clause)[end]
        if wanted := [clause for clause in clauses if clause.relation == "="]:
            each = self._filters[name]
            for key, texts in (
                (name, [clause.term for clause in wanted]),
                (f"{name}.term", list(map(self._term, wanted))),
            ):
                yield key, texts if each.repeat else each.join.join(texts)

    def _text(self, node: Node) -> str:
        syntax = self._syntax
        if isinstance(node, Clause):
            return (syntax.everything or "") if node == ALL_RECORDS else self._clause(node)
        assert isinstance(node, Boolean), "a selector is never planned for a service"
        operator = {"and": syntax.and_, "or": syntax.or_, "not": syntax.not_}[node.operator]
        return operator.join(
            self._grouped(self._text(each)) if isinstance(each, Boolean) else self._text(each)
            for each in node.operands
        )

    def _grouped(self, text: str) -> str:
        return (self._syntax.group or "{}").replace("{}", text, 1)

    def _clause(self, clause: Clause) -> str:
        syntax = self._syntax
        if clause.index is None:
            return fill(syntax.keyword, {"term": self._term(clause)})[0]
        field = self._profile.fields[clause.index]
        template = syntax.in_field if clause.relation == "=" else field.range or syntax.range
        values = {"term": self._term(clause)} if clause.relation == "=" else _years(clause)
        texts = [fill(template, {"field": name, **values})[0] for name in listed(field.name)]
        return self._grouped(syntax.or_.join(texts)) if len(texts) > 1 else texts[0]

    def _term(self, clause: Clause) -> str:
        syntax, term = self._syntax, clause.term
        # The planner sends wildcards only in a single word, and a phrase only where the service has them.
        if clause.masks or _WORD.fullmatch(term):
            return syntax.word.replace("{}", term.lower() if term in _OPERATOR_WORDS else term, 1)
        template = syntax.phrase or syntax.word
        if template == "{}":
            return " ".join(_without_punctuation(term).lower().split())
        before, _, after = template.partition("{}")
        special = {*before[-1:], *after[:1], *syntax.special, *syntax.escape, "\\"}
        safe = (
            (syntax.escape + each if syntax.escape else " ") if each in special else each for each in term
        )
        return before + " ".join("".join(safe).split()) + after


def _without_punctuation(text: str) -> str:
    """Letters, digits and the marks that many scripts write their vowels with stay. No syntax uses those."""
    return "".join(each if each.isalnum() or not each.isascii() else " " for each in text)


def _own_index(concept: str, searched: Searched, relations: tuple[str, ...]) -> OwnIndex:
    values = tuple((key, listed(spellings)) for key, spellings in searched.values.items())
    many = isinstance(searched, Filter) and bool(searched.join or searched.repeat)
    own = OwnIndex(
        concept, (concept,), frozenset({"=", *relations}), values=values, converter=searched.converter
    )
    return own if isinstance(searched, Field) else replace(own, filter="any" if many else "one")


def _conjuncts(node: Node) -> tuple[Node, ...]:
    return node.operands if isinstance(node, Boolean) and node.operator == "and" else (node,)


def _years(clause: Clause | None) -> dict[str, str]:
    """Both ends of a range, inclusive. The planner gives a range as `>= year` and `< year`."""
    first = int(clause.term) if clause and clause.relation == ">=" else _FIRST_YEAR
    last = int(clause.term) - 1 if clause and clause.relation == "<" else _LAST_YEAR
    return {"from": f"{first:04}", "to": f"{last:04}"}
