"""Answers on which libyaz, left to itself, ends the process."""

import asyncio

import pytest

import plql
from gateway.accounts import ANONYMOUS
from gateway.federation.catalogue import Catalogue
from gateway.model.search import SearchRequest
from gateway.protocols.z3950.errors import Z3950Error
from gateway.protocols.z3950.yaz import YazMissing, load_yaz
from gateway.search.engine import SearchEngine
from registry.descriptions import Z3950Description
from tests.fuzz.targets.z3950_answers import SEEDS, search

INIT_RESPONSE, SEARCH_RESPONSE = SEEDS[0][:22], SEEDS[0][22:]
PRESENT_RESPONSE = bytes.fromhex("b909 980100 990100 9b0100")


@pytest.fixture(autouse=True)
def libyaz():
    try:
        load_yaz()
    except YazMissing as missing:
        pytest.skip(str(missing))


@pytest.mark.parametrize(
    "answers", [INIT_RESPONSE * 2, SEARCH_RESPONSE, PRESENT_RESPONSE, INIT_RESPONSE + PRESENT_RESPONSE]
)
async def test_a_message_out_of_turn_fails_the_target_and_not_the_process(answers):
    with pytest.raises(Z3950Error, match="out of turn"):
        await search(answers)


async def test_a_record_that_names_no_syntax_is_unreadable():
    marc_syntax = bytes.fromhex("06072a8648ce13050a")
    found = await search(SEEDS[0].replace(marc_syntax, b"\x02" + marc_syntax[1:]))
    assert list(found.unreadable) == ["the record is neither MARC nor XML"]


async def test_an_answer_that_crashes_libyaz_costs_only_its_own_target(node, zebra_port):
    # A constructed string where the record's description belongs, which libyaz 5.34 decodes into a null pointer.
    crashing = bytes.fromhex(
        "b73e 970101 980101 990102 960101 9b0104 bc2d 302b a129 a127 2825 06082a8648ce13056d0a"
        "3f19 0000010002260001000000000001000226 00e084 3c2f64633e"
    )

    async def answer(reader, writer):
        for message in (INIT_RESPONSE, crashing):
            await reader.read(4096)
            writer.write(message)
        writer.close()

    async with await asyncio.start_server(answer, "127.0.0.1", 0) as server:
        for name, port in (("bad", server.sockets[0].getsockname()[1]), ("zebra", zebra_port)):
            description = Z3950Description(record_syntax="xml", element_set="dc", standard="dc")
            await node.part(Catalogue).add_target(name, f"z3950://127.0.0.1:{port}/Default", description)
        for word in ("control", "system"):
            page = await node.part(SearchEngine).page(
                SearchRequest(query=plql.parse(word), caller=ANONYMOUS), 0, 5
            )
            assert {each.name: each.status for each in page.outcomes} == {
                "bad": "failed",
                "zebra": "answered",
            }
            assert len(page.works) == 5
