import pytest

import plql
from gateway.accounts import ANONYMOUS
from gateway.federation.catalogue import Catalogue
from gateway.services.registry.registrar import Registrar
from mappings.query import bind
from registry.descriptions import OaiDescription, SqiDescription
from registry.model import ContentCollection, MetadataCollection, Property, Strength
from tests.gateway.federation.entities import (
    BOB,
    CLIENT,
    OPERATOR,
    TRUSTED,
    collection,
    policy,
    ref,
    repository,
    target,
)


def stated(value, strength="all"):
    return Property("", value, Strength(strength))


def content(name, **properties):
    return collection(f"{name}-objects", kind=ContentCollection, **properties)


def described(name, **properties):
    return repository(name, content_collections=(content(name, **properties),))


@pytest.fixture
def asked(node):
    async def select(query, language="cql", caller=ANONYMOUS):
        federation = await node.part(Catalogue).current()
        return federation.select(caller, bind(plql.parse(query, language), node.rulebook))

    return select


def live(selection):
    return {targets[0].name for targets in selection.live}


@pytest.mark.parametrize(
    ("properties", "query", "skipped"),
    [
        ({"languages": (stated("spa"),)}, "dc.language = en", True),
        ({"languages": (stated("spa"),)}, "dc.language = es", False),
        ({"languages": (stated("Español"),)}, "algebra and dc.language = en-US", True),
        ({"languages": (stated("es"),)}, "algebra or dc.language = en", False),
        ({"languages": (stated("es"),)}, "dc.language = fr or dc.language = en", True),
        ({"languages": (stated("es"),)}, "algebra not dc.language = es", True),
        ({"languages": (stated("es"),)}, "algebra not dc.language = en", False),
        ({"languages": (stated("es", "most"),)}, "dc.language = en", False),
        ({"languages": (stated("es"), stated("en", "some"))}, "dc.language = en", False),
        ({"languages": (stated("es"), stated("en", "some"))}, "algebra not dc.language = en", False),
        ({"languages": (stated("???"),)}, "dc.language = en", False),
        ({"subjects": (stated("mathematics"),)}, "dc.subject = algebra", False),
        ({"contexts": (stated("school"),)}, 'lode.context = "higher education"', True),
        ({"intended_user_roles": (stated("teacher"),)}, "lode.intendedEndUserRole = learner", True),
        ({"types": (stated("simulation"),)}, "lode.learningResourceType = exam", True),
        ({"types": (stated("simulation"),)}, "lode.learningResourceType = simulation", False),
        ({"types": (stated("our own kind"),)}, "lode.learningResourceType = exam", False),
        ({"typical_age_ranges": (stated("6-12"),)}, "lode.typicalAgeRange = 16", True),
        ({"typical_age_ranges": (stated("6-12"),)}, "lode.typicalAgeRange = 10-14", False),
        ({"costs": (stated("yes"),)}, "lode.cost = no", True),
        ({"formats": (stated("video/mp4"),)}, 'dc.format = "application/pdf"', True),
    ],
)
async def test_only_a_content_property_at_strength_all_rules_a_target_out(
    node, asked, properties, query, skipped
):
    await node.part(Catalogue).put(described("a", **properties))
    selection = await asked(query)
    assert (live(selection), [each.targets for each in selection.ruled_out]) == (
        (set(), [("a",)]) if skipped else ({"a"}, [])
    )


async def test_the_language_of_the_records_rules_nothing_out_and_every_content_collection_must_agree(
    node, asked
):
    spanish, english = ({"languages": (stated(code),)} for code in ("es", "en"))
    await node.part(Catalogue).put(
        repository("records-in-spanish", **spanish),
        repository("both", content_collections=(content("one", **spanish), content("two", **english))),
        described("spanish", **spanish),
        repository("part", is_contained=(ref(MetadataCollection, "spanish"),)),
    )
    selection = await asked('lom.general.language = "en"', "plql")
    assert live(selection) == {"records-in-spanish", "both"}
    assert [(each.reason, each.targets) for each in selection.ruled_out] == [
        ("all of its objects have Language spa", ("part", "spanish"))
    ]


@pytest.mark.parametrize(
    ("query", "language", "expected"),
    [
        ("x and lode.collection = region", "cql", {"north", "south"}),
        ("x and (lode.collection = NORTH or lode.collection = other)", "cql", {"north", "other"}),
        ("x not lode.collection = region", "cql", {"other"}),
        ('lode.collection = "south" and x', "plql", {"south"}),
    ],
)
async def test_a_query_chooses_collections_with_their_parts(node, asked, query, language, expected):
    await node.part(Catalogue).put(
        collection("region", contains=(repository("north"), repository("south"))), repository("other")
    )
    assert live(await asked(query, language)) == expected


async def test_a_policy_hides_a_collection_its_other_targets_and_its_parts(node, asked):
    closed = collection(
        "closed",
        target("front", access_policy=policy("p", "LMS")),
        target("back"),
        contains=(repository("part"),),
    )
    await node.part(Registrar).create(TRUSTED, closed)
    for caller in (CLIENT, TRUSTED, OPERATOR):
        assert live(await asked("x", caller=caller)) == {"front", "part"}
    for caller in (ANONYMOUS, BOB):
        assert live(await asked("x", caller=caller)) == set()
        chosen = await asked("x and (lode.collection = part or lode.collection = nothing)", caller=caller)
        assert (chosen.unknown, chosen.live, chosen.ruled_out) == (("nothing", "part"), (), ())


async def test_a_collection_is_asked_once_and_harvested_only_if_it_cannot_be_searched(node, asked):
    both = collection("both", target("oai", OaiDescription()), target("sqi", SqiDescription()), target("sru"))
    await node.part(Catalogue).put(both, collection("archive", target("archive", OaiDescription())))
    selection = await asked("x")
    assert [[each.name for each in targets] for targets in selection.live] == [["sru", "sqi"]]
    assert {each.name for each in selection.indexed} == {"archive", "imports", "deposits"}
    assert [each.name for each in (await node.part(Catalogue).current()).harvested] == ["archive"]
