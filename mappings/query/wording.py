"""A condition in words, for the explanation of a search."""

import math
from collections.abc import Iterator

from mappings.concepts import Kind
from mappings.query.conditions import (
    And,
    AtPath,
    Condition,
    Equals,
    Exact,
    NodeText,
    Not,
    Or,
    Ordered,
    Pattern,
    Range,
    ValueTest,
    Words,
)
from mappings.query.operands import moments
from mappings.rulebook import Rulebook


def describe(condition: Condition, rulebook: Rulebook) -> str:
    def part(operand: Condition) -> str:
        text = describe(operand, rulebook)
        return f"({text})" if isinstance(operand, And | Or) else text

    match condition:
        case And(operands):
            return " and ".join(map(part, operands)) or "every record"
        case Or(operands):
            return " or ".join(map(part, operands)) or "no record"
        case Not(operand):
            return f"not ({describe(operand, rulebook)})"
        case AtPath(condition=NodeText() as text):
            return f"{condition.typed} {describe(text, rulebook)}".strip()
        case AtPath():
            return f"{condition.typed}.({describe(condition.condition, rulebook)})"
        case NodeText():
            return f'{condition.relation} "{condition.text}"'
    language = f" in the language {condition.language}" if condition.language else ""
    source = f' from "{condition.source}"' if condition.source else ""
    return f"{condition.concept or 'any text'}{language}{source} {_predicate(condition, rulebook)}"


def _predicate(test: ValueTest, rulebook: Rulebook) -> str:
    match test:
        case Words():
            return f'has "{test.text}"'
        case Pattern():
            return f'has "{" ".join(test.words)}"'
        case Exact():
            return f'is exactly "{test.text}"'
        case Equals():
            return f'is "{test.key}"'
        case Ordered():
            return f'{test.relation} "{test.text}"'
        case Range():
            ends = _dates(test) if rulebook.concepts[test.concept].kind is Kind.DATE else _numbers(test)
            return f"is {' '.join(ends)}"


def _dates(test: Range) -> Iterator[str]:
    for when, word, whole_day in zip(
        moments(test), ("from", "until"), ("T00:00:00", "T23:59:59"), strict=True
    ):
        if when:
            yield f"{word} {when.isoformat().removesuffix('+00:00').removesuffix(whole_day)}"


def _numbers(test: Range) -> Iterator[str]:
    for end, inclusive, exclusive in ((test.low, "from", "above"), (test.high, "up to", "below")):
        if math.isfinite(end):
            yield f"{inclusive if float(f'{end:g}') == end else exclusive} {end:g}"
