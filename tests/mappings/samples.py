"""Invented records, and short ways to read and write them."""

import io
import zipfile

from lxml import etree

from mappings.rulebook import load_rulebook
from mappings.safexml import parse_xml
from mappings.value import Value

RULEBOOK = load_rulebook()

NAMESPACES = {
    "dc": "http://purl.org/dc/elements/1.1/",
    "dcterms": "http://purl.org/dc/terms/",
    "lom": "http://ltsc.ieee.org/xsd/LOM",
    "mods": "http://www.loc.gov/mods/v3",
    "datacite": "http://datacite.org/schema/kernel-4",
    "marc": "http://www.loc.gov/MARC21/slim",
    "i": "http://www.imsglobal.org/xsd/imsloilox_v1p0",
}
SCHEMAS = {
    "dc": "oai/oai_dc.xsd",
    "lom": "lom/lomStrict.xsd",
    "mods": "mods/mods-3-8.xsd",
    "datacite": "datacite/kernel-4/metadata.xsd",
}

AUTHORS = ["Equipo Alfa", "Equipo Beta", "Equipo Gamma"]
ARTICLE = {
    "Title": [Value("Ontologías para repositorios: un caso inventado", "", "spa")],
    "Snrd": "artículo",
    "Version": "publishedVersion",
    "Language": "spa",
    "Keyword": ["ontologías", "repositorios", "metadatos"],
    "Abstract": "Un artículo de muestra.",
    "Creator": AUTHORS,
    "Affiliation": [Value("Instituto Imaginario", "", owner=name) for name in AUTHORS],
    "Publisher": "Editorial de Muestra",
    "DatePublished": "2016-05-04",
    "Identifier": ["http://hdl.handle.net/99999/42", "978-3-16-148410-0"],
    "Rights": "openAccess",
    "UriLicense": "http://creativecommons.org/licenses/by-nc-sa/2.5/ar/",
}
COURSE_UNIT = {
    "Title": "Ecuaciones diferenciales lineales",
    "Abstract": "Una unidad de muestra.",
    "Keyword": "ecuaciones diferenciales",
    "Creator": "Cátedra Del Valle",
    "TypeResource": ["exercise", "questionnaire", "narrative text", "problem statement", "lecture"],
    "InteractivityType": "active",
    "InteractivityLevel": "very high",
    "Difficulty": "medium",
    "Context": "higher education",
    "AgeRange": "18-70",
    "Role": "learner",
}


def read(xml):
    return RULEBOOK.read(parse_xml(xml))


def dc_xml(body):
    return (
        '<oai_dc:dc xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" '
        f'xmlns="{NAMESPACES["dc"]}" xmlns:dcterms="{NAMESPACES["dcterms"]}">{body}</oai_dc:dc>'
    )


def lom_xml(body):
    return f'<lom xmlns="{NAMESPACES["lom"]}">{body}</lom>'


def write(values, standard):
    return RULEBOOK.write(RULEBOOK.record(values), standard)


def through(record, standard):
    """The record as someone reads it who is sent it in that standard."""
    return read(etree.tostring(RULEBOOK.write(record, standard).element))


def select(element, xpath):
    return element.xpath(xpath, namespaces=NAMESPACES)


def zipped(members, compression=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", compression) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def manifest(metadata="", rest="", namespaces=""):
    return (
        f'<manifest xmlns="http://www.imsglobal.org/xsd/imscp_v1p1" {namespaces}>'
        f"<metadata>{metadata}</metadata>{rest}</manifest>"
    )


def titled(title):
    return lom_xml(f"<general><title><string>{title}</string></title></general>")
