"""The place stage: the best works get their places in the list, and keep them on every later page."""

from gateway.model.features import best_described_first
from gateway.search.run import SearchRun

# The score that is shown as one half. Scores have no upper bound, and those shown go from 0 to 1.
_MIDDLING_SCORE = 0.25


def place(run: SearchRun, end: int) -> None:
    """Give the best works that have no place yet the places up to `end`."""
    if run.is_sealed:
        return
    ranking, features, room = run.ranking, run.records.digests, max(end - len(run.served), 0)
    chosen, ranking.works = ranking.works[:room], ranking.works[room:]
    if chosen and not run.served:
        run.awaited = [number for number, cursor in enumerate(run.cursors) if not cursor.settled]
    for leader, score in chosen:
        run.grouping.serve(leader)
        copies = run.grouping.served[leader]
        # A late copy goes after these, so a work that has been shown keeps its title.
        copies.sort(key=lambda copy: best_described_first(features[copy]))
        run.served.append(copies)
        run.scores.append(round(score / (score + _MIDDLING_SCORE), 4))
