"""The rerank stage: a second look at the best works of a typed query that have not been shown yet."""

from collections.abc import Callable, Iterator
from operator import itemgetter

from gateway.model.features import RecordFeatures
from gateway.model.terms import word_finder
from gateway.search.feedback import stems_of, with_feedback
from gateway.search.rank import IN_ORDER_BONUS, RankedWork
from gateway.search.run import SearchRun
from mappings.query.small_words import FOLDED_SMALL_WORDS
from mappings.words import split, stemmer_name

# Takes the best works, best first, and gives the same ones with new scores.
Reranker = Callable[[SearchRun, list[RankedWork]], list[RankedWork]]

RERANKED = 40
OTHER_LANGUAGE = 0.75


def by_feedback(run: SearchRun, works: list[RankedWork]) -> list[RankedWork]:
    """Works trade scores only with their like, so this never lifts one past those that have more of a claim:
    one with all the words, or one in the language that was typed. Texts in two languages cannot be compared.
    """
    features, kinds = run.records.digests, dict[object, list[RankedWork]]()
    for work in works:
        kinds.setdefault((work[0] in run.ranking.complete, features[work[0]].language), []).append(work)
    traded: list[RankedWork] = []
    for like in kinds.values():
        leaders, scores = [leader for leader, _ in like], [score for _, score in like]
        if len(like) > 2:
            rescored = with_feedback(scores, [stems_of(each) for each in run.summaries(leaders)])
            leaders = [
                leader
                for _, leader in sorted(zip(rescored, leaders, strict=True), key=itemgetter(0), reverse=True)
            ]
        traded += zip(leaders, scores, strict=True)
    return traded


def by_language(run: SearchRun, works: list[RankedWork]) -> list[RankedWork]:
    """Where a thesaurus brought in other languages, the one that was typed has the advantage."""
    widened = [text for text in run.query.query.typed if any(term.labels for term in text.terms)]
    own = {stemmer_name(language) for text in widened for language in text.languages} - {None}
    foreign = {
        leader
        for leader, _ in works
        if own and (language := run.records.digests[leader].language) and stemmer_name(language) not in own
    }
    return [(leader, score * OTHER_LANGUAGE if leader in foreign else score) for leader, score in works]


def by_title(run: SearchRun, works: list[RankedWork]) -> list[RankedWork]:
    """A work rises if its title has the words as they were typed, and comes first if they are its whole title."""
    terms = [term for text in run.query.query.typed for term in text.terms if term.role != "excluded"]
    typed = [word for term in terms for word in split(term.correction or term.text)]
    best, meaningful, rescored = max(score for _, score in works), _meaningful(typed), []
    for leader, score in works:
        bonus = 0.0
        for copy in run.grouping.waiting[leader] if leader in run.ranking.complete else ():
            for title in _titles(run.records.digests[copy], run.query.words, len(meaningful)):
                in_order = score * (IN_ORDER_BONUS - 1) if len(typed) > 1 and _within(typed, title) else 0
                bonus = max(bonus, in_order + (best if _meaningful(title) == meaningful else 0))
        rescored.append((leader, score + bonus))
    return rescored


def _titles(features: RecordFeatures, words: tuple[str, ...], needed: int) -> Iterator[list[str]]:
    """Each title in the query's own spellings, so that a plural counts as its singular.

    There are none if the record's headings have fewer of the query's words than are `needed`.
    """
    if len(features.in_headings) >= needed:
        finder = word_finder(words, features.language)
        for title in features.titles:
            yield [
                words[number] if (number := finder[word]) >= 0 else word.decode() for word in title.split()
            ]


def _meaningful(words: list[str]) -> list[str]:
    """Without small words, unless there are no others, and without repeats, which a query drops."""
    return list(dict.fromkeys([word for word in words if word not in FOLDED_SMALL_WORDS] or words))


def _within(part: list[str], whole: list[str]) -> bool:
    return f" {' '.join(part)} " in f" {' '.join(whole)} "


# Each takes the result of the one before.
RERANKERS: list[Reranker] = [by_feedback, by_language, by_title]


def rerank(run: SearchRun) -> None:
    """Does nothing for a ranking that it has seen, for an order other than relevance, or for PLQL and CQL."""
    ranking, query = run.ranking, run.query.query
    if query.typed and ranking.works and not (ranking.reranked or query.sort):
        best = ranking.works[:RERANKED]
        scores = [score for _, score in best]
        for reranker in RERANKERS:
            best = sorted(
                reranker(run, best), key=lambda work: (work[0] in ranking.complete, work[1]), reverse=True
            )
        # The places keep their scores, so that these still fall down the whole list.
        ranking.works[:RERANKED] = zip((leader for leader, _ in best), scores, strict=True)
    ranking.reranked = True
