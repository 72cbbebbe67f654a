import asyncio

import pytest

from gateway.harvest.storing import Arrived, PageWriter
from gateway.protocols.oai.responses import HarvestError
from gateway.records.batch import HarvestBatch
from gateway.records.model import Incoming, SetAside
from tests.mappings.samples import RULEBOOK


def page(checkpoint, identifiers, xml=b"<dc/>", set_aside=()):
    latest = {identifier: Incoming(identifier, xml, "dc") for identifier in identifiers}
    return Arrived(HarvestBatch(RULEBOOK, 2**30, latest, list(set_aside)), checkpoint, None)


async def write_slowly(pages, writes, failing=None):
    """The first write lasts until every page has been offered, or the writer takes no more."""
    free = asyncio.Event()

    async def store(arrived):
        await free.wait()
        if arrived.checkpoint == failing:
            raise HarvestError("lost")
        writes.append((arrived.checkpoint, len(arrived.intake.latest)))

    async def offer():
        for each in pages:
            await writer.add(each)
            await asyncio.sleep(0)
        await writer.finish()

    writer = PageWriter(store)
    offering = asyncio.create_task(offer())
    for _ in range(10 * len(pages)):
        await asyncio.sleep(0)
    free.set()
    await offering


async def test_pages_that_arrive_during_a_write_share_the_next_with_the_last_checkpoint():
    writes = []
    await write_slowly([page(b"1", "a"), page(b"2", "bc"), page(b"3", "d"), page(b"4", "ef")], writes)
    assert writes == [(b"1", 1), (b"4", 5)]


@pytest.mark.parametrize(
    "third",
    [
        pytest.param(page(b"3", "b"), id="another version of a waiting record"),
        pytest.param(page(b"3", "c", set_aside=[SetAside("b", "broken")]), id="a record set aside"),
        pytest.param(page(b"3", "c", xml=bytes(2**20)), id="too many bytes"),
        pytest.param(page(b"3", map(str, range(1000))), id="too many records"),
    ],
)
async def test_a_page_that_cannot_share_a_write_follows_in_its_own(third):
    writes = []
    await write_slowly([page(b"1", "a"), page(b"2", "b"), third], writes)
    assert [checkpoint for checkpoint, _ in writes] == [b"1", b"2", b"3"]


@pytest.mark.parametrize("later", ["b", "bc", "bbb"])
async def test_no_checkpoint_is_stored_past_a_write_that_failed(later):
    writes = []
    with pytest.raises(HarvestError, match="lost"):
        await write_slowly([page(b"1", "a"), *(page(b"later", each) for each in later)], writes, failing=b"1")
    assert writes == []
