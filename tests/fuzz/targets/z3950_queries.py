"""A CQL query as PQF, which libyaz must be able to read. The first byte chooses the character set."""

from contextlib import suppress
from ctypes import c_char_p, c_void_p

from gateway.protocols.z3950.charsets import CharsetError
from gateway.protocols.z3950.connector import abilities_of
from gateway.protocols.z3950.pqf import USE_ATTRIBUTES, render_pqf
from gateway.protocols.z3950.yaz import YazMissing, load_yaz
from mappings.query import Plan, bind, plan
from mappings.rulebook import load_rulebook
from plql import QueryError, parse
from registry.descriptions import Z3950Description

_CHARSETS = ("utf-8", "marc8", "iso5426", "iso5428", "danmarc", "latin-1", "shift_jis", "gbk")
_ABILITIES = abilities_of(Z3950Description(use_attributes=(*USE_ATTRIBUTES.values(), 1016)))
SEEDS = [
    b'\x00dc.title = "a \\"b\\" \\\\ @and" or (c not dc.creator any "d e")',
    "\x01dc.subject = niño and dc.date > 2001-02-03".encode(),
    '\x06dc.title exact "表 ソ" and dc.language = ja'.encode(),
]


def _is_pqf(text: bytes) -> bool:
    yaz = load_yaz()
    yaz.ZOOM_query_create.restype = c_void_p
    query = c_void_p(yaz.ZOOM_query_create())
    try:
        return b"\0" not in text and yaz.ZOOM_query_prefix(query, c_char_p(text)) == 0
    finally:
        yaz.ZOOM_query_destroy(query)


def run(data: bytes) -> None:
    rulebook = load_rulebook()
    try:
        bound = bind(parse(data[1:].decode(errors="replace"), "cql"), rulebook)
    except QueryError:
        return
    planned = plan(bound, _ABILITIES, rulebook)
    for statement in planned.statements if isinstance(planned, Plan) else ():
        with suppress(CharsetError, YazMissing):
            assert _is_pqf(render_pqf(statement.query.root, _CHARSETS[data[0] % len(_CHARSETS)]))
