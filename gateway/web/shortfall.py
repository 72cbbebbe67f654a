"""Which repositories an answer lacks, sorted by what a reader can do about it."""

from gateway.model.outcomes import Answered, Failed, Outcome, Skipped, is_busy_here, is_partial
from gateway.model.search import Answer
from gateway.services.works.labels import Labels


class Shortfall:
    """Each attribute is a list of repositories' titles."""

    def __init__(self, answer: Answer, labels: Labels) -> None:
        self.silent: list[str] = []  # down, too slow or resting, so trying again may help
        self.incomplete: list[str] = []  # it answered, but not with all that it may hold
        self.unable: list[str] = []  # it cannot run this search
        self.need_words: list[str] = []  # it could, if the search had a word in it
        for outcome in filter(is_partial, answer.outcomes):
            self._list_for(outcome).append(labels.repository(outcome.name))
        # Those of the silent ones for which this gateway had too many searches.
        self.busy = [labels.repository(each.name) for each in answer.outcomes if is_busy_here(each)]
        self.resting = any(isinstance(each, Failed) and each.kind == "resting" for each in answer.outcomes)

    def _list_for(self, outcome: Outcome) -> list[str]:
        if isinstance(outcome, Skipped):
            return self.need_words if outcome.needs_words else self.unable
        return self.incomplete if isinstance(outcome, Answered) else self.silent

    @property
    def troubling(self) -> bool:
        """Whether to warn. A healthy repository that only takes words is no cause."""
        return bool(self.silent or self.incomplete or self.unable)
