"""An answer as JSON, the same from `lodegate search --json` and from `/api/search`."""

from collections.abc import Iterable, Mapping
from itertools import chain, starmap
from weakref import WeakKeyDictionary

import msgspec

from gateway.model.facets import SUBJECT, Accuracy, Facet, FacetCount
from gateway.model.outcomes import Outcome
from gateway.model.rewriting import Rewriting
from gateway.model.search import Page, Progress, Rating, Work
from gateway.model.thesaurus import NO_THESAURUS, Thesaurus
from gateway.works.heading import Heading, with_new_identifiers
from mappings.cleaning import clean

# Each copy may have to be parsed again.
_LINKED_COPIES = 3


class Source(msgspec.Struct):
    """One target's copy of a work. `position` is its place in that target's own order.

    `repaired` names the concepts whose values come from its collection's repairs, and not from the record.
    """

    target: str
    collection: str
    position: int
    identifier: str | None
    repaired: list[str] = []


class Result(msgspec.Struct):
    """One work, as its best described copy has it. Languages are ISO 639-3."""

    id: str
    title: str | None
    identifiers: list[str]
    url: str | None
    creators: list[str]
    description: str | None
    keywords: list[str]
    year: int | None
    languages: list[str]
    types: list[str]
    levels: list[str]
    licences: list[str]
    score: float
    rating: Rating | None
    sources: list[Source]


class DerivedSubject(msgspec.Struct):
    """A thesaurus's concept that no record states. The gateway linked it from this keyword or classification."""

    uri: str
    derived_from: str


class Report(msgspec.Struct):
    """`total` counts works, and `accuracy` says how far it can be relied on. With `partial`, `targets` says what
    is missing. `in_order` is false when a sorted list is, or may come to be, out of order. `rewriting` says how a
    query in the language `text` was changed. `derived_subjects` is by a result's id, and `subject_labels` names
    those and the values of the facet `subject` in each language.
    """

    total: int
    exact: bool
    partial: bool
    start: int
    more: bool
    results: list[Result]
    facets: Mapping[Facet, tuple[FacetCount, ...]]
    targets: tuple[Outcome, ...]
    waiting: tuple[str, ...]
    fell_back: bool
    notices: tuple[str, ...]
    snapshot: str | None
    query_id: str
    accuracy: Accuracy = "exact"
    in_order: bool = True
    rewriting: Rewriting | None = None
    derived_subjects: dict[str, list[DerivedSubject]] = {}
    subject_labels: dict[str, dict[str, str]] = {}


def report_of(answer: Page | Progress, thesaurus: Thesaurus = NO_THESAURUS) -> Report:
    links = {
        work.id: thesaurus.links_of(*(copy.summary for copy in work.copies[:_LINKED_COPIES]))
        for work in (answer.works if thesaurus else ())
    }
    named = (*chain.from_iterable(links.values()), *(each.value for each in answer.facets.get(SUBJECT, ())))
    is_page = isinstance(answer, Page)
    return Report(
        total=answer.total,
        exact=answer.exact,
        partial=answer.partial or not is_page,
        start=answer.start,
        more=answer.more if isinstance(answer, Page) else True,
        results=[result_of(work) for work in answer.works],
        facets=answer.facets,
        targets=answer.outcomes,
        waiting=answer.waiting if isinstance(answer, Progress) else (),
        fell_back=answer.fell_back,
        notices=answer.notices,
        snapshot=answer.snapshot if isinstance(answer, Page) else None,
        query_id=answer.query_id,
        accuracy=answer.accuracy,
        in_order=answer.in_order,
        rewriting=answer.rewriting,
        derived_subjects={id: list(starmap(DerivedSubject, own.items())) for id, own in links.items() if own},
        subject_labels={uri: thesaurus.topics[uri].preferred for uri in named if uri in thesaurus.topics},
    )


# A cached page hands out the same works again.
_results: WeakKeyDictionary[Work, Result] = WeakKeyDictionary()


def result_of(work: Work) -> Result:
    if work not in _results:
        _results[work] = _described(work)
    return _results[work]


def _described(work: Work) -> Result:
    summary, heading = work.copies[0].summary, Heading(work.copies)
    identifiers = _distinct(
        text for copy in with_new_identifiers(work.copies) for text in copy.summary.stated_identifiers
    )
    return Result(
        id=work.id,
        title=heading.title,
        identifiers=identifiers,
        url=heading.link,
        creators=_distinct(summary.creators),
        description=next(map(clean, summary.abstracts), None),
        keywords=_distinct(summary.keywords),
        year=heading.year,
        languages=list(summary.languages),
        types=list(summary.types),
        levels=list(summary.contexts),
        licences=list(heading.licences),
        score=work.score,
        rating=work.rating,
        sources=[
            Source(copy.target, copy.collection, copy.position, copy.identifier, copy.repaired)
            for copy in work.copies
        ],
    )


def _distinct(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(texts))
