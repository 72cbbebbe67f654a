"""Fits typed text to a target that cannot be sent all of its forms and labels.

A target with no `or` gets one request for each alternative, and a long question has too many. It is then sent
fewer labels, or none, or only the words as they were typed, which is far better than not being asked.
"""

from collections.abc import Callable
from dataclasses import replace

from mappings.query.abilities import Abilities
from mappings.query.binder import bind
from mappings.query.bound import BoundQuery
from mappings.query.conditions import EVERYTHING
from mappings.query.planner import plan
from mappings.query.plans import Plan
from mappings.query.typed import Term
from mappings.rulebook import Rulebook

# Each way to shorten a term, the mildest first, with what the target's account then says.
_SHORTENINGS: tuple[tuple[Callable[[Term], Term], str], ...] = (
    (
        lambda term: replace(term, labels=term.labels[:2]),
        "it could be sent only some of the thesaurus's labels",
    ),
    (lambda term: replace(term, labels=()), "it could not be sent the thesaurus's labels"),
    (
        lambda term: replace(term, labels=(), forms=(term.correction or term.forms[0],)),
        "it could be sent each word in one form only",
    ),
)


def fitted(bound: BoundQuery, abilities: Abilities, rulebook: Rulebook) -> tuple[BoundQuery, tuple[str, ...]]:
    """The fullest reading that the target can select records by, and what that loses."""
    if bound.source is None or "or" in abilities.operators or _selects(bound, abilities, rulebook):
        return bound, ()
    for shortened, lost in _SHORTENINGS:
        typed = tuple(
            replace(text, terms=tuple(shortened(term) if term.is_sought else term for term in text.terms))
            for text in bound.typed
        )
        leaner = replace(bound, condition=bind(bound.source, rulebook, typed=typed).condition)
        if _selects(leaner, abilities, rulebook):
            return leaner, (lost,)
    return bound, ()


def _selects(bound: BoundQuery, abilities: Abilities, rulebook: Rulebook) -> bool:
    """Whether the target would be sent something narrower than a request for all its records."""
    planned = plan(bound, abilities, rulebook)
    everything = plan(replace(bound, condition=EVERYTHING), abilities, rulebook)
    if not isinstance(planned, Plan):
        return not planned.may_hold_matches
    return not isinstance(everything, Plan) or planned.statements[0].text != everything.statements[0].text
