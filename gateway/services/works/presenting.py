"""A work as a reader meets it: in a list, on its own page, in a citation and as schema.org LRMI."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gateway.model.links import web_address
from gateway.model.search import Copy, Work
from gateway.services.works.labels import Labels, language_tag
from gateway.works.heading import PICTURES, Heading
from mappings import ilox
from mappings.converters.identifiers import address_of
from mappings.ilox.renditions import renditions
from mappings.record import Record
from mappings.rulebook import Rulebook
from mappings.value import Value

_LICENCE_TERMS = ("Licence", "UriLicense", "RightsStatement")
_RIS_TYPES = {
    "article": "JOUR",
    "book": "BOOK",
    "bookPart": "CHAP",
    "conferenceObject": "CONF",
    "report": "RPRT",
}


@dataclass(frozen=True)
class Presented:
    """A work in one reader's language, with what the templates ask of it."""

    work: Work
    labels: Labels
    rulebook: Rulebook

    @cached_property
    def heading(self) -> Heading:
        return Heading(self.work.copies)

    @cached_property
    def title(self) -> Value | None:
        return self.heading.title_in(self.labels.reading_language)

    @cached_property
    def description(self) -> Value | None:
        return self._first("Abstract") or self._first("Description")

    def language_of(self, value: Value) -> str | None:
        return value.language or self.work.record.language

    def tag_of(self, value: Value | None) -> str:
        return language_tag(self.language_of(value)) if value else ""

    def terms(self, concept: str) -> list[str]:
        """From the best described copy that has any. The terms of a licence all come from one copy."""
        licensed = self.heading.licensed
        of_licence = concept in _LICENCE_TERMS and licensed.summary.licences
        copies = (licensed,) if of_licence else self.work.copies
        return next(filter(None, (self.labels.terms(copy.record, concept) for copy in copies)), [])

    @property
    def year(self) -> int | None:
        return self.heading.year

    @property
    def kinds(self) -> tuple[str, ...]:
        return self.work.record.summary.types

    @property
    def repositories(self) -> list[str]:
        return list(dict.fromkeys(self.labels.repository(copy.target) for copy in self.work.copies))

    @cached_property
    def arranged(self) -> ilox.Work:
        copies = [ilox.Copy(copy.record, copy.target, copy.identifier or "") for copy in self.work.copies]
        return ilox.arrange(copies, self.rulebook)

    def heading_of(self, copy: Copy) -> Heading:
        """One copy's own title, link, year and licence."""
        return Heading([copy])

    def leads_somewhere(self, identifier: str) -> bool:
        """A placeholder may look like an address, and does not."""
        return address_of(identifier) is not None

    def terms_at(self, address: str) -> list[tuple[int | None, str | None]]:
        """The year and licence that each record states for what is at this address, without repeats."""
        stated = (
            (record.summary.year, next(iter(self.labels.terms(record, "Licence")), None))
            for record in self._records_by_address.get(address, ())
        )
        return list(dict.fromkeys(stated))

    @cached_property
    def _records_by_address(self) -> dict[str, list[Record]]:
        records: dict[str, list[Record]] = {}
        for copy in self.work.copies:
            for rendition in renditions(ilox.Copy(copy.record), self.rulebook):
                for placement, values in rendition.addresses:
                    # A record in ILOX may say something else of each of its versions.
                    own = copy.record if values is copy.record.by_concept else self.rulebook.record(values)
                    records.setdefault(placement.uri, []).append(own)
        return records

    def _items(self) -> Iterator[tuple[ilox.Manifestation, str]]:
        for expression in self.arranged.expressions:
            for manifestation in expression.manifestations:
                for item in manifestation.items:
                    if address := web_address(item.uri):
                        yield manifestation, address

    @cached_property
    def addresses(self) -> list[str]:
        """Where the work itself can be had: its link, and then the others."""
        others = (address for each, address in self._items() if each.name not in PICTURES)
        return list(dict.fromkeys(filter(None, (self.heading.link, *others))))

    @property
    def picture(self) -> str | None:
        """An image of the work: its thumbnail, or else the first of its forms that is one."""
        thumbnails = (address for form, address in self._items() if form.name == "thumbnail")
        images = (address for form, address in self._items() if (form.parameter or "").startswith("image/"))
        return next(thumbnails, None) or next(images, None)

    @property
    def has_thumbnail(self) -> bool:
        """A list shows only these, since other images may be large. It needs no arranging of the copies."""
        return any(web_address(text) for copy in self.work.copies for text in copy.record.texts("Thumbnail"))

    @property
    def preview(self) -> str | None:
        return next((address for each, address in self._items() if each.name in PICTURES), None)

    @property
    def licence_address(self) -> str | None:
        return next(filter(None, map(web_address, self.terms("UriLicense"))), None)

    def citation(self, undated: str = "n.d.") -> str:
        """In the author-date order of APA. Names stay as the record spells them."""
        creators, date = self.terms("Creator"), f"({self.year or undated})"
        authors = " & ".join(filter(None, ["; ".join(creators[:-1]), *creators[-1:]]))
        title = self.title.text if self.title else ""
        parts = [f"{authors} {date}", title] if authors else [f"{title} {date}".strip()]
        sentences = [
            part if part[-1] in ".?!" else part + "."
            for part in (*parts, *self.terms("Publisher")[:1])
            if part
        ]
        return " ".join([*sentences, *self.addresses[:1]])

    def ris(self) -> str:
        """For a reference manager."""
        kind = next((_RIS_TYPES[each] for each in self.kinds if each in _RIS_TYPES), None)
        tags = {
            "TY": [kind or ("THES" if any(each.endswith("Thesis") for each in self.kinds) else "ELEC")],
            "TI": [self.title.text] if self.title else [],
            "AU": self.terms("Creator"),
            "PY": [str(self.year)] if self.year else [],
            "PB": self.terms("Publisher")[:1],
            "AB": [self.description.text] if self.description else [],
            "KW": self.terms("Keyword"),
            "UR": self.addresses[:1],
            "ER": [""],
        }
        return "".join(
            f"{tag}  - {' '.join(text.split())}\r\n" for tag, texts in tags.items() for text in texts
        )

    def lrmi(self, page_url: str) -> dict[str, Any]:
        """As a schema.org LearningResource, for search engines."""
        record, rating = self.work.record, self.work.rating
        described = {
            "@context": "https://schema.org",
            "@type": "LearningResource",
            "mainEntityOfPage": page_url,
            "name": self.title and self.title.text,
            "description": self.description and self.description.text,
            "url": next(iter(self.addresses), page_url),
            "identifier": self.terms("Identifier"),
            "author": [{"@type": "Person", "name": name} for name in self.terms("Creator")],
            "publisher": [{"@type": "Organization", "name": name} for name in self.terms("Publisher")],
            "datePublished": next(iter(record.normals("DatePublished")), None),
            "inLanguage": list(filter(None, map(language_tag, record.summary.languages))),
            "keywords": self.terms("Keyword"),
            "about": self.terms("Discipline"),
            "teaches": self.terms("Competency"),
            "learningResourceType": record.normals("TypeResource"),
            "educationalLevel": record.normals("Context"),
            "typicalAgeRange": record.normals("AgeRange"),
            "interactivityType": record.normals("InteractivityType"),
            "audience": [
                {"@type": "EducationalAudience", "educationalRole": each} for each in record.normals("Role")
            ],
            "encodingFormat": self.terms("Format"),
            "license": self.licence_address,
            "thumbnailUrl": self.picture,
            "aggregateRating": rating
            and {"@type": "AggregateRating", "ratingValue": rating.mean, "ratingCount": rating.count},
        }
        return {name: value for name, value in described.items() if value}

    def _first(self, concept: str) -> Value | None:
        wanted = self.labels.reading_language
        return next(filter(None, (copy.record.first(concept, wanted) for copy in self.work.copies)), None)
