"""A target's queue, on a clock that the test moves."""

import asyncio
import random
from types import SimpleNamespace

import pytest

from gateway.protocols.connector import TargetError
from gateway.search import target_queue
from gateway.search.target_queue import TargetQueue, Turn


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=100.0)
    monkeypatch.setattr(target_queue, "monotonic", lambda: clock.now)
    return clock


class Request:
    """Holds its place until `answer` is set."""

    def __init__(self, queue, caller="", until=1e9):
        self.turn, self.answer = Turn(caller), asyncio.Event()
        self.task = asyncio.create_task(self._send(queue, until))

    async def _send(self, queue, until):
        async with queue.place(self.turn, until):
            await self.answer.wait()

    @property
    def is_open(self):
        return self.turn.sent_at is not None and not self.task.done()


async def settled():
    for _ in range(5):
        await asyncio.sleep(0)


async def answer(request, clock, after):
    await settled()
    clock.now += after
    request.answer.set()
    await settled()


async def test_callers_take_turns(clock):
    queue = TargetQueue(1, patience=5)
    requests = [Request(queue, caller) for caller in "aaaabbc"]
    await settled()
    order = ""
    for _ in requests:
        [request] = [each for each in requests if each.is_open]
        order += request.turn.caller
        await answer(request, clock, 0)
    assert order == "aabcaba"


@pytest.mark.parametrize("seed", range(10))
async def test_no_place_is_lost_or_given_twice_whenever_requests_are_cancelled(clock, seed):
    chance, queue, requests = random.Random(seed), TargetQueue(3, patience=5), []
    for _ in range(100):
        requests += [Request(queue, chance.choice("abc")) for _ in range(chance.randrange(4))]
        for request in chance.sample(requests, min(len(requests), 2)):
            chance.choice([request.answer.set, request.task.cancel])()
            await asyncio.sleep(0)
        await settled()
        requests = [each for each in requests if not each.task.done()]
        await eventually_still(requests)
        assert sum(each.is_open for each in requests) == min(sum(not r.task.done() for r in requests), 3)
    for request in requests:
        request.task.cancel()


async def eventually_still(requests):
    """A freed place may pass through every request that was answered while it waited."""
    for _ in requests:
        await asyncio.sleep(0)


@pytest.mark.parametrize(
    ("usual", "queued", "at_target", "held_up"),
    [
        (1, 9.5, 0.5, True),
        (7, 4, 6, True),  # it would have been answered, had it not queued
        (1, 0.1, 4, False),  # the target had time enough
        (1, 0.1, 0.4, False),  # the deadline was too short anyway
        (1, 9, 6, False),  # the target has stopped answering
    ],
)
async def test_the_queue_is_blamed_only_if_it_took_the_time(clock, usual, queued, at_target, held_up):
    queue = TargetQueue(1, patience=8 if usual > 5 else 5)
    for _ in range(2):
        await answer(Request(queue), clock, usual)
    ahead, late = Request(queue), Request(queue)
    await answer(ahead, clock, queued)
    clock.now += at_target
    assert late.is_open and late.turn.was_held_up == held_up
    late.task.cancel()


async def test_a_request_with_no_time_left_for_an_answer_passes_its_place_on(clock):
    queue = TargetQueue(1, patience=5)
    ahead, hopeless, hopeful = Request(queue), Request(queue, until=101.5), Request(queue, until=103)
    await answer(ahead, clock, 1)
    with pytest.raises(TargetError, match="busy here"):
        await hopeless.task
    assert hopeless.turn.sent_at is None and hopeful.is_open
    hopeful.task.cancel()
