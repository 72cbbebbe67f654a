"""Counts that wait in memory survive a database that refuses their write, and are stored once."""

from contextlib import contextmanager
from datetime import date

import pytest

from gateway.federation.health import Health
from gateway.model.outcomes import Answered
from gateway.search.usage import Usage
from gateway.store.database import StoreUnavailable


@contextmanager
def outage(node, meanwhile):
    """Writes fail. `meanwhile` runs while one is waiting for the database."""

    async def write(*_work, **_options):
        meanwhile()
        raise StoreUnavailable("database is locked")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(node.database, "write", write)
        yield


async def test_usage_keeps_the_searches_from_before_and_during_an_outage(make_node, database_url):
    node = await make_node(store__url=database_url)
    usage = node.part(Usage)

    def search():
        usage.record([Answered(name="library", fetched=7, seconds=0.5)])

    search()
    with outage(node, search), pytest.raises(StoreUnavailable):
        await usage.daily(date.min, date.max)

    days = await usage.daily(date.min, date.max)
    assert [sum(getattr(day, name) for day in days) for name in ("searches", "records", "seconds")] == [
        2,
        14,
        1,
    ]


async def test_health_keeps_the_calls_from_before_and_during_an_outage(make_node, database_url):
    node = await make_node(store__url=database_url)
    health = node.part(Health)

    def call():
        health.record("library", "http://library.example", 0.5)
        health.record("library", "http://library.example", 0.1, "refused")

    call()
    with outage(node, call), pytest.raises(StoreUnavailable):
        await health.share()

    hours = await health.history("library")
    assert [sum(getattr(hour, name) for hour in hours) for name in ("answers", "failures", "seconds")] == [
        2,
        2,
        1,
    ]
