import pytest

from mappings.query import bind, bind_to_source, matches, matches_source
from mappings.rulebook import load_rulebook
from mappings.safexml import parse_xml
from plql import Limits, parse
from tests.support import known_objects

ALL = " ".join(known_objects.NAMES)


def found(text, language, standard="lom"):
    condition = bind(parse(text, language), load_rulebook()).condition
    records = known_objects.records(standard)
    return " ".join(known_objects.name_of(record) for record in records if matches(condition, record))


def lom(inside):
    return load_rulebook().read(parse_xml(f'<lom xmlns="http://ltsc.ieee.org/xsd/LOM">{inside}</lom>'))


def holds(text, record):
    return matches(bind(parse(text), load_rulebook()).condition, record)


@pytest.mark.parametrize("standard", ["dc", "lom", "mods", "datacite", "ilox"])
@pytest.mark.parametrize(
    ("cql", "expected"),
    [
        ('"ECUACION diferencial"', "thesis"),
        ('"diferenciales ecuaciones"', ""),
        ('dc.subject = "diferenciales cálculo"', ""),
        ('dc.subject all "diferenciales cálculo"', "thesis"),
        ('dc.title any "chat dog"', "exercise article"),
        ('dc.title == "chats  ET chiens"', "article"),
        ("dc.title == chats", ""),
        ('dc.title = "^chats et chiens^"', "article"),
        ('dc.title <> "chats et chiens"', "thesis exercise"),
        ("dc.title = alg?b*", "exercise"),
        (r'dc.title = "alg\*"', ""),
        ('dc.title = "diferenciales un enfoque"', "thesis"),
        ("dc.creator = ruiz", "exercise"),
        ("dc.contributor = ruiz", "thesis"),
        ("dc.publisher = ruiz", "article"),
        ("ruiz not dc.creator = ruiz", "thesis article"),
        ("dc.language = spa", "thesis"),
        ("dc.language = French", "article"),
        ('dc.type = "tesis doctoral"', "thesis"),
        ('dc.type = "info:eu-repo/semantics/article"', "article"),
        ('lode.learningResourceType = "narrative text"', "thesis article"),
        ("lode.licence = by-sa", "thesis"),
        ('dc.identifier = "doi:10.5555/THESIS"', "thesis"),
        ("dc.date = 1999", "article"),
        ("dc.date = 2015-06-01", "exercise"),
        ("dc.date > 2008", "exercise"),
        ("dc.date < 2000", "article"),
        ('dc.date within "2000 2014"', "thesis"),
        ("cql.allRecords = 1", ALL),
        ("vcard", ""),
    ],
)
def test_a_query_finds_the_same_objects_in_every_standard(standard, cql, expected):
    assert found(cql, "cql", standard) == expected


@pytest.mark.parametrize(
    ("cql", "expected"),
    [
        ("lode.keyword = algebra", "exercise"),
        ("lode.discipline = mathematics", "exercise"),
        ("lode.discipline =/source=lre 195", "exercise"),
        ("lode.discipline =/lode.source=ddc 195", ""),
        ("lode.competency = equations", "exercise"),
        ("lode.competency = mathematics", ""),
        ("lode.cost = no", "exercise"),
        ("lode.intendedEndUserRole = learner", "exercise"),
        ('lode.context = "higher education"', "article"),
        ("lode.typicalAgeRange = 12", "exercise"),
        ("lode.typicalAgeRange = 20", "article"),
        ("lode.version = 2.1", "exercise"),
        ("lode.dateDefensed = 2007", "thesis"),
        ("lode.dateDefensed = 2008", ""),
        ("rec.lastModificationDate >= 2021", "exercise article"),
        ("dc.title =/language=es perro", "exercise"),
        ("dc.title =/language=en perro", ""),
        ("cql.anywhere =/language=fr dogs", "article"),
        ("dc.title > l", "exercise"),
    ],
)
def test_each_lode_access_point_and_modifier_selects(cql, expected):
    assert found(cql, "cql") == expected


@pytest.mark.parametrize("standard", ["ilox", "lom", "dc"])
def test_manifestations_are_found_as_the_gateways_ilox_shows_them(standard):
    query = 'lode.manifestationName = "landing page" and lode.manifestationParameter = "text/html"'
    assert found(query, "cql", standard) == "exercise"


@pytest.mark.parametrize(
    ("plql", "expected"),
    [
        ('lom.lifecycle.contribute.(role = "author" and entity = "Ruiz")', "exercise"),
        ("lom.lifecycle.contribute.(role = publisher and entity = Ruiz)", "article"),
        ("lom.lifecycle.contribute.entity = Ruiz", ALL),
        ("LOM.General.Title.String = dog", "exercise"),
        ("lom.title = dog", "exercise"),
        ("lom.general.(title = chats and language = fre)", "article"),
        ("lom.general.(title = chats and language = en)", ""),
        ("lom.general.(title.string = perros and title.string.language = es)", "exercise"),
        ("lom.general.(title.string = perros and title.string.language = en)", ""),
        ("lom..(title = chats and format = pdf)", "article"),
        ("lom.general = perro", "exercise"),
        ("lom.(general = chats and technical = pdf)", "article"),
        ("lom.classification.(purpose = discipline and taxon = 195)", "exercise"),
        ("lom.classification.(purpose = competency and taxon = 195)", ""),
        (
            "lom.metaMetadata.contribute.date.(dateTime > 2020-03-22T12:00:00Z and dateTime < 2022-02-10)",
            "article",
        ),
        ("dog and lre.minAge=8 and lre.maxAge=14 and lre.loLanguage=en", "exercise"),
        ("lre.minAge=13 and lre.maxAge=14", ""),
        ("lre.lrt=drill and practice", "exercise"),
        ("dogs & algebra", "exercise"),
        ('lom.solr = "all"', ALL),
    ],
)
def test_plql_paths_and_selectors_select(plql, expected):
    assert found(plql, "plql") == expected


def test_a_selector_on_lom_reaches_the_same_concept_in_dublin_core():
    assert found("lom.lifecycle.contribute.(role = author and entity = Ruiz)", "plql", "dc") == "exercise"


def test_selector_does_not_match_across_two_contributions():
    record = lom(
        "<lifeCycle><contribute><role>editor</role><entity>Ana</entity></contribute>"
        "<contribute><role>validator</role><entity>Ruiz</entity></contribute></lifeCycle>"
    )
    assert holds("lom.lifecycle.contribute.(role = validator and entity = Ruiz)", record)
    assert not holds("lom.lifecycle.contribute.(role = editor and entity = Ruiz)", record)


def test_selector_does_not_match_across_two_audiences():
    record = lom(
        "<educational><intendedEndUserRole>learner</intendedEndUserRole><typicalAgeRange>6-8</typicalAgeRange></educational>"
        "<educational><intendedEndUserRole>teacher</intendedEndUserRole><typicalAgeRange>25-60</typicalAgeRange></educational>"
    )
    assert holds("lom.educational.(intendedEndUserRole = learner and typicalAgeRange = 7)", record)
    assert not holds("lom.educational.(intendedEndUserRole = learner and typicalAgeRange = 30)", record)


def test_a_path_with_no_concept_is_read_from_the_source_of_its_own_standard_only():
    record = lom("<technical><size>900</size><duration><duration>PT1H</duration></duration></technical>")
    assert holds('lom.technical.duration = "PT1H" and lom.technical.size < 1000 and pt1h', record)
    assert not holds("lom.technical.size > 1000", record)
    assert not holds('mods.technical.duration = "PT1H"', record)


def test_words_are_not_stemmed_when_no_language_is_known():
    title = "<general><title>learning</title>{}</general>"
    assert not holds("learned", lom(title.format("")))
    assert holds("learned", lom(title.format("<language>en</language>")))


def test_a_pattern_of_many_stars_fails_without_backtracking():
    condition = bind(parse("a*" * 200 + "b", "cql", Limits(wildcards=200)), load_rulebook()).condition
    assert not matches(condition, lom(f"<general><title>{'a' * 5000}</title></general>"))


@pytest.mark.parametrize(
    ("plql", "expected"),
    [
        ('metadatacollection.target.targetDescription.protocolidentifier.entry = "sqi-v1"', True),
        ('http and metadataCollection.target.targetdescription.protocolidentifier.entry="oai-pmh-v2"', False),
        ('protocol.identifier.entry = "sqi-v1"', False),
        ("http", True),
        ("metadataCollection.target.(entry = sqi-v1 and location = b)", False),
        ("metadataCollection.target.(entry = spi and location = b)", True),
    ],
)
def test_a_document_with_no_rules_is_matched_on_its_xml(plql, expected):
    target = (
        "<target><targetDescription><protocolIdentifier><entry>{}</entry></protocolIdentifier>"
        "<location>{}</location></targetDescription></target>"
    )
    targets = target.format("sqi-v1", "http://a.example") + target.format("spi", "http://b.example")
    source = parse_xml(f'<metadataCollection xmlns="urn:x">{targets}</metadataCollection>')
    assert matches_source(bind_to_source(parse(plql)).condition, source) is expected
