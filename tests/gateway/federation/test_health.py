import time

import pytest

from gateway.federation.health import Health
from gateway.federation.members import RegisteredTarget
from registry.descriptions import SruDescription


@pytest.fixture
def clock(monkeypatch):
    class Clock:
        now = time.time()

        def time(self):
            return self.now

    monkeypatch.setattr("gateway.federation.health.time", moved := Clock())
    return moved


def fail(health, clock, times=1):
    for _ in range(times):
        clock.now += 0.01
        health.record("t", "http://a", 0.001, "refused")


async def test_a_failing_target_is_left_alone_then_tried_once_with_ever_longer_pauses(node, clock):
    health = node.part(Health)
    fail(health, clock, 4)
    assert health.admits("t")
    for pause in (30, 60, 120):
        fail(health, clock)
        clock.now += pause - 1
        assert not health.admits("t")
        clock.now += 2
        assert [health.admits("t"), health.admits("t")] == [True, False]
    health.record("t", "http://a", 0.1)
    assert [health.admits("t"), health.admits("t")] == [True, True]


async def test_searches_that_fail_together_are_one_outage(node, clock):
    health = node.part(Health)
    for _ in range(200):
        health.record("t", "http://a", 10.0, "timed out")
    clock.now += 31
    assert health.admits("t")


async def test_the_location_that_failed_goes_last_until_it_is_forgiven(node, clock):
    health, target = node.part(Health), RegisteredTarget("t", "t", ("http://a", "http://b"), SruDescription())
    fail(health, clock)
    assert health.locations(target) == ("http://b", "http://a")
    clock.now += 1801
    assert health.locations(target) == ("http://a", "http://b")


async def test_workers_add_up_their_figures_and_share_their_verdicts(
    make_node, database_url, tmp_path, clock
):
    clock.now -= clock.now % 3600
    one, two = [
        (await make_node(store__data=str(tmp_path), store__url=database_url)).part(Health) for _ in "12"
    ]
    two.record("t", "http://a", 0.3)
    one.record("t", "http://a", 0.1)
    fail(one, clock, 5)
    await one.share()
    (hour,) = await two.history("t")
    assert (hour.answers, hour.failures, hour.latency) == (2, 5, pytest.approx(0.2))
    assert not two.admits("t")
    assert (await two.standings())["t"].status == "suspended"
    clock.now += 1
    await two.forgive("t")
    await one.share()
    assert one.admits("t")
