import pytest
from lxml import etree

from mappings.rulebook import UnknownStandard
from mappings.unmapped import unmapped
from tests.mappings.samples import NAMESPACES, RULEBOOK, dc_xml, lom_xml, read

CARD = "BEGIN:VCARD\nVERSION:3.0\nFN:Team One\nEND:VCARD"
IEEE = (
    "<general><title><string language='es'>Fracciones</string></title><language>es</language></general>"
    "<lifeCycle><contribute><role><source>LOMv1.0</source><value>author</value></role>"
    f"<entity>{CARD}</entity></contribute></lifeCycle>"
)
DIALECTS = {
    "IEEE": lom_xml(IEEE),
    "no namespace": f"<lom>{IEEE}</lom>",
    "OAI-PMH's namespace": f'<lom xmlns="http://www.openarchives.org/OAI/2.0/">{IEEE}</lom>',
    "IMS MD 1.2": '<lom xmlns="http://www.imsglobal.org/xsd/imsmd_v1p2"><general><title>'
    '<langstring xml:lang="es">Fracciones</langstring></title><language>es</language></general><lifecycle>'
    "<contribute><role><source><langstring>LOMv1.0</langstring></source><value><langstring>Author</langstring>"
    f"</value></role><centity><vcard>{CARD}</vcard></centity></contribute></lifecycle></lom>",
    "OBAA, plain text": f'<obaa xmlns="{NAMESPACES["lom"]}"><general><title>Fracciones</title>'
    "<language>Español</language></general><lifecycle><contribute><entity>Team One</entity><role>author</role>"
    "</contribute></lifecycle></obaa>",
    "upper case": "<LOM><GENERAL><TITLE><STRING>Fracciones</STRING></TITLE><LANGUAGE>ES</LANGUAGE></GENERAL>"
    "<LIFECYCLE><CONTRIBUTE><ROLE><VALUE>AUTHOR</VALUE></ROLE><ENTITY>Team One</ENTITY></CONTRIBUTE></LIFECYCLE></LOM>",
    "LOREnet": '<lom xmlns="urn:private"><general><title><langstring><language>es</language><value>Fracciones'
    "</value></langstring></title><grouplanguage>es</grouplanguage></general><lifecycle><contribute><role><value>"
    "<langstring><language>x-none</language><value>author</value></langstring></value></role>"
    f"<centity><vcard>{CARD}</vcard></centity></contribute></lifecycle></lom>",
    "ScoLOMFR": lom_xml(IEEE.replace(">author<", ">http://data.education.fr/voc/scolomfr/concept/author<")),
}


@pytest.mark.parametrize("xml", DIALECTS.values(), ids=DIALECTS)
def test_every_lom_dialect_gives_its_title_creator_and_language(xml):
    record = read(xml)
    assert record.standard == "lom"
    assert (record.texts("Title"), record.texts("Agent"), record.language) == (
        ["Fracciones"],
        ["Team One"],
        "spa",
    )
    assert (record.summary.titles, record.summary.creators) == (["Fracciones"], ["Team One"])


def test_a_role_does_not_carry_over_to_the_next_contribution():
    record = read(
        lom_xml(
            "<lifeCycle><contribute><role>author</role><entity>A</entity></contribute>"
            "<contribute><role>publisher</role><entity>B</entity></contribute>"
            "<contribute><role>editor</role><entity>C</entity></contribute></lifeCycle>"
            "<metaMetadata><contribute><role>creator</role><entity>D</entity></contribute></metaMetadata>"
        )
    )
    assert (record.texts("Creator"), record.texts("Publisher")) == (["A"], ["B"])
    assert [(value.text, value.role) for value in record.values("Contributor")] == [("C", "editor")]


def test_a_taxon_keeps_its_id_source_and_language():
    record = read(
        lom_xml(
            "<classification><purpose><value>discipline</value></purpose><taxonPath><source><string>LRE</string>"
            "</source><taxon><id>195</id><entry><string language='en'>chemistry</string></entry></taxon>"
            "<taxon><id>196</id></taxon></taxonPath></classification>"
        )
    )
    taxa = [(v.text, v.code, v.source, v.language) for v in record.values("Discipline")]
    assert taxa == [("chemistry", "195", "LRE", "eng"), ("196", None, "LRE", None)]


def test_one_dc_element_is_divided_among_the_concepts_that_share_it():
    record = read(
        dc_xml(
            "<creator>Equipo, Dr. A.</creator><description>Resumen.</description>"
            "<description>Fil: Equipo, Dr. A.. Instituto Imaginario. Argentina</description>"
            "<type>info:eu-repo/semantics/acceptedVersion</type><type>info:ar-repo/semantics/tesis de maestría</type>"
            "<type>http://purl.org/coar/resource_type/c_bdcc</type><type>PeerReviewed</type>"
            "<date>2020</date><date>info:eu-repo/date/embargoEnd/2022-01-31</date>"
            "<rights>info:eu-repo/semantics/embargoedAccess</rights><rights>© 2020</rights>"
            "<rights>http://creativecommons.org/licenses/by/4.0</rights>"
            "<coverage>AR-H</coverage><coverage>Chaco</coverage><coverage>start=1900; end=1950</coverage>"
            "<coverage>northlimit=-24; southlimit=-28</coverage>"
            "<dcterms:audience>12-16</dcterms:audience><dcterms:audience>Students</dcterms:audience>"
        )
    )
    stated = {
        name: [v.normal for v in values]
        for name, values in record.by_concept.items()
        if not values[0].derived
    }
    assert stated == {
        "Creator": ["Equipo, Dr. A."],
        "Abstract": ["Resumen."],
        "Affiliation": ["Instituto Imaginario. Argentina"],
        "Version": ["acceptedVersion"],
        "Snrd": ["tesis de maestría"],
        "Driver": ["masterThesis"],
        "Type": ["peerreviewed"],
        "DatePublished": ["2020"],
        "DateEmbargoed": ["2022-01-31"],
        "Rights": ["embargoedAccess"],
        "RightsStatement": ["© 2020"],
        "UriLicense": ["https://creativecommons.org/licenses/by/4.0/"],
        "Country": ["AR-H"],
        "GeographicalName": ["Chaco"],
        "DCMIPeriod": ["start=1900; end=1950"],
        "Area": ["northlimit=-24; southlimit=-28"],
        "AgeRange": ["12-16"],
        "Role": ["learner"],
    }
    assert record.first("Affiliation").owner == "Equipo, Dr. A."
    assert record.summary.abstracts == ["Resumen."]
    assert len(record.values("Coverage")) == 4


def test_languages_listed_in_one_element_are_each_read():
    assert read(dc_xml("<language>en, fre; Español</language>")).normals("Language") == ["eng", "fra", "spa"]


def test_markup_inside_a_text_does_not_cut_it_short():
    assert read(dc_xml("<title>On <i>Bos</i> taurus</title>")).texts("Title") == ["On Bos taurus"]


def test_mods_joins_the_parts_of_each_title_and_name():
    record = read(
        f'<mods xmlns="{NAMESPACES["mods"]}"><titleInfo><title>Plain</title></titleInfo>'
        "<titleInfo lang='eng'><nonSort>The </nonSort><title>Sample</title><subTitle>a story</subTitle></titleInfo>"
        "<name><namePart type='given'>Team</namePart><namePart type='family'>One</namePart>"
        "<namePart type='date'>1999-</namePart><affiliation>Sample School</affiliation></name>"
        "<name><namePart>Team Two,</namePart><role><roleTerm>ths</roleTerm></role></name></mods>"
    )
    assert record.texts("Title") == list(record.summary.titles) == ["Plain", "The Sample: a story"]
    assert record.first("Title", "eng").text == "The Sample: a story"
    assert [(v.text, v.role) for v in record.values("Agent")] == [
        ("One, Team", None),
        ("Team Two", "director"),
    ]
    assert record.first("Affiliation").owner == "One, Team"


def test_marcxml_is_read_as_the_crosswalk_to_dublin_core_says():
    def field(tag, **subfields):
        inner = "".join(f'<subfield code="{code}">{text}</subfield>' for code, text in subfields.items())
        return f'<datafield tag="{tag}" ind1=" " ind2=" ">{inner}</datafield>'

    record = read(
        f'<record xmlns="{NAMESPACES["marc"]}"><leader>01142cam  2200301 a 4500</leader>'
        '<controlfield tag="008">920219s1993    caua   j      000 0 fre  </controlfield>'
        + field("020", a="0306406152 (pbk.) :")
        + field("100", a="Team One,", d="1990-", u="Sample School")
        + field("245", a="Arithmetic :", b="a sample /", c="Team One.")
        + field("260", a="Nowhere :", b="Sample Press,", c="c1993.")
        + field("520", a="A poem about numbers.")
        + field("650", a="Arithmetic", x="Juvenile poetry.")
        + field("700", a="Team Two,", e="ed.")
        + field("856", u="http://example.org/a", q="text/html")
        + "</record>"
    )
    expected = {
        "Title": ["Arithmetic: a sample"],
        "Creator": ["Team One"],
        "Contributor": ["Team Two"],
        "Publisher": ["Sample Press"],
        "Date": ["1993"],
        "Language": ["fra"],
        "Type": ["Text"],
        "Keyword": ["Arithmetic", "Juvenile poetry"],
        "Abstract": ["A poem about numbers."],
        "Identifier": ["isbn:9780306406157", "url:example.org/a"],
        "Format": ["text/html"],
    }
    assert {name: record.normals(name) for name in expected} == expected
    assert record.first("Affiliation").owner == "Team One"


def test_a_bare_handle_is_known_by_its_stated_type():
    record = read('<resource><identifier identifierType="Handle">11336/7</identifier></resource>')
    assert record.normals("Identifier") == list(record.summary.identifiers) == ["hdl:11336/7"]


@pytest.mark.parametrize(
    ("xml", "standard"),
    [
        (f'<entry xmlns:d="{NAMESPACES["dcterms"]}"><d:title>T</d:title></entry>', "dc"),
        ('<dc xmlns="info:srw/schema/1/dc-schema"><title>T</title></dc>', "dc"),
        (f"<envelope><payload>{dc_xml('<title>T</title>')}</payload></envelope>", "dc"),
        ("<mods><titleInfo><title>T</title></titleInfo></mods>", "mods"),
        (
            '<resource xmlns="http://datacite.org/schema/kernel-3"><titles><title>T</title></titles></resource>',
            "datacite",
        ),
        ('<record><datafield tag="245"><subfield code="a">T</subfield></datafield></record>', "marcxml"),
        ("<record><general><title>T</title></general></record>", "lom"),
    ],
)
def test_the_standard_is_detected(xml, standard):
    record = read(xml)
    assert (record.standard, record.texts("Title")) == (standard, ["T"])


@pytest.mark.parametrize(
    "xml", ["<html><title>T</title></html>", '<resource><file href="a.html"/></resource>']
)
def test_other_xml_is_refused_by_name(xml):
    with pytest.raises(UnknownStandard, match="is not a record in a known standard"):
        read(xml)


def test_comments_left_by_another_parser_are_passed_over():
    record = RULEBOOK.read(
        etree.fromstring(
            lom_xml("<!--a--><general><!--b--><title><!--c--><string>T</string></title></general>")
        )
    )
    assert record.texts("Title") == list(record.summary.titles) == ["T"]


def test_the_parts_that_no_rule_reads_are_named():
    body = IEEE + "<technical><size>12</size><format>text/html</format><format>big</format></technical>"
    assert unmapped(read(lom_xml(body)), RULEBOOK) == ["technical/size", "technical/format"]
    assert unmapped(read(lom_xml(IEEE)), RULEBOOK) == []
