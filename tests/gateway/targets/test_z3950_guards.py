"""Answers on which libyaz, left to itself, ends the process."""

import pytest

from gateway.targets.z3950.association import Z3950Error
from gateway.targets.z3950.yaz import YazMissing, load_yaz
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
