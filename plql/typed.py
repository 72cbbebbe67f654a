"""The language `text`: words as a person types them into a search box.

Its whole syntax is quotes around a phrase, `-` or `not` before what to exclude, and `or` between alternatives.
Anything else is a word, so no text is a syntax error. The text stays whole in one clause, marked `typed`,
because what its words mean depends on their language: `mappings.query.reading` reads them.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from plql.errors import NotExpressibleError, QuerySyntaxError
from plql.limits import Limits
from plql.plain import plain
from plql.tree import ALL_RECORDS, Boolean, Clause, Node, Query, Selector, join, walk

_QUOTES = '"“”„«»'
# A dash excludes only at the start of a word, and not before a digit: `e-learning` and `-5` are words.
_PIECE = re.compile(
    rf"(?P<dash>(?<![^\s(])[-–−](?=[^\W\d]|[{_QUOTES}]))?"
    rf"(?:[{_QUOTES}](?P<phrase>[^{_QUOTES}]*)[{_QUOTES}]|(?P<word>[^\s{_QUOTES}()]+))"
)
_LETTER = re.compile(r"[^\W_]")
_OPERATORS = ("and", "or", "not")


class Piece(NamedTuple):
    """A phrase in quotes, or a run of characters with no space in it. `start` is its offset in the text."""

    text: str
    start: int
    quoted: bool
    dashed: bool

    @property
    def operator(self) -> str | None:
        """The operator that this piece spells. Where it has nothing to work on, it is a word after all."""
        word = self.text.lower()
        return word if word in _OPERATORS and not (self.quoted or self.dashed) else None


def pieces(text: str) -> Iterator[Piece]:
    """The text's pieces in order, without those that are only punctuation."""
    for found in _PIECE.finditer(text):
        name = "word" if found["phrase"] is None else "phrase"
        if _LETTER.search(found[name]):
            yield Piece(found[name], found.start(name), name == "phrase", bool(found["dash"]))


def parse(text: str, limits: Limits) -> Query:
    """The whole text as one typed clause."""
    if not text.strip():
        raise QuerySyntaxError("text", text, 0, "expected a word to search for")
    return Query(Clause(text.strip(), typed=True))


def render(query: Query) -> str:
    """A typed clause as it was typed, or plain keywords as quoted words."""
    root = query.root
    if isinstance(root, Clause) and root.typed and root.index is None and not query.sort:
        return root.term
    return _written(plain(spelt_out(query), "text"))


def _written(node: Node) -> str:
    if isinstance(node, Boolean) and node.operator == "and":
        return " ".join(map(_written, node.operands))
    if isinstance(node, Boolean) and node.operator == "or":
        return " or ".join(map(_quoted, node.operands))
    if isinstance(node, Boolean):
        kept, *excluded = node.operands
        dashed = [f"-{_quoted(each)}" for each in excluded]
        return " ".join(dashed if kept == ALL_RECORDS else [_written(kept), *dashed])
    return _quoted(node)


def _quoted(node: Node) -> str:
    if not isinstance(node, Clause) or node.index is not None or node.masks:
        raise NotExpressibleError("text can say only plain keywords, alternatives to one, and exclusions")
    return '"{}"'.format(re.sub(f"[{_QUOTES}]", " ", node.term))


def with_typed_replaced(node: Node, replacement: Callable[[Clause], Node]) -> Node:
    """The tree with `replacement(clause)` in place of each typed clause, taken in reading order."""
    if isinstance(node, Boolean):
        return replace(node, operands=tuple(with_typed_replaced(each, replacement) for each in node.operands))
    if isinstance(node, Selector):
        return node
    return replacement(node) if node.typed else node


def spelt_out(query: Query) -> Query:
    """The query with its typed text as ordinary clauses, each word required just as it was typed."""
    if not any(isinstance(node, Clause) and node.typed for node, _depth in walk(query.root)):
        return query
    return replace(query, root=with_typed_replaced(query.root, _as_clauses))


def _as_clauses(typed: Clause) -> Node:
    wanted: list[list[Node]] = []
    excluded: list[Node] = []
    operator = None
    for piece in pieces(typed.term):
        clause = Clause(piece.text, typed.index)
        if piece.dashed or (operator == "not" and not piece.operator):
            excluded.append(clause)
        elif operator == "or" and wanted and not piece.operator:
            wanted[-1].append(clause)
        elif not piece.operator:
            wanted.append([clause])
        operator = piece.operator
    if not (wanted or excluded):
        return Clause(typed.term, typed.index)
    kept = join("and", *(join("or", *each) for each in wanted)) if wanted else ALL_RECORDS
    return join("not", kept, *excluded)


def keywords_as_text(query: Query) -> Query | None:
    """Keywords and other clauses joined by `and`, with the keywords as one typed text. None for any other query."""
    nodes = [node for node, _depth in walk(query.root)]
    if any(not isinstance(node, Clause) and getattr(node, "operator", None) != "and" for node in nodes):
        return None
    clauses = [node for node in nodes if isinstance(node, Clause)]
    text = " ".join(each.term for each in clauses if each.index is None)
    fielded = [each for each in clauses if each.index is not None]
    return replace(query, root=join("and", Clause(text, typed=True), *fielded)) if text.strip() else None
