"""The records that the stand-in targets send: invented ones, and real ones from the data beside the checkout."""

import os
import random
import tarfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from xml.sax.saxutils import escape

from lxml import etree

from mappings.safexml import Element, XmlError, parse_xml

DATA = Path(os.environ.get("LODEGATE_TEST_DATA") or Path(__file__).parents[3] / "shared/data")
PER_TARGET = 20
# A stand-in replaces this with other letters for each query, so no cache knows the names and addresses.
FRESH = "qqqq"
# Words that both the invented and the real records hold. Each search uses another pair.
QUERY_WORDS = (
    "data",
    "learning",
    "education",
    "energy",
    "water",
    "history",
    "model",
    "social",
    "cell",
    "analysis",
)

_COMMON = (
    "the of and in to a for with on by from de la en el students lesson activity course unit study "
    "equations fractions geometry climate circuits grammar poetry planets forces molecules rivers trade "
    "música educación análisis química física écologie élève Größe Übung matemáticas enseñanza"
)
_SYLLABLES = "ba ce di fo gu la me ni po ru sa te vi mar sol ten cor lin tra pre"
_TYPES = ("exercise", "simulation", "lecture", "slide", "exam")
_LEVELS = ("school", "higher education", "training")
_LICENCES = tuple(f"https://creativecommons.org/licenses/{code}/4.0/" for code in ("by", "by-sa", "by-nc"))

_DC = """<oai_dc:dc xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" \
xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:dcterms="http://purl.org/dc/terms/">\
<dc:title>{title}</dc:title><dc:creator>{creator}</dc:creator>{subjects}<dc:description>{abstract}</dc:description>\
<dc:date>{year}</dc:date><dc:type>{type}</dc:type><dc:language>{language}</dc:language>\
<dc:identifier>{url}</dc:identifier><dc:rights>{licence}</dc:rights>\
<dcterms:educationLevel>{level}</dcterms:educationLevel></oai_dc:dc>"""
_LOM = """<lom xmlns="http://ltsc.ieee.org/xsd/LOM"><general><identifier><catalog>URI</catalog><entry>{url}</entry>\
</identifier><title><string language="{language}">{title}</string></title><language>{language}</language>\
<description><string language="{language}">{abstract}</string></description>{subjects}</general>\
<lifeCycle><contribute><role><source>LOMv1.0</source><value>author</value></role>\
<entity>BEGIN:VCARD\nVERSION:3.0\nFN:{creator}\nEND:VCARD</entity><date><dateTime>{year}</dateTime></date>\
</contribute></lifeCycle><technical><format>text/html</format><location>{url}</location></technical>\
<educational><learningResourceType><source>LOMv1.0</source><value>{type}</value></learningResourceType>\
<context><source>LOMv1.0</source><value>{level}</value></context></educational>\
<rights><description><string>{licence}</string></description></rights></lom>"""
_FORMS = {
    "dc": (_DC, "<dc:subject>{}</dc:subject>"),
    "lom": (_LOM, "<keyword><string>{}</string></keyword>"),
}
_ROOTS = {"dc": ("{*}dc",), "lom": ("{*}lom", "{*}obaa"), "mods": ("{*}mods",), "datacite": ("{*}resource",)}


def invented(standard: str, name: str) -> str:
    draw = random.Random(name)
    vocabulary, syllables = (*_COMMON.split(), *QUERY_WORDS), _SYLLABLES.split()

    def coined() -> str:
        return "".join(draw.choices(syllables, k=3))

    def words(count: int) -> str:
        return " ".join(draw.choice(vocabulary) if draw.random() < 0.7 else coined() for _ in range(count))

    form, subject = _FORMS[standard]
    return form.format(
        title=f"{words(5).capitalize()} {coined()}",
        creator=f"{coined().title()}{FRESH}, {coined().title()}",
        subjects="".join(subject.format(words(1)) for _ in range(3)),
        abstract=words(45) + ".",
        year=draw.randrange(1995, 2026),
        type=draw.choice(_TYPES),
        level=draw.choice(_LEVELS),
        licence=draw.choice(_LICENCES),
        language=draw.choice(("en", "es", "fr")),
        url=f"https://objects.example/{name}/{FRESH}",
    )


def invented_shelves(standard: str, targets: int) -> list[list[str]]:
    """A fifth of each target's records are drawn from a pool that all share, so there are copies to find."""
    shelves = []
    for target in range(targets):
        shared = iter(random.Random(target).sample(range(max(20, targets)), PER_TARGET // 5))
        names = (
            f"shared/{next(shared)}" if place % 5 == 2 else f"{target}/{place}" for place in range(PER_TARGET)
        )
        shelves.append([invented(standard, name) for name in names])
    return shelves


def plain_dc(title: str, creator: str, abstract: str, url: str, language: str = "en") -> str:
    fields = {
        "title": title,
        "creator": creator,
        "description": abstract,
        "identifier": url,
        "language": language,
    }
    elements = "".join(f"<dc:{name}>{escape(text)}</dc:{name}>" for name, text in fields.items() if text)
    return f"{_DC.partition('<dc:title>')[0]}{elements}</oai_dc:dc>"


def real_elements(standard: str) -> Iterator[Element]:
    for file in sorted((DATA / "records" / standard).iterdir()):
        if file.suffix == ".xml":
            documents = [file.read_bytes()]
        else:
            with tarfile.open(file) as archive:
                documents = [archive.extractfile(member).read() for member in archive if member.isfile()]
        for document in documents:
            try:
                yield from parse_xml(document).iter(*_ROOTS[standard])
            except XmlError:
                continue


@cache
def real_texts(standard: str) -> list[str]:
    titled = (each for each in real_elements(standard) if next(each.iter("{*}title"), None) is not None)
    texts = sorted({etree.tostring(each, encoding="unicode", with_tail=False) for each in titled})
    random.Random(1).shuffle(texts)
    return texts


def real_shelves(standard: str, targets: int) -> list[list[str]]:
    """The distinct real records in a fixed random order, dealt out and begun again when they run out."""
    texts = real_texts(standard)
    return [
        [texts[(target * PER_TARGET + place) % len(texts)] for place in range(PER_TARGET)]
        for target in range(targets)
    ]
