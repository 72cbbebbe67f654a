"""Keeps to a service's rate limit, and leaves it alone when it asks for that. The workers of a node share both."""

import asyncio
import math
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from email.utils import parsedate_to_datetime

from gateway.protocols.connector import TargetError
from gateway.protocols.webapi.profile import Rate
from gateway.rates import Rates

_USUAL_REST, _LONGEST_REST = 60.0, 24 * 3600.0
# A reset time above this is a moment, in seconds since 1970, and not a duration.
_AN_EPOCH = 1e9


def _resting(seconds: float, cause: str) -> TargetError:
    return TargetError("resting", f"it is resting for {math.ceil(seconds):,} s, {cause}")


def _seconds(header: str | None) -> float | None:
    """A header's duration, or the time until the moment that it names."""
    with suppress(ValueError, OverflowError):
        text = (header or "").strip()
        number = (
            float(text) if text.replace(".", "", 1).isdigit() else parsedate_to_datetime(text).timestamp()
        )
        return min(max(number - time.time() if number > _AN_EPOCH else number, 1), _LONGEST_REST)
    return None


class Pacer:
    """The pace of the requests to one service, which `name` tells from others."""

    def __init__(self, rates: Rates, name: str, limits: Sequence[Rate]) -> None:
        self._rates, self._rest = rates, f"rest {name}"
        # A third of a limit may go at once and the rest is spread out, so no span of its length sees more than it.
        self._limits = [
            (
                f"rate {name} {limit.requests} {limit.seconds}",
                (limit.requests - burst + 1) / limit.seconds,
                burst,
            )
            for limit in limits
            for burst in [math.ceil(limit.requests / 3)]
        ]

    async def take_turn(self, patience: float) -> None:
        """Wait for the right to send one request. Raises `TargetError` if that takes longer than `patience`."""
        if (rest := self._rates.wait(self._rest, 1, 1)) > patience:
            raise _resting(rest, "as it asked")
        wait = max((self._rates.wait(*limit) for limit in self._limits), default=0)
        if wait > patience:
            raise _resting(wait, "to keep to its rate limit")
        for key, per_second, _burst in self._limits:
            self._rates.spend(key, per_second)
        if wait or rest:
            await asyncio.sleep(max(wait, rest))

    def heed(self, status: int, headers: Mapping[str, str]) -> None:
        """Rest if an answer asks for it. Raises `TargetError` if it is a refusal for that reason."""
        # Zenodo sends Retry-After with its successes too, so the header alone asks for nothing.
        if status == 429 or (status == 503 and "Retry-After" in headers):
            seconds = (
                _seconds(headers.get("Retry-After"))
                or _seconds(headers.get("X-RateLimit-Reset"))
                or _USUAL_REST
            )
            self._rest_for(seconds)
            raise _resting(seconds, f"as it asked with HTTP status {status}")
        if headers.get("X-RateLimit-Remaining") == "0" and (
            until_reset := _seconds(headers.get("X-RateLimit-Reset"))
        ):
            self._rest_for(until_reset)

    def _rest_for(self, seconds: float) -> None:
        # Spending adds to the wait, and several workers may be given the same one.
        if (more := seconds - self._rates.wait(self._rest, 1, 1)) > 0:
            self._rates.spend(self._rest, 1 / more)
