"""Ordinary records that are easily misread: the collected ones, and other instances of each kind."""

import random

import pytest
from lxml import etree

from gateway.model.facets import facet_values
from gateway.model.sorting import SORT_READERS
from mappings.cleaning import clean, may_be_damaged
from mappings.converters.licences import find_licence, find_licence_address
from mappings.query import SortBy, bind, matches
from mappings.safexml import parse_xml
from mappings.unmapped import unmapped
from plql import parse
from tests.mappings.samples import RULEBOOK

ROOTS = {
    "dc": '<dc xmlns="http://www.openarchives.org/OAI/2.0/oai_dc/">{}</dc>',
    "lom": '<lom xmlns="http://ltsc.ieee.org/xsd/LOM">{}</lom>',
    "mods": '<mods xmlns="http://www.loc.gov/mods/v3">{}</mods>',
    "datacite": '<resource xmlns="http://datacite.org/schema/kernel-4">{}</resource>',
    "marcxml": '<record xmlns="http://www.loc.gov/MARC21/slim">{}</record>',
}


def read(standard, body):
    return RULEBOOK.read(parse_xml(ROOTS[standard].format(body)), standard)


def field(tag, indicator=" ", *subfields):
    """`field("245", " ", "aTitle", "nPart 1")`: each subfield begins with its code."""
    inner = "".join(f'<subfield code="{each[0]}">{each[1:]}</subfield>' for each in subfields)
    return f'<datafield tag="{tag}" ind1=" " ind2="{indicator}">{inner}</datafield>'


def contribution(role, date):
    return (
        f"<contribute><role><value>{role}</value></role><date><dateTime>{date}</dateTime></date></contribute>"
    )


def finds(query, record):
    return matches(bind(parse(query, "cql"), RULEBOOK).condition, record)


def written(record, standard):
    return etree.tostring(RULEBOOK.write(record, standard).element, encoding="unicode")


@pytest.fixture
def collected(shared_data):
    def records(name):
        found = list(RULEBOOK.records_within(parse_xml((shared_data / f"field/{name}.xml").read_bytes())))
        return found if len(found) > 1 else found[0]

    return records


@pytest.mark.parametrize(
    ("name", "concept", "texts"),
    [
        ("dc-deposit-date-first", "DatePublished", ["1987"]),
        ("marc-copyright-and-distributor", "DatePublished", ["[2015]"]),
        ("marc-copyright-and-distributor", "Publisher", ["Editorial Sur"]),
        ("datacite-available-date", "DateEmbargoed", []),
        ("mods-alternative-title-first", "Title", ["Revista del maestro", "Suplemento infantil"]),
        ("mods-elided-article", "Title", ["L'école du soir"]),
        ("marc-original-script", "Title", ["Osnovy khimii", "Основы химии"]),
        ("marc-original-script", "Creator", ["Petrova, Irina", "Петрова, Ирина"]),
        ("marc-original-script", "Publisher", ["Заря"]),
        ("marc-relator-codes", "Creator", ["Ruiz, Ana"]),
        ("marc-relator-codes", "Publisher", ["Editorial Sur"]),
        ("marc-joined-languages", "Language", ["eng", "fre"]),
        ("dc-licence-typographic-dashes", "Licence", ["cc-by-nc-sa"]),
        ("dc-escaped-twice", "Title", ["Química orgánica"]),
        ("dc-escaped-twice", "Creator", ["Böll, Ana"]),
        ("dc-escaped-twice", "Abstract", ["Significant at p < 0.05"]),
        ("datacite-html-abstract", "Abstract", ["El H2O se evapora. Luego llueve."]),
    ],
)
def test_a_collected_record_gives_its_right_value_to_both_readers(collected, name, concept, texts):
    record = collected(name)
    skimmed = RULEBOOK.skimmer([concept])(record)[0]
    assert record.texts(concept) == texts
    assert list(skimmed) == record.normals(concept)


def test_collected_records_are_found_and_converted_by_their_right_values(collected):
    deposited = collected("dc-deposit-date-first")
    assert not finds("dc.date >= 2018", deposited)
    assert written(deposited, "datacite").count(">1987<") == 2
    assert "2019" not in written(deposited, "datacite")
    assert "embargoEnd" not in written(collected("datacite-available-date"), "dc")
    assert finds("dc.title = химии", collected("marc-original-script"))
    assert finds("química and böll", collected("dc-escaped-twice"))
    assert finds("h2o", collected("datacite-html-abstract"))
    assert [(each.text, each.role) for each in collected("marc-relator-codes").values("Contributor")] == [
        ("Vera, Eva", "translator")
    ]


def test_numbered_parts_have_their_own_titles_and_a_lost_subfield_is_named(collected):
    first, second = collected("marc-numbered-parts")
    assert list(first.summary.titles) == ["Cuadernos de aula abierta. Número 7, Mecánica"]
    assert list(second.summary.titles) == ["Cuadernos de aula abierta. Número 13, Óptica"]
    assert unmapped(first, RULEBOOK) == ["245 $c"]


STAMP = "2024-03-01T10:00:00Z"


@pytest.mark.parametrize(
    ("standard", "body", "date"),
    [
        ("dc", f"<date>{STAMP}</date><date>2009</date>", "2009"),
        ("dc", "<date>2001-01-05T10:00:00Z</date><date>2009-04</date>", "2009-04"),
        ("dc", f"<date>{STAMP}</date><date>2024</date>", "2024"),
        ("dc", f"<date>{STAMP}</date>", STAMP),
        ("dc", "<date>2009</date><date>2009-04-02</date>", "2009-04-02"),
        ("dc", "<created>2001</created><date>2005</date><issued>2009</issued>", "2009"),
        ("dc", "<dateAccepted>2008</dateAccepted><date>2009</date>", "2009"),
        ("dc", "<dateCopyrighted>2008</dateCopyrighted>", "2008"),
        ("dc", "<date>1971 [i.e. 1972]</date>", "1972"),
        (
            "mods",
            '<originInfo><dateIssued>2001</dateIssued><dateIssued keyDate="yes">2009</dateIssued></originInfo>',
            "2009",
        ),
        (
            "lom",
            f"<lifeCycle>{contribution('author', 2001)}{contribution('publisher', 2009)}</lifeCycle>",
            "2009",
        ),
        (
            "lom",
            f"<lifeCycle>{contribution('validator', 2009)}{contribution('author', 2001)}</lifeCycle>",
            "2001",
        ),
        (
            "lom",
            f"<lifeCycle>{contribution('author', 2001)}{contribution('publisher', STAMP)}</lifeCycle>",
            STAMP,
        ),
        (
            "mods",
            "<originInfo><copyrightDate>2008</copyrightDate><dateIssued>2009</dateIssued></originInfo>",
            "2009",
        ),
        (
            "mods",
            f"<originInfo><dateIssued>{STAMP}</dateIssued><dateIssued>2009</dateIssued></originInfo>",
            "2009",
        ),
        (
            "mods",
            '<originInfo eventType="manufacture"><dateIssued>2001</dateIssued></originInfo>'
            '<originInfo eventType="publication"><dateIssued>2009</dateIssued></originInfo>',
            "2009",
        ),
        (
            "datacite",
            f'<publicationYear>2009</publicationYear><dates><date dateType="Issued">{STAMP}</date></dates>',
            "2009",
        ),
        (
            "datacite",
            f'<publicationYear>2024</publicationYear><dates><date dateType="Issued">{STAMP}</date></dates>',
            STAMP,
        ),
        (
            "datacite",
            '<publicationYear>2009</publicationYear><dates><date dateType="Created">2001</date></dates>',
            "2009",
        ),
        ("marcxml", field("264", "4", "c©2008") + field("264", "1", "c2009"), "2009"),
        ("marcxml", field("264", "4", "c©2008"), "2008"),
        (
            "marcxml",
            '<controlfield tag="008">150304t20092008</controlfield>' + field("260", " ", "cc2008."),
            "2009",
        ),
    ],
)
def test_one_publication_date_is_shown_filtered_and_sorted(standard, body, date):
    record, year = read(standard, body), date[:4]
    assert (record.summary.year, record.normals("DatePublished")) == (int(year), [date])
    assert SORT_READERS[SortBy.DATE](record) == date
    assert [value for facet, value in facet_values(record) if facet == "year"] == [year]
    assert not finds(f"lode.datePublished < {year} or lode.datePublished > {year}", record)


def test_a_date_that_is_not_the_publication_s_is_reported_when_a_conversion_leaves_it_out():
    lost = RULEBOOK.write(read("dc", f"<title>A</title><date>{STAMP}</date><date>2009</date>"), "lom").lost
    assert [str(each) for each in lost] == [f'DateOther "{STAMP}" is left out']


@pytest.mark.parametrize(
    ("standard", "body"),
    [
        ("dc", "<alternative>Other</alternative><title>Main</title>"),
        (
            "mods",
            '<titleInfo type="translated"><title>Other</title></titleInfo><titleInfo><title>Main</title></titleInfo>',
        ),
        (
            "mods",
            '<titleInfo><title>Other</title></titleInfo><titleInfo usage="primary"><title>Main</title></titleInfo>',
        ),
        ("datacite", '<titles><title titleType="TranslatedTitle">Other</title><title>Main</title></titles>'),
        ("marcxml", field("246", " ", "aOther") + field("245", " ", "aMain")),
        ("marcxml", field("880", " ", "6245-01/(N", "aOther") + field("245", " ", "aMain")),
    ],
)
def test_the_main_title_leads_wherever_it_stands(standard, body):
    record = read(standard, body)
    assert list(record.summary.titles) == record.texts("Title") == ["Main", "Other"]


def test_a_subtitle_joins_its_own_title_in_each_script():
    record = read(
        "marcxml",
        field("880", " ", "6245-01", "aХимия :", "bкурс") + field("245", " ", "aKhimiia :", "bkurs"),
    )
    assert list(record.summary.titles) == ["Khimiia: kurs", "Химия: курс"]


@pytest.mark.parametrize(
    ("standard", "body"),
    [
        (
            "marcxml",
            field("100", " ", "aVera", "etranslator.")
            + field("700", " ", "aRuiz", "eauthor.")
            + field("710", " ", "aSur", "epublisher"),
        ),
        (
            "marcxml",
            field("700", " ", "aVera", "4http://id.loc.gov/vocabulary/relators/trl")
            + field("700", " ", "aRuiz")
            + field("264", "1", "bSur"),
        ),
        (
            "mods",
            "".join(
                f"<name><namePart>{name}</namePart><role><roleTerm>{role}</roleTerm></role></name>"
                for name, role in (("Vera", "trl"), ("Ruiz", "aut"), ("Sur", "pbl"))
            ),
        ),
    ],
)
def test_a_role_decides_who_is_the_author_and_who_the_publisher(standard, body):
    record = read(standard, body)
    assert (record.texts("Creator"), record.texts("Publisher")) == (["Ruiz"], ["Sur"])
    assert [(each.text, each.role) for each in record.values("Contributor")] == [("Vera", "translator")]


def test_an_available_date_ends_an_embargo_that_the_record_shows():
    rights = '<rightsList><rights rightsURI="info:eu-repo/semantics/embargoedAccess"/></rightsList>'
    record = read(
        "datacite",
        f'<publicationYear>2016</publicationYear><dates><date dateType="Available">2018-03-09</date></dates>{rights}',
    )
    assert (record.normals("DateEmbargoed"), record.normals("DateOther")) == (["2018-03-09"], [])


@pytest.mark.parametrize(
    ("stated", "codes"),
    [
        ("spaengger", ["spa", "eng", "deu"]),
        ("Español e inglés", ["spa", "eng"]),
        ("Ghfduh", []),
        ("otheri", []),
    ],
)
def test_language_codes_that_run_together_are_parted_and_junk_is_not(stated, codes):
    assert read("dc", f"<language>{stated}</language>").normals("Language") == codes


@pytest.mark.parametrize(
    ("statement", "family"),
    [
        ("CC BY–NC–ND 4.0", "cc-by-nc-nd"),
        ("CC BY — NC", "cc-by-nc"),
        ("cc_by_nc_sa", "cc-by-nc-sa"),
        ("CC BY-NC/SA", "cc-by-nc-sa"),
        ("CC BY NCSA", "cc-by-nc-sa"),
        ("CCBYNC", "cc-by-nc"),
        ("CC BY 4.0 NC", "cc-by-nc"),
        ("CC BY (non-commercial)", "cc-by-nc"),
        ("CC BY-NC, no derivatives", "cc-by-nc-nd"),
        ("https://creativecommons.org/licenses/by‑nc‑sa/4.0/", "cc-by-nc-sa"),
        ("http://creativecommons.org/licenses/by-nc- nd/4.0/", "cc-by-nc-nd"),
        ("http://creativecommons.org/licenses/nc/1.0/", "cc-by-nc"),
        ("Creative Commons Attribuzione - Non commerciale - Non opere derivate", "cc-by-nc-nd"),
        ("Creative Commons Reconeixement-NoComercial-SenseObraDerivada", "cc-by-nc-nd"),
        ("Creative Commons Atribuição-Uso Não-Comercial-Vedada a Criação de Obras Derivadas", "cc-by-nc-nd"),
        ("Data: CC0. Text: CC BY-SA", "cc-by-sa"),
        ("Creative Commons Attribution-Share Alike 3.0", "cc-by-sa"),
        ("Open-access article by Editorial SA, under Creative Commons Attribution 4.0", "cc-by"),
        ("CC-BY-4.0", "cc-by"),
        ("Creative Commons Attribution-GayriTicari 4.0", None),
        ("http://creativecommons.org/licenses/by%2Dnc%2Dsa/4.0", "cc-by-nc-sa"),
        ("ＣＣ ＢＹ－ＮＣ", "cc-by-nc"),
        ("Namensnennung - Weitergabe unter gleichen Bedingungen 4.0", "cc-by-sa"),
        ("Naamsvermelding-NietCommercieel-GeenAfgeleideWerken", "cc-by-nc-nd"),
        ("CC BY-XY", None),
        ("http://creativecommons.org/licenses/sampling+/1.0/", None),
        ("All metadata are available under Creative Commons CC0", None),
        ("This work is not licensed under a Creative Commons Attribution licence", None),
        ("Public domain status unknown", None),
    ],
)
def test_a_licence_is_never_read_as_freer_than_it_is(statement, family):
    assert find_licence(statement) == family
    assert (address := find_licence_address(statement)) is None or find_licence(address) == family


def test_a_vaguer_name_beside_a_licence_s_address_does_not_free_it():
    body = "<rights>Creative Commons Attribution</rights><rights>http://creativecommons.org/licenses/by-nc/4.0/</rights>"
    assert list(read("dc", body).summary.licences) == read("dc", body).normals("Licence") == ["cc-by-nc"]


DAMAGED = [
    ("Qu&amp;iacute;mica", "Química"),
    ("&lt;p&gt;Uno&lt;/p&gt;&lt;p&gt;Dos&lt;/p&gt;", "Uno Dos"),
    ('<jats:p>El <jats:italic>Homo</jats:italic> <a href="x">sabio</a></jats:p>', "El Homo sabio"),
    ("Uno<br>dos", "Uno dos"),
    ("<!--[if mso]>x<![endif]--><style>p {margin: 0}</style><p class=MsoNormal>Uno<o:p></o:p></p>", "Uno"),
    ("<html><body><center>Uno</center></body></html>", "Uno"),
    ("<mml:math><mml:mi>H</mml:mi><mml:mn>2</mml:mn></mml:math>O", "H2O"),
    ("<p>If a<b and c>d</p>", "If a<b and c>d"),
    ("QuÃ\xadmica orgÃ¡nica", "Química orgánica"),
    ("\x98La \x9cvida", "La vida"),
    ("<<Der>> Wald", "Der Wald"),
    ("¬Der¬ Wald", "Der Wald"),
    ("\ufeffMate\xadmáti\u200bca\u200e", "Matemática"),
    ("l\x92école", "l’école"),
    ("Two\n   lines\tand\xa0more", "Two lines and more"),
]
SOUND = [
    "a<b and c>d",
    "R&D; AT&T",
    "The <p> and <br> elements",
    "x < y > z",
    "A <!-- comment --> in a <style> sheet",
    "SÃO PAULO",
    "می\u200cخواهم",
    "¬p ∧ ¬q",
]


@pytest.mark.parametrize(("stated", "text"), [*DAMAGED, *zip(SOUND, SOUND, strict=True)])
@pytest.mark.parametrize("standard", ROOTS)
def test_damaged_text_is_mended_and_sound_text_is_left_in_every_standard(standard, stated, text):
    element = RULEBOOK.write(
        RULEBOOK.record({"Title": "Placeholder", "Abstract": "Placeholder"}), standard
    ).element
    for node in element.xpath("//*[. = 'Placeholder'][not(*)]"):
        node.text = stated
    record = RULEBOOK.read(element)
    assert [*record.summary.titles, *map(clean, record.summary.abstracts)] == [text, text]
    assert record.texts("Title") + record.texts("Abstract") == [text, text]


def test_cleaning_twice_changes_nothing_and_the_quick_check_misses_nothing():
    draw, pieces = random.Random(17), [*(stated for stated, _ in DAMAGED), *SOUND, " ", "plain"]
    for _ in range(500):
        text = " ".join(draw.choices(pieces, k=draw.randrange(1, 4))).strip()
        assert clean(clean(text)) == clean(text)
        assert may_be_damaged(text) or clean(text) == text


def test_an_identifier_is_left_as_it_was_given():
    assert read("dc", "<identifier>urn:x:a&amp;lt;b</identifier>").texts("Identifier") == ["urn:x:a&lt;b"]
