"""What `doctor` checks at a service: that it does each thing that its profile says."""

from collections.abc import Iterator

import msgspec

from gateway.protocols.connector import Hit, Hits, TargetError
from gateway.protocols.probing.samples import ABSENT_WORD, same_record, warn_of_no_sample
from gateway.protocols.webapi.profile import paging_style
from gateway.protocols.webapi.trials import Trials
from mappings.concepts import Kind
from mappings.json_elements import original_json
from mappings.query import BoundQuery, Condition, Plan, plan
from mappings.query.conditions import Equals, Range, Words, all_of
from mappings.record import Record
from mappings.safexml import parse_xml
from plql import Boolean, Clause, Node

_ABSENT = Clause(ABSENT_WORD)
_MEND = "Correct {} in the profile, or take it out."
_ANY_WORD = "If the service finds records that have any one of the words, write any_word = true in [query]."


def unusable(trials: Trials, hits: Hits) -> str:
    """Why these hits show that the profile's rules do not fit the service; empty if they do."""
    if not hits.hits:
        return f"it counts {hits.total} hits, and no record can be read: {next(iter(hits.unreadable), 'it sends none')}"
    if not any(record.values("Title") for record in trials.records(hits)):
        return f"the rules of the standard {trials.profile.standard} find no title in its records{_keys(hits.hits[0])}"
    return ""


def _keys(hit: Hit) -> str:
    """A JSON record's keys show whether `response.hits` stops short of the records, or a rule is misspelt."""
    original = original_json(parse_xml(hit.xml)) if hit.xml else None
    keys = ", ".join(list(msgspec.json.decode(original))[:12])[:200] if original else ""
    return keys and f"; what response.hits leads to has the keys {keys}"


async def check_service(trials: Trials) -> None:
    """Raises `TargetError` if the service cannot be searched at all."""
    visit = trials.visit
    if await trials.finds(_ABSENT):
        visit.failed(
            "Searches", "a made-up word finds records", "Check the name of the parameter that has {query}."
        )
    else:
        visit.passed("Searches", "a made-up word finds nothing")
    if (sample := await trials.sample()) is None:
        return warn_of_no_sample(visit)
    query, hits = sample
    if problem := unusable(trials, hits):
        return visit.failed(
            "Records can be read", problem, "Compare response.hits and the rules' paths with the answer."
        )
    _check_records(trials, hits)
    await _check_pages(trials, query, hits)
    if word := await trials.word_in(query, hits):
        await _check_syntax(trials, word)
        await _check_concepts(trials, word)
    return None


def _check_records(trials: Trials, hits: Hits) -> None:
    visit, records = trials.visit, trials.records(hits)
    stated = {
        name: None for each in records for name, values in each.by_concept.items() if not values[0].derived
    }
    missing = {
        rule.concept: None
        for rule in visit.node.rulebook.standards[trials.profile.standard].rules
        if rule.reads and not any(record.values(rule.concept) for record in records)
    }
    lacking = f"; the rules found no {', '.join(missing)}" if missing else ""
    visit.passed("Records can be read", f"they have {', '.join(stated)}{lacking}")
    if not any(record.values("Identifier") for record in records):
        visit.warned(
            "Records have links",
            "none has an address",
            "Add a rule for Location, or build one in response.add.",
        )
    if trials.profile.response.total and hits.total is None:
        visit.warned("Counts", "the answer has no number at response.total", _MEND.format("response.total"))


async def _check_pages(trials: Trials, query: Node, both: Hits) -> None:
    visit, style = trials.visit, paging_style(trials.profile)
    if style == "none" or len(both.hits) < 2:
        return
    first = await trials.search(query, 1)
    if len(first.hits) == 1:
        second = await trials.search(query, 1, first) if not (first.last or first.capped) else None
        follows = second is not None and any(
            same_record(hit.element, both.hits[1].element) for hit in second.hits[:1]
        )
    elif first.last or first.capped or len(first.hits) == first.total:
        return
    else:
        # The service chooses its own page size, so all that can be seen is that the next page is another.
        second = await trials.search(query, 1, first)
        follows = bool(second.hits) and not any(
            same_record(second.hits[0].element, hit.element) for hit in first.hits
        )
    if follows:
        visit.passed("Pages", f"by {style}")
    else:
        visit.failed(
            "Pages",
            "the second page does not follow the first",
            f"Check paging.first, paging.next and the name of the {style}'s parameter.",
        )


def _syntax_trials(trials: Trials, word: Clause) -> Iterator[tuple[str, Node, bool]]:
    """The key of each part of the syntax, a query that uses it, and whether that should find records."""
    abilities = trials.writer.abilities
    if "and" in abilities.operators:
        yield "and", Boolean("and", (word, _ABSENT)), abilities.matches_any_term
    if "or" in abilities.operators:
        yield "or", Boolean("or", (_ABSENT, word)), True
    if "not" in abilities.operators:
        yield "not", Boolean("not", (word, _ABSENT)), True
        yield "not", Boolean("not", (word, word)), False
    if abilities.phrases:
        yield "phrase", Clause(f"{ABSENT_WORD} \\\" ') OR (educación: {word.term}"), False


async def _check_syntax(trials: Trials, word: Clause) -> None:
    problems: dict[str, str] = {}
    for key, query, expected in _syntax_trials(trials, word):
        wrong = (
            "its query finds nothing, and should" if expected else "its query finds records, and should not"
        )
        problems[key] = problems.get(key) or await _problem(trials, [query], expected, wrong)
    for key, problem in problems.items():
        advice = f"{_ANY_WORD} " if key == "and" and not trials.profile.query.any_word else ""
        _report(trials, f"Syntax of {key}", problem, advice + _MEND.format(f"query.{key}"))


async def _check_concepts(trials: Trials, word: Clause) -> None:
    """A record must be found by its own value of each concept that is sent as a field or a filter."""
    rulebook, abilities = trials.visit.node.rulebook, trials.writer.abilities
    records = trials.records(await trials.search(word, 10))
    for own in abilities.own_indexes:
        for condition in [each for record in records for each in _own_value(record, own.concept)][:1]:
            planned = plan(BoundQuery(all_of([Words(None, word.term), condition])), abilities, rulebook)
            if isinstance(planned, Plan):
                queries = [statement.query.root for statement in planned.statements]
                problem = await _problem(trials, queries, True, "a record is not found by its own value")
                place = f"{{{own.concept}}}" if own.filter else f"fields.{own.concept}"
                _report(trials, f"Searches by {own.concept}", problem, _MEND.format(place))


def _own_value(record: Record, name: str) -> Iterator[Condition]:
    concept = record.concepts[name]
    for value in record.values(name)[:1]:
        if span := concept.span(value.normal):
            yield Range(name, *span)
        elif concept.kind is Kind.TEXT:
            yield Words(name, max(value.text.split(), key=len))
        else:
            yield Equals(name, value.normal, value.text)


async def _problem(trials: Trials, queries: list[Node], expected: bool, wrong: str) -> str:
    try:
        return "" if any([await trials.finds(query) for query in queries]) == expected else wrong
    except TargetError as error:
        if error.kind == "resting":
            raise
        return str(error)


def _report(trials: Trials, name: str, problem: str, fix: str) -> None:
    if problem:
        trials.visit.failed(name, problem, fix)
    else:
        trials.visit.passed(name)
