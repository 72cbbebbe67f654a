import time

import pytest

from gateway.federation.health import Health
from gateway.model.members import RegisteredTarget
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


@pytest.fixture
async def workers(make_node, tmp_path, clock):
    """Two, which both know that the target is up."""
    pair = [(await make_node(store__data=str(tmp_path))).part(Health) for _ in "12"]
    for health in pair:
        clock.now += 0.01
        health.record("t", "http://a", 0.1)
        await health.share_if_due()
    return pair


async def answers_known_to(health):
    return sum(hour.answers for hour in await health.history("t"))


async def test_a_routine_answer_is_stored_within_ten_seconds(workers, clock):
    one, two = workers
    one.record("t", "http://a", 0.1)
    await one.share_if_due()
    assert await answers_known_to(two) == 2
    clock.now += 10
    await one.share_if_due()
    assert await answers_known_to(two) == 3


@pytest.mark.parametrize("recovers_at", [0, 1], ids=["the same worker", "one that had not heard"])
async def test_an_outage_and_its_end_do_not_wait(workers, clock, recovers_at):
    one, two = workers
    fail(one, clock, 5)
    await one.share_if_due()
    if recovers_at == 0:
        await two.share_if_due()
        assert not two.admits("t")
    clock.now += 1
    workers[recovers_at].record("t", "http://a", 0.1)
    for health in (one, two, two, one):
        await health.share_if_due()
    assert [one.admits("t"), two.admits("t")] == [True, True]
