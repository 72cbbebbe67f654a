"""What narrows a reader's search, in the reader's words: for the chips above the results, and an alert's title."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from gateway.model.facets import FACET_TABLE
from gateway.services.search.form import ACCESS_POINTS, SearchForm
from gateway.services.works.labels import Labels
from gateway.translatable import N_

_WITHOUT = {
    "spelling": N_("Spelt as typed"),
    "thesaurus": N_("Only my own words"),
    "partial": N_("Every word"),
}


class Restriction(NamedTuple):
    """One field, filter or choice, and the same search without it."""

    text: str
    without: SearchForm


def restrictions_of(form: SearchForm, labels: Labels, translate: Callable[[str], str]) -> list[Restriction]:
    """Everything that narrows this search apart from its text."""
    chosen = [
        Restriction(f"{translate(name)}: {value}", without) for name, value, without in _each(form, labels)
    ]
    return chosen + [
        Restriction(
            translate(_WITHOUT[aid]), form.changed(off=tuple(each for each in form.off if each != aid))
        )
        for aid in form.off
    ]


def _each(form: SearchForm, labels: Labels) -> Iterator[tuple[str, str, SearchForm]]:
    for name, text in form.fields:
        point = ACCESS_POINTS[name]
        yield point.label, dict(labels.choices(point.concept)).get(text, text), form.without_field(name)
    for facet, value in form.filters:
        yield FACET_TABLE[facet].label, labels.facet(facet, value), form.toggled(facet, value)
    for name in form.collections:
        others = tuple(each for each in form.collections if each != name)
        yield N_("Repository"), labels.repository(name), form.changed(collections=others)
    if form.language:
        yield N_("Query language"), form.language.upper(), form.changed(language="")
    if form.min_rating:
        yield N_("Rating"), f"{form.min_rating}+", form.changed(min_rating=None)
