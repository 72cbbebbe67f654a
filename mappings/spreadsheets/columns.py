"""The columns that a spreadsheet may have, and their headings in English, Spanish and Portuguese."""

import re
from dataclasses import dataclass
from typing import Literal

from mappings.concepts import spelling_key
from mappings.converters.languages import normalise_language

LANGUAGES = ("en", "es", "pt")
# What a user chooses for a column that is not to be read.
IGNORE = "ignore"


@dataclass(frozen=True, slots=True)
class Column:
    """One kind of column. Its name is its element's in rules/row.ttl, and what a user maps a heading to."""

    name: str
    # A cell holds one text, or a list. Commas part `words` and `terms`, but not `names`, as in "Ruiz, Ana".
    holds: Literal["text", "names", "words", "terms", "addresses", "date"]
    # The usual heading in each of `LANGUAGES`.
    labels: tuple[str, str, str]
    # Other headings, parted by commas.
    others: str = ""

    def label(self, language: str) -> str:
        return dict(zip(LANGUAGES, self.labels, strict=True)).get(language, self.labels[0])


_TABLE = (
    Column("id", "text", ("ID", "ID", "ID"), "code, código, clave, ref, reference, referencia, key"),
    Column(
        "title",
        "text",
        ("Title", "Título", "Título"),
        "resource title, resource name, título del recurso, nombre del recurso, título do recurso, nome do recurso",
    ),
    Column(
        "link",
        "addresses",
        ("Link", "Enlace", "Link"),
        "url, uri, location, web address, website, identifier uri, vínculo, liga, dirección web, sitio web, "
        "endereço, endereço eletrônico, ligação",
    ),
    Column(
        "description",
        "text",
        ("Description", "Descripción", "Descrição"),
        "abstract, summary, description abstract, resumen, resumo",
    ),
    Column(
        "author",
        "names",
        ("Author", "Autor", "Autor"),
        "creator, contributor author, autora, autoría, creador, criador",
    ),
    Column(
        "keywords",
        "words",
        ("Keywords", "Palabras clave", "Palavras-chave"),
        "keyword, subject, topic, tag, palabra clave, palabras claves, tema, etiqueta, "
        "descriptor, palavra-chave, assunto",
    ),
    Column(
        "discipline",
        "names",
        ("Discipline", "Asignatura", "Disciplina"),
        "school subject, subject area, materia, área, área de conocimiento, área do conhecimento, "
        "componente curricular",
    ),
    Column("language", "terms", ("Language", "Idioma", "Idioma"), "language iso, lengua, língua"),
    Column(
        "type",
        "terms",
        ("Type", "Tipo", "Tipo"),
        "resource type, learning resource type, tipo de recurso, tipo de material, tipo de recurso educativo",
    ),
    Column(
        "level",
        "terms",
        ("Level", "Nivel", "Nível"),
        "educational level, education level, context, nivel educativo, etapa, nível de ensino, etapa de ensino",
    ),
    Column(
        "age", "names", ("Age", "Edad", "Idade"), "age range, typical age range, rango de edad, faixa etária"
    ),
    Column(
        "date",
        "date",
        ("Date", "Fecha", "Data"),
        "year, published, date published, publication date, date issued, issued, año, fecha de publicación, "
        "año de publicación, data de publicação, ano de publicação",
    ),
    Column(
        "licence",
        "text",
        ("Licence", "Licencia", "Licença"),
        "license, rights, rights uri, derechos, direitos",
    ),
    Column(
        "publisher", "names", ("Publisher", "Editorial", "Editora"), "institution, institución, instituição"
    ),
    Column("subtitle", "text", ("Subtitle", "Subtítulo", "Subtítulo")),
    Column("contributor", "names", ("Contributor", "Colaborador", "Colaborador")),
    Column(
        "competency", "names", ("Competency", "Competencia", "Competência"), "competencies, skill, habilidad"
    ),
    Column("audience", "terms", ("Audience", "Destinatario", "Público-alvo"), "intended for, público"),
    Column("difficulty", "terms", ("Difficulty", "Dificultad", "Dificuldade")),
    Column("format", "terms", ("Format", "Formato", "Formato"), "file type, format mimetype"),
    Column("identifier", "names", ("Identifier", "Identificador", "Identificador"), "doi, isbn, handle"),
    Column("thumbnail", "addresses", ("Thumbnail", "Miniatura", "Miniatura")),
    Column("source", "text", ("Source", "Fuente", "Fonte")),
    Column("place", "names", ("Place", "Lugar", "Lugar"), "country, coverage, país, cobertura"),
)
COLUMNS = {column.name: column for column in _TABLE}

_BY_HEADING = {
    spelling_key(heading + plural): column
    for column in _TABLE
    for heading in (column.name, *column.labels, *column.others.split(","))
    for plural in ("", "s", "es")
    if heading
}
# These head the titles only in a sheet that has no plainer heading for them.
_VAGUE_TITLES = frozenset({"name", "nombre", "nome", "resource", "recurso"})
_PREFIX = re.compile(r"\A(?:dc|dcterms)[.:]", re.IGNORECASE)
# `Author 2`, `Title (es)` and DSpace's `dc.title[es]`.
_SUFFIX = re.compile(r"(?:[(\[]([^()\[\]]*)[)\]]|\d+)[\s*:]*\Z")
_LONGEST_HEADING = 80


def column_headed(heading: str) -> Column | None:
    """The column that a heading names, whatever its case, accents, number or remark in brackets."""
    if len(heading) > _LONGEST_HEADING:
        return None
    return _BY_HEADING.get(spelling_key(_SUFFIX.sub("", _PREFIX.sub("", heading))))


def may_head_titles(heading: str) -> bool:
    """Whether it is a heading such as `Name`, which could also stand over people's names."""
    return spelling_key(heading) in _VAGUE_TITLES


def language_of(heading: str) -> str | None:
    """The language that a heading such as `Title (es)` gives its column."""
    suffix = _SUFFIX.search(heading[:_LONGEST_HEADING])
    return normalise_language(suffix[1]) if suffix and suffix[1] else None
