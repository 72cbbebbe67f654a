"""The demo's records. All are invented, and are the same on every run.

Each topic in `topics.tsv` is offered in a few forms and in both languages. Some objects are held by two
repositories, in different standards, so that the gateway has copies to group.
"""

import csv
import random
import re
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import resources

from mappings.record import Record
from mappings.rulebook import Rulebook
from mappings.value import Value
from mappings.words import fold

_CODES = {"en": "eng", "es": "spa"}
_LICENCES = [
    f"https://creativecommons.org/licenses/{terms}/4.0/" for terms in ("by", "by-sa", "by-nc", "by-nc-sa")
]
_SUBJECTS = {
    "mathematics": "Matemática",
    "physics": "Física",
    "chemistry": "Química",
    "biology": "Biología",
    "geography": "Geografía",
    "history": "Historia",
    "language": "Lengua",
    "computing": "Informática",
    "arts": "Artes",
}
_TEAMS = {
    "en": ("Sample {} Teachers' Workshop", "Example College {} Department"),
    "es": ("Taller de Muestra de {}", "Cátedra Ejemplo de {}"),
}


@dataclass(frozen=True, slots=True)
class _Form:
    """A kind of object. The wordings are English first, then Spanish."""

    types: dict[str, str]
    media_type: str
    titles: tuple[str, str]
    abstracts: tuple[str, str]
    research: bool = False


_TEACHING = (
    _Form(
        {"TypeResource": "lecture"},
        "video/mp4",
        ("{}: a video lesson", "{}: clase en vídeo"),
        (
            "A twelve-minute lesson, with captions, on {}.",
            "Una clase de doce minutos, con subtítulos, sobre {}.",
        ),
    ),
    _Form(
        {"TypeResource": "exercise"},
        "application/pdf",
        ("{}: graded exercises", "{}: ejercicios graduados"),
        (
            "Twenty exercises with worked solutions on {}.",
            "Veinte ejercicios con soluciones comentadas sobre {}.",
        ),
    ),
    _Form(
        {"TypeResource": "simulation"},
        "text/html",
        ("{}: an interactive lab", "{}: laboratorio interactivo"),
        (
            "Learners change the conditions and explore {}.",
            "El alumnado cambia las condiciones y explora {}.",
        ),
    ),
    _Form(
        {"TypeResource": "questionnaire"},
        "text/html",
        ("{}: a quick quiz", "{}: cuestionario breve"),
        (
            "Ten questions, with instant feedback, on {}.",
            "Diez preguntas, con corrección inmediata, sobre {}.",
        ),
    ),
    _Form(
        {"TypeResource": "slide"},
        "application/pdf",
        ("{}: classroom slides", "{}: diapositivas para el aula"),
        (
            "Illustrated slides, with teacher's notes, on {}.",
            "Diapositivas ilustradas, con notas docentes, sobre {}.",
        ),
    ),
)
_RESEARCH = (
    _Form(
        {"Snrd": "artículo"},
        "application/pdf",
        ("{}: what learners get wrong", "{}: errores frecuentes en el aprendizaje"),
        (
            "A classroom study of misconceptions about {}.",
            "Un estudio de aula de las ideas previas sobre {}.",
        ),
        research=True,
    ),
    _Form(
        {"Snrd": "tesis doctoral"},
        "application/pdf",
        ("{}: design of a teaching sequence", "{}: diseño de una secuencia didáctica"),
        (
            "A thesis that designs and tests a unit on {}.",
            "Una tesis que diseña y evalúa una unidad sobre {}.",
        ),
        research=True,
    ),
)


@dataclass(frozen=True, slots=True)
class Sample:
    """One invented record, with what decides which repositories hold it."""

    slug: str
    language: str
    research: bool
    record: Record


def _topics() -> list[dict[str, str]]:
    table = resources.files(__package__).joinpath("topics.tsv").read_text(encoding="utf-8")
    return list(csv.DictReader(table.splitlines(), delimiter="\t"))


def samples(rulebook: Rulebook, base_url: str) -> Iterator[Sample]:
    """`base_url` is where the objects themselves are said to be."""
    draw = random.Random(1)
    for topic in _topics():
        for language in _CODES:
            for form in (*draw.sample(_TEACHING, 3), draw.choice(_RESEARCH)):
                yield _sample(rulebook, base_url, topic, language, form, draw)


def _sample(
    rulebook: Rulebook, base_url: str, topic: dict[str, str], language: str, form: _Form, draw: random.Random
) -> Sample:
    def said(*texts: str) -> list[str | Value]:
        return [Value(text, text, _CODES[language]) for text in texts]

    wording = list(_CODES).index(language)
    title = form.titles[wording].format(topic[f"title_{language}"])
    slug = re.sub(r"[^a-z0-9]+", "-", fold(title)).strip("-")
    subject = (topic["subject"].capitalize(), _SUBJECTS[topic["subject"]])[wording]
    year, url = draw.randrange(2012, 2026), f"{base_url}/{slug}"
    values: dict[str, list[str | Value]] = {
        "Title": said(title),
        "Abstract": said(form.abstracts[wording].format(topic[f"about_{language}"])),
        "Keyword": said(*topic[f"keywords_{language}"].split("; ")),
        "Creator": [draw.choice(_TEAMS[language]).format(subject)],
        "Publisher": ["Lodegate samples"],
        "Language": [language],
        "DatePublished": [f"{year}-{draw.randrange(1, 13):02}-{draw.randrange(1, 29):02}"],
        "Identifier": [url],
        "Location": [url],
        "Format": [form.media_type],
        "Rights": ["openAccess"],
        "UriLicense": [draw.choice(_LICENCES)],
        **{concept: [value] for concept, value in form.types.items()},
    }
    if form.research:
        values["Version"] = ["publishedVersion"]
    else:
        values |= {
            "Discipline": said(subject),
            "AgeRange": [topic["ages"]],
            "Context": ["higher education" if topic["ages"].startswith("18") else "school"],
            "Role": ["teacher" if form.types["TypeResource"] == "slide" else "learner"],
            "Difficulty": [draw.choice(("easy", "medium", "difficult"))],
            "Cost": ["no"],
        }
    return Sample(slug, language, form.research, rulebook.record(values))
