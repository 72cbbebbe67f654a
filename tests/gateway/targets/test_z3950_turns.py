import pytest

from gateway.targets.z3950.association import Z3950Error
from gateway.targets.z3950.yaz import YazMissing, load_yaz
from tests.fuzz.targets.z3950_answers import SEEDS, search

INIT_RESPONSE, SEARCH_RESPONSE = SEEDS[0][:22], SEEDS[0][22:]
PRESENT_RESPONSE = bytes.fromhex("b909 980100 990100 9b0100")


@pytest.mark.parametrize(
    "answers", [INIT_RESPONSE * 2, SEARCH_RESPONSE, PRESENT_RESPONSE, INIT_RESPONSE + PRESENT_RESPONSE]
)
async def test_a_message_out_of_turn_fails_the_target_and_not_the_process(answers):
    try:
        load_yaz()
    except YazMissing as missing:
        pytest.skip(str(missing))
    with pytest.raises(Z3950Error, match="out of turn"):
        await search(answers)
