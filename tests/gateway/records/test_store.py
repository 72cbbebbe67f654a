import asyncio

import pytest

from gateway.records import writing
from gateway.records.model import Applied, Incoming, RecordSelection, RecordState, SetAside, record_key
from gateway.records.store import RecordStore
from gateway.refusal import Refusal

A, B = record_key("c", "a"), record_key("c", "b")


def incoming(identifier, text="one"):
    return Incoming(identifier, f"<r>{text}</r>".encode(), "dc")


@pytest.fixture
async def node(make_node, database_url):
    return await make_node(store__url=database_url)


@pytest.fixture
def store(node):
    return node.part(RecordStore)


async def test_an_update_keeps_the_earlier_version_and_the_same_xml_makes_none(store):
    assert await store.put("c", [incoming("a"), incoming("b")]) == Applied(2, added=2)
    assert await store.put("c", [incoming("a", "two"), incoming("b")]) == Applied(3, updated=1, unchanged=1)

    assert [(await store.get(A, number)).xml for number in (1, 2, None)] == [
        b"<r>one</r>",
        b"<r>two</r>",
        b"<r>two</r>",
    ]
    assert [version.number for version in await store.versions(A)] == [1, 2]
    assert [await store.get(B, number) for number in (0, 2, 10**30)] == [None] * 3
    assert await store.get("no\0key") is None


async def test_the_log_lists_each_record_once_at_its_last_change(store):
    await store.put("c", [incoming("a"), incoming("b"), incoming("c")])
    await store.put("c", [incoming("a", "two")])
    await store.delete("c", ["b", "b", "never held"])

    log = [(r.identifier, r.sequence, r.first_sequence, r.state, r.xml) for r in await store.changes(3)]
    assert log == [("a", 4, 1, RecordState.LIVE, b"<r>two</r>"), ("b", 5, 2, RecordState.DELETED, b"")]
    assert (await store.count(), await store.last_sequence(), await store.sizes()) == (3, 5, {"c": 2})


async def test_a_record_that_comes_back_is_new_again_and_keeps_its_versions(store):
    await store.put("c", [incoming("a")])
    await store.delete("c", ["a"])
    assert not (await store.get(A, 1)).live

    assert await store.put("c", [incoming("a", "two")]) == Applied(3, added=1)
    assert ((await store.get(A)).first_sequence, (await store.get(A, 1)).xml) == (3, b"<r>one</r>")


async def test_a_take_down_outlasts_updates_deletion_and_withdrawal(store):
    await store.put("c", [incoming("a")])
    await store.take_down(A, "copyright")
    await store.put("c", [incoming("a", "two")])
    assert [(await store.get(A, number)).xml for number in (1, 2)] == [b"", b""]
    await store.delete("c", ["a"])
    await store.withdraw("c", "c")
    await store.put("c", [incoming("a", "three")])

    assert [(r.state, reason) for r, reason in await store.taken_down()] == [
        (RecordState.TAKEN_DOWN, "copyright")
    ]
    await store.restore(A)
    assert (await store.get(A)).xml == b"<r>three</r>"
    with pytest.raises(Refusal, match="no record"):
        await store.take_down(B, "unknown")


async def test_withdrawal_erases_every_version_and_leaves_deletions(store):
    many = [incoming(str(number)) for number in range(writing.BATCH + 5)]
    await store.put("c", [*many, incoming("a")])
    await store.put("c", [incoming("a", "two")])
    await store.put("other", [incoming("a")])

    assert (await store.withdraw("c", "c")).deleted == len(many) + 1
    assert await store.sizes() == {"other": 1}
    assert ((await store.get(A)).state, await store.get(A, 1)) == (RecordState.DELETED, None)
    assert (await store.withdraw("c", "c")) == Applied()


async def test_a_full_pass_removes_only_its_own_sources_unseen_records(node, store):
    def write(source, mark, *identifiers):
        batch = [incoming(identifier) for identifier in identifiers]
        return node.database.write(lambda db: writing.put_records(db, "c", batch, source, mark))

    await write("first", 1, "a", "b", "garbled")
    await write("second", 1, "z")
    await write("first", 2, "a")
    unreadable = [SetAside("garbled", "not XML", "<\0")]
    await node.database.write(lambda db: writing.set_records_aside(db, "c", unreadable, "first", 2))
    await store.delete_unmarked("c", "first", 2)

    assert {r.identifier for r in await store.changes() if r.live} == {"a", "garbled", "z"}
    assert await store.set_aside() == [("c", SetAside("garbled", "not XML", "<\ufffd"))]
    await write("first", 3, "garbled")
    assert await store.set_aside() == []


async def test_a_selection_is_inclusive_at_both_ends(store, monkeypatch):
    for moment, collection in ((10, "x"), (20, "y"), (30, "x"), (5, "y")):
        with monkeypatch.context() as patch:
            patch.setattr(writing.time, "time", lambda moment=moment: moment)
            await store.put(collection, [incoming(f"at {moment}")])

    async def listed(**selection):
        return [r.identifier for r in await store.changes(selection=RecordSelection(**selection))]

    # The clock went back for the last one, and the log's time did not.
    assert await listed(since=20, until=30) == ["at 20", "at 30", "at 5"]
    assert await listed(until=20, collections=frozenset("x")) == ["at 10"]
    assert await listed(since=31) == await listed(until=9) == await listed(collections=frozenset()) == []
    assert await store.earliest_change() == 10


async def test_writers_in_two_processes_leave_a_log_with_no_gap(node, store, make_node, database_url):
    other = (await make_node(store__url=database_url, store__data=node.settings.store.data)).part(RecordStore)
    writes = [each.put("c", [incoming(f"{n}-{id(each)}")]) for n in range(15) for each in (store, other)]
    await asyncio.gather(*writes)

    assert [record.sequence for record in await store.changes()] == list(range(1, 31))
    assert len(set(await asyncio.gather(store.extent(), other.extent()))) == 1
