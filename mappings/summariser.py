"""Makes a record's `Summary`, which a search needs of every record that it is sent."""

from collections.abc import Mapping, Sequence

from mappings.completion import Fact
from mappings.concepts import Concept
from mappings.converters.identifiers import normalise_identifier
from mappings.dialect import Memo
from mappings.record import Record, Summary
from mappings.skimmer import VERSIONS, Skimmer
from mappings.versions import versions_in

# The open-ended concepts, and then those whose values recur.
SUMMARISED = (
    *("Title", "Creator", "Keyword", "Abstract", "Discipline", "Identifier", "DatePublished"),
    *("Language", "Context", "AgeRange", "Licence", "Driver", "TypeResource", "DcmiType", "Type"),
)
_OPEN_ENDED = SUMMARISED.index("Language")

# A summary's languages, types, levels, ages and licences.
_Terms = tuple[tuple[str, ...], ...]


class Summariser:
    """`skimmer` reads the concepts of `SUMMARISED`."""

    def __init__(self, skimmer: Skimmer, concepts: Mapping[str, Concept]) -> None:
        self._skimmer, self._concepts = skimmer, concepts
        self._by_facts: Memo[tuple[Fact, ...], _Terms] = Memo(
            lambda facts: self._known_terms(skimmer.consequences[facts]), 4096
        )

    def summary(self, record: Record) -> Summary:
        fields: Sequence[Sequence[str]]
        if lists := self._skimmer.lists(record):
            fields, terms, versions = lists, self._by_facts[tuple(lists[-1])], lists[VERSIONS]
        else:
            fields = self._skimmer(record)
            terms, versions = self._known_terms(fields[_OPEN_ENDED:]), versions_in(record)
        titles, creators, keywords, abstracts, taxa, identifiers, dates = fields[:_OPEN_ENDED]
        languages, types, contexts, ages, licences = terms
        return Summary(
            titles,
            creators,
            keywords,
            abstracts,
            [*map(normalise_identifier, identifiers)],
            int(dates[0][:4]) if dates else None,
            languages,
            types,
            contexts,
            ages,
            licences,
            taxa,
            identifiers,
            versions,
        )

    def _known_terms(self, stated: Sequence[Sequence[str]]) -> _Terms:
        """A value outside its vocabulary is left out."""
        languages, contexts, ages, licences, driver, resource, dcmi, any_type = map(tuple, stated)

        def known(concept: str, normals: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(normal for normal in normals if normal in self._concepts[concept].terms)

        general = tuple(
            normal for normal in known("Type", any_type) if self._concepts["Type"].recognise(normal) == normal
        )
        telling = (
            *(driver if driver and driver != ("other",) else known("TypeResource", resource)),
            *general,
        )
        return (
            languages,
            telling or dcmi or driver,
            known("Context", contexts),
            ages,
            known("Licence", licences),
        )
