"""The ratings that teachers gave at this gateway, for a search that sorts or filters by them."""

from collections.abc import Mapping, Sequence
from itertools import chain

from gateway.model.features import RecordFeatures
from gateway.model.identity import work_ids
from gateway.node import Node
from gateway.works.ratings import Ratings


class GivenRatings:
    """Looks each fetched record up once."""

    def __init__(self, node: Node, features: Sequence[RecordFeatures]) -> None:
        self._node, self._features = node, features
        self._means: list[float | None] = []

    async def catch_up(self) -> None:
        """Look up the records fetched since the last call, and any that arrive meanwhile."""
        while (first := len(self._means)) < len(self._features):
            names = [work_ids([copy]) for copy in self._features[first:]]
            found = await self._node.part(Ratings).of_works(chain.from_iterable(names))
            means = [max((found[name].mean for name in own if name in found), default=None) for own in names]
            self._means[first : first + len(means)] = means

    def of(self, works: Mapping[int, Sequence[int]]) -> dict[int, float]:
        """The rating of each work that has one, by its leader."""
        if not self._means:
            return {}
        known = len(self._means)
        given = {
            leader: [self._means[copy] or 0 for copy in copies if copy < known]
            for leader, copies in works.items()
        }
        return {leader: max(means) for leader, means in given.items() if any(means)}
