"""Plans a query for one kind of target: the narrowest statements that lose no match, and what is left to check."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from operator import itemgetter

from mappings.query.abilities import Abilities
from mappings.query.bound import BoundQuery, SortBy
from mappings.query.conditions import EVERYTHING, Condition, Not, all_of, conjuncts
from mappings.query.context_sets import SORT_KEYS
from mappings.query.drafting import Drafter
from mappings.query.drafts import MAX_LENGTH, Draft, Formula, both, length, operands
from mappings.query.own_indexes import as_filters, in_own_names
from mappings.query.places import Places, places_of
from mappings.query.plans import Plan, Statement, Unasked
from mappings.query.wording import describe
from mappings.rulebook import Rulebook
from plql import Boolean, Language, Modifier, Node, Query, SortKey, render

# A target with no `or` gets one statement for each alternative. It gets more only if nothing else would do.
MAX_STATEMENTS = 8
MAX_STATEMENTS_AT_NEED = 32

_SORTED_BY = {
    "Date": SortBy.DATE,
    "DatePublished": SortBy.DATE,
    "Title": SortBy.TITLE,
    "Creator": SortBy.CREATOR,
}
_GUESSED = "a value could be sent only in its usual spellings, so a record that holds it otherwise is missed"


def plan(bound: BoundQuery, abilities: Abilities, rulebook: Rulebook) -> Plan | Unasked:
    """What to send to a target with these abilities, or why it should not be asked."""
    for drafter in _drafters(abilities, places_of(rulebook)):
        formulas, unchecked = _narrowest(bound.condition, drafter, abilities)
        if formulas != [True]:
            break
    nodes = [drafter.everything if formula is True else formula for formula in formulas]
    lost = tuple(drafter.lost)
    if None in nodes:
        reason = (
            f"no {abilities.language} statement that it can run covers: {describe(bound.condition, rulebook)}"
        )
        return Unasked(reason, True)
    if not nodes:
        reason = f"its {abilities.standard} records cannot hold: {describe(bound.condition, rulebook)}"
        return Unasked("; ".join(lost) or reason, bool(lost))
    any_term = abilities.matches_any_term and any(isinstance(node, Boolean) for node in nodes)
    check = bound.condition if any_term else all_of(unchecked)
    sort = _sort_keys(bound, abilities) if len(nodes) == 1 else ()
    queries = [Query(in_own_names(node, abilities), sort) for node in nodes if isinstance(node, Node)]
    return Plan(
        tuple(
            Statement(
                abilities.write(query) if abilities.write else render(query, abilities.language),
                abilities.language,
                query,
                None if check == EVERYTHING else check,
            )
            for query in queries
        ),
        tuple(describe(part, rulebook) for part in conjuncts(check)),
        lost,
        bool(sort),
    )


def _drafters(abilities: Abilities, places: Places) -> Iterator[Drafter]:
    """The ways to draft a query, best first. The next is tried only if one leaves every record to be fetched."""
    yield Drafter(abilities, places)
    if abilities.relations:
        # Keywords are far shorter than paths, and need no alternatives.
        yield Drafter(replace(abilities, relations=frozenset()), places)
    if not abilities.match_all:
        for each in (abilities, replace(abilities, few_spellings=True)):
            guesser = Drafter(each, places, guessing=True)
            guesser.lost[_GUESSED] = None
            yield guesser


def _narrowest(
    condition: Condition, drafter: Drafter, abilities: Abilities
) -> tuple[list[Formula], list[Condition]]:
    """The alternatives to send, of which there are none if nothing can match, and the parts to check."""
    drafts, filters = _without_filters(drafter.conjoined(conjuncts(condition)), drafter, abilities)
    alternatives, unchecked = _statements(_shortened(drafts), drafter, abilities)
    if filters and (drafter.everything or True not in alternatives):
        alternatives = [both([alternative, *filters]) for alternative in alternatives]
    return alternatives, unchecked


def _without_filters(
    drafts: list[tuple[Condition, Draft]], drafter: Drafter, abilities: Abilities
) -> tuple[list[tuple[Condition, Draft]], list[Formula]]:
    """Set apart what goes in the target's filters. A part that they cannot take is drafted again without them."""
    kept: list[tuple[Condition, Draft]] = []
    filters: list[Formula] = []
    for part, draft in drafts:
        if apart := as_filters(draft.formula, filters, abilities):
            kept.append((part, replace(draft, formula=apart[0])))
            filters += apart[1]
        else:
            kept.append((part, drafter.without_filters.draft(part)))
    return kept, filters


def _statements(
    drafts: list[tuple[Condition, Draft]], drafter: Drafter, abilities: Abilities
) -> tuple[list[Formula], list[Condition]]:
    formula = drafter.joined(drafts)
    # With nothing left to exclude from, no negation is sent after all.
    unchecked = [
        part for part, draft in drafts if not draft.exact or (formula is True and length(draft.formula))
    ]
    if formula is False:
        return [], []
    if formula is True or drafter.runs(formula):
        return [formula], unchecked
    for most in (MAX_STATEMENTS, MAX_STATEMENTS_AT_NEED):
        alternatives, dropped = _alternatives(formula, most, abilities)
        if alternatives != [True]:
            break
    if dropped:
        unchecked = [
            part for part, draft in drafts if not (draft.exact and _always_sent(draft.formula, alternatives))
        ]
    return alternatives, unchecked


def _shortened(drafts: list[tuple[Condition, Draft]]) -> list[tuple[Condition, Draft]]:
    """Leave out the longest parts, until the rest fit in one statement."""
    room, kept = MAX_LENGTH, set()
    for needed, part in sorted(((length(draft.formula), part) for part, draft in drafts), key=itemgetter(0)):
        if (room := room - needed) >= 0:
            kept.add(part)
    return [
        (part, draft if part in kept else Draft(not isinstance(part, Not), False)) for part, draft in drafts
    ]


def _always_sent(formula: Formula, alternatives: list[Formula]) -> bool:
    return isinstance(formula, Node) and all(
        set(operands(formula, "and")) <= set(operands(alternative, "and")) for alternative in alternatives
    )


def _alternatives(formula: Formula, most: int, abilities: Abilities) -> tuple[list[Formula], bool]:
    """At most `most` formulas that the target can run and that together cover this one, and if any is broader."""
    if not isinstance(formula, Boolean):
        return [formula], False
    if formula.operator == "not":
        bases, dropped = _alternatives(formula.operands[0], most, abilities)
        kept: list[Formula] = [
            Boolean("not", (base, *formula.operands[1:])) if isinstance(base, Node) else base
            for base in bases
        ]
        return kept, dropped
    parts = [_alternatives(operand, most, abilities) for operand in formula.operands]
    dropped = any(broader for _each, broader in parts)
    if formula.operator == "or":
        found = list(dict.fromkeys(each for alternatives, _broader in parts for each in alternatives))
        return ([True], True) if True in found or len(found) > most else (found, dropped)
    found = [True]
    for alternatives in sorted((each for each, _broader in parts), key=len):
        if len(found) * len(alternatives) > most or ("and" not in abilities.operators and found != [True]):
            return found, True
        found = list(dict.fromkeys(both(pair) for pair in product(found, alternatives)))
    return found, dropped


def _sort_keys(bound: BoundQuery, abilities: Abilities) -> tuple[SortKey, ...]:
    """The query's sort keys in the target's names, if it has every one."""
    offered = {name.lower(): name for name in abilities.sort_indexes}
    own = {_SORTED_BY.get(each.concept): each.names[0] for each in abilities.own_indexes if each.sortable}
    keys = []
    for sort in bound.sort:
        names = next(names for usual, names in SORT_KEYS.items() if usual.by is sort.by)
        name = next((offered[name.lower()] for name in names if name.lower() in offered), None)
        name = name or own.get(sort.by)
        if name is None or abilities.language not in (Language.CQL, Language.XCQL):
            return ()
        keys.append(SortKey(name, (Modifier("sort.descending" if sort.descending else "sort.ascending"),)))
    return tuple(keys)
