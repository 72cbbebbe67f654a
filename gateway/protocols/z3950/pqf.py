"""A planned query as a Type-1 query with Bib-1 attributes, in YAZ's prefix notation (PQF)."""

import re

from gateway.protocols.z3950.charsets import encode_term
from plql.tree import Boolean, Clause, Node

ANY, DATE = 1016, 31
# The CQL index that the planner names, and the use attribute that answers it.
USE_ATTRIBUTES = {
    "dc.title": 4,
    "dc.creator": 1003,
    "dc.subject": 21,
    "dc.description": 62,
    "dc.publisher": 1018,
    "dc.date": DATE,
    "dc.language": 54,
}
# What the Bath profile's lowest level asks of every library catalogue.
USUAL_ATTRIBUTES = (4, 21, 1003, ANY)

_RELATIONS = {"<": 1, "<=": 2, ">=": 4, ">": 5}
_PHRASE = b"@attr 4=1 "


def render_pqf(node: Node, charset: str) -> bytes:
    """The query in YAZ's prefix notation, with its terms in this character set."""
    if isinstance(node, Clause):
        return _clause(node, charset)
    assert isinstance(node, Boolean), "a Z39.50 target's abilities offer no selectors"
    operators = f"@{node.operator} ".encode() * (len(node.operands) - 1)
    return operators + b" ".join(render_pqf(operand, charset) for operand in node.operands)


def _clause(clause: Clause, charset: str) -> bytes:
    use = USE_ATTRIBUTES.get((clause.index or "").lower(), ANY)
    term, relation = clause.term, clause.relation
    if use == DATE and len(term) > 4:
        # Catalogues hold years, and a year lies on both sides of any day in it.
        term, relation = term[:4], {"<": "<=", ">": ">="}.get(relation, relation)
    attributes = b"@attr 1=%d " % use
    if relation in _RELATIONS:
        attributes += b"@attr 2=%d " % _RELATIONS[relation]
    if len(term.split()) > 1:
        attributes += _PHRASE
    return attributes + _quoted(encode_term(" ".join(term.replace("\0", " ").split()), charset))


def _quoted(term: bytes) -> bytes:
    """Escaped as bytes, since in Shift JIS or GBK the second half of a character may be a backslash.

    libyaz takes a leading `@` for an operator even inside quotes.
    """
    return b'"' + re.sub(rb'[\\"@]', rb"\\\g<0>", term) + b'"'
