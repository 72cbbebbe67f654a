import asyncio
import time

import pytest
from sqlalchemy import select

from gateway.refusal import Refusal
from gateway.sessions import store
from gateway.sessions.store import MAX_CURSORS, Sessions
from gateway.store.tables.sessions import sessions


@pytest.fixture
def later(monkeypatch):
    """Moves the sessions' clock on by some seconds."""

    class Clock:
        ahead = 0

        def time(self):
            return time.time() + self.ahead

        def __call__(self, seconds):
            self.ahead += seconds

    monkeypatch.setattr(store, "time", clock := Clock())
    return clock


async def test_a_session_ends_after_its_idle_time_and_each_call_starts_that_again(
    make_node, database_url, later
):
    held = (await make_node(store__url=database_url, sqi__session_idle=1000)).part(Sessions)
    identifier = await held.open()
    for _ in range(3):
        later(950)
        assert await held.find(identifier)
    later(1100)
    assert await held.find(identifier) is None


async def test_settings_made_at_once_on_two_workers_are_all_kept(make_node, database_url, tmp_path):
    workers = [
        (await make_node(store__url=database_url, store__data=str(tmp_path))).part(Sessions) for _ in range(2)
    ]
    identifier = await workers[0].open()
    session = await workers[1].find(identifier)
    await asyncio.gather(*(workers[n % 2].change(session, **{f"s{n}": n}) for n in range(12)))
    assert (await workers[0].find(identifier)).settings == {f"s{n}": n for n in range(12)}


async def test_the_store_holds_no_identifier(node):
    identifier = await node.part(Sessions).open()
    assert identifier not in repr(await node.database.read(lambda db: db.execute(select(sessions)).all()))


async def test_revoking_an_account_ends_its_sessions_and_frees_its_fixed_identifier(make_node, database_url):
    node = await make_node(store__url=database_url)
    held = node.part(Sessions)
    await node.accounts.add("merlot", "client", fixed_session="ariadnekey")
    opened = await held.open(await node.accounts.by_name("merlot"))
    await held.change(await held.find("ariadnekey"), page_size=5)
    await node.accounts.revoke("merlot")
    assert (await held.find(opened), await held.find("ariadnekey")) == (None, None)
    await node.accounts.add("other", "client", fixed_session="ariadnekey")
    for _ in range(2):
        session = await held.find("ariadnekey")
        assert (session.caller.name, session.settings) == ("other", {})


async def test_the_limit_on_sessions_is_exact_and_anonymous_callers_cannot_lock_an_account_out(
    make_node, later
):
    node = await make_node(sqi__max_sessions=150)
    held = node.part(Sessions)
    opened = await asyncio.gather(*(held.open() for _ in range(400)), return_exceptions=True)
    assert [type(each) for each in opened] == [str] * 150 + [Refusal] * 250
    await node.accounts.add("lms", "client")
    assert await held.open(await node.accounts.by_name("lms"))
    later(2000)
    assert await held.open()


async def test_a_session_remembers_only_its_latest_cursors(node):
    held = node.part(Sessions)
    identifier = await held.open()
    session = await held.find(identifier)
    for number in range(MAX_CURSORS + 5):
        await held.move_cursor(session, str(number), 26)
    assert list((await held.find(identifier)).cursors) == [str(n) for n in range(5, MAX_CURSORS + 5)]
