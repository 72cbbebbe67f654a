"""Bounds on a query's size, which keep every later pass over its tree short and shallow."""

from dataclasses import dataclass

from plql.errors import QueryLimitError
from plql.tree import Clause, Query, walk


@dataclass(frozen=True, slots=True)
class Limits:
    """The most characters, levels of nesting, clauses and wildcards that a query may have."""

    length: int = 8192
    nesting: int = 32
    clauses: int = 256
    # An index builds an automaton for each masked word in each field, which costs as much as hundreds of plain words.
    wildcards: int = 32

    def check_length(self, text: str) -> None:
        if len(text) > self.length:
            raise QueryLimitError(
                "length", f"the query is {len(text):,} characters long, and the limit is {self.length:,}"
            )

    def check_nesting(self, depth: int) -> None:
        if depth > self.nesting:
            raise QueryLimitError("nesting", f"the query is nested more than {self.nesting} levels deep")

    def check_tree(self, query: Query) -> None:
        clauses, wildcards = len(query.sort), 0
        for node, depth in walk(query.root):
            self.check_nesting(depth)
            if isinstance(node, Clause):
                # `any` and `all` are a clause for each of their words.
                clauses += len(node.term.split()) if node.relation.lower().endswith(("any", "all")) else 1
                wildcards += sum(node.term[mask] != "^" for mask in node.masks)
        if clauses > self.clauses:
            raise QueryLimitError(
                "clauses", f"the query has {clauses:,} clauses, and the limit is {self.clauses:,}"
            )
        if wildcards > self.wildcards:
            raise QueryLimitError(
                "wildcards",
                f"the query has {wildcards:,} wildcards (* and ?), and the limit is {self.wildcards:,}",
            )


DEFAULT_LIMITS = Limits()
