import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.model import grouping
from gateway.model.features import FeatureReader
from gateway.model.identity import work_ids
from gateway.model.search import Copy
from gateway.search.group import Grouping
from gateway.works.heading import Heading
from mappings.rulebook import load_rulebook
from mappings.safexml import parse_xml
from tests.support.shelves import asking, dc

ESSAY = {"title": "Ecuaciones diferenciales lineales", "creator": "Pérez Díaz, Ana", "date": "2015-03-02"}
ABSTRACT = "How a plant turns light, water and air into sugar, with three experiments for the classroom."
PLACEHOLDERS = (
    "http://hdl.handle.net/123456789/17",
    "hdl:123456789/17",
    "http://localhost:8080/xmlui/handle/123456789/17",
    "https://doi.org/10.5072/FK2/1",
)


def lom(title, number, **relations):
    related = "".join(
        f"<relation><kind><source>LOMv1.0</source><value>{kind}</value></kind><resource><identifier>"
        f"<catalog>URI</catalog><entry>{other}</entry></identifier></resource></relation>"
        for kind, other in relations.items()
    )
    return (
        f'<lom xmlns="http://ltsc.ieee.org/xsd/LOM"><general><title><string>{title}</string></title></general>'
        f"<technical><location>http://a.example/documents/{number}</location></technical>{related}</lom>"
    )


def sheet(number, media_type):
    return dc("Leaves", description=ABSTRACT, identifier=f"http://a.example/{number}", format=media_type)


def digests(*records):
    digester, read = FeatureReader((), (), rulebook=load_rulebook()), load_rulebook().read
    return [
        digester.digest(read(parse_xml(xml)), xml.encode(), f"t{n}", 1, None, n, 0, 0)
        for n, xml in enumerate(records)
    ]


def works(*records):
    grouped = Grouping(digests(*records))
    grouped.catch_up()
    return sorted(map(sorted, grouped.waiting.values()))


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (dc("Cells", identifier="doi:10.1000/AB"), dc("Células", identifier="https://doi.org/10.1000/ab")),
        (dc("Cells", identifier="hdl:11336/7"), dc("Cells!", identifier="http://hdl.handle.net/11336/7")),
        (
            dc("Cells", identifier="ISBN 0-306-40615-2"),
            dc("Cells: a guide", identifier="urn:isbn:9780306406157"),
        ),
        (dc("Cells", identifier="http://www.a.example/x/"), dc("The cell", identifier="https://a.example/x")),
        (
            dc("Cells", identifier="http://a.example/x", language="en"),
            dc("Células", identifier="http://a.example/x", language="es"),
        ),
        (dc(**ESSAY), dc("ECUACIONES DIFERENCIALES LINEALES.", creator="Ana Perez Diaz", date=2015)),
        (dc(**ESSAY), dc(ESSAY["title"], creator=["Gil, Luz", "Pérez, A."], date=2015)),
        (
            dc(**ESSAY),
            dc(f"Las {ESSAY['title']} [electronic resource]", creator="Pérez, Ana, 1970-", date=2015),
        ),
        (
            dc("Introduction", creator="Ruiz, Ana", date=2020),
            dc("Introduction", creator="Ana Ruiz", date=2020),
        ),
        (dc("Photosynthesis", description=ABSTRACT), dc("Photosynthesis", description=ABSTRACT.upper())),
        (lom("Adverbs", 106, isversionof=108), lom("Adverbs", 108)),
        (sheet(1, "application/pdf"), sheet(2, "application/zip")),
        (lom("Adverbs (PDF)", 106, hasformat="http://a.example/documents/108"), lom("Adverbs (ZIP)", 108)),
        (
            lom("Adverbs", 1, isversionof="doi:10.1000/all"),
            lom("Adverbs, 2nd ed.", 2, isversionof="doi:10.1000/all"),
        ),
    ],
)
def test_copies_of_one_object_are_one_work(one, other):
    assert works(one, other) == works(other, one) == [[0, 1]]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (dc("Introduction"), dc("Introduction")),
        (dc("Introduction", date=2020), dc("Introduction", date=2020, creator="Ruiz, Ana")),
        (
            dc("Introduction", creator="Ruiz, Ana", date=2020),
            dc("Introduction", creator="Gil, Luz", date=2020),
        ),
        (
            dc("Introduction", creator="Ruiz, Ana", date=2020, identifier="doi:10.1000/book.1"),
            dc("Introduction", creator="Ruiz, Ana", date=2020, identifier="doi:10.1000/other.1"),
        ),
        (
            dc("Introduction", creator="Ruiz, Ana", date=2020, identifier="https://a.example/1"),
            dc("Introduction", creator="Ruiz, Ana", date=2020, identifier="https://b.example/2"),
        ),
        (
            dc(**ESSAY | {"creator": ["Gil, Luz", "Paz, Eva"]}),
            dc(**ESSAY | {"creator": ["Gil, Luz", "Rey, Sol"]}),
        ),
        (dc(**ESSAY), dc(**ESSAY | {"date": 2019})),
        (dc(**ESSAY), dc(**ESSAY | {"creator": "Pérez Díaz, B."})),
        (dc(**ESSAY | {"title": "Programming in C"}), dc(**ESSAY | {"title": "Programming in C++"})),
        (dc("Rings", identifier="ISBN 9780306406157"), dc("Fields", identifier="ISBN 9780306406157")),
        (dc("Rings", identifier="ISSN 0378-5955"), dc("Rings", identifier="ISSN 0378-5955")),
        (
            dc("Rings", identifier="https://school.example/"),
            dc("Fields", identifier="https://school.example"),
        ),
        (dc("Unit 1", identifier="https://a.example/x"), dc("Unit 2", identifier="https://a.example/x")),
        (
            dc("World War II, part II", identifier="https://a.example/x"),
            dc("World War II, part III", identifier="https://a.example/x"),
        ),
        (dc("Rings", identifier="42"), dc("Rings", identifier="42")),
        *(
            (dc("Rings", identifier=placeholder), dc("Volcanoes", identifier=placeholder))
            for placeholder in PLACEHOLDERS
        ),
        (
            dc("Stem number", identifier=["doi:10.1000/inventory", "https://a.example/stems"]),
            dc("Timber volume", identifier=["doi:10.1000/inventory", "https://a.example/volume"]),
        ),
        (sheet(1, "image/jpeg"), sheet(2, "image/jpeg")),
        (lom("Adverbs", 106, ispartof=108), lom("Adverbs", 108)),
        (lom("Adverbs", 106, isversionof=107), lom("Adverbs", 108)),
        (lom("Adverbs", 106, isversionof=108), lom("Volcanoes", 108)),
    ],
)
def test_different_objects_stay_apart(one, other):
    assert works(one, other) == works(other, one) == [[0], [1]]


@pytest.mark.parametrize("placeholder", PLACEHOLDERS)
def test_a_placeholder_is_no_link(placeholder):
    assert Heading([Copy("t", dc("Rings", identifier=placeholder).encode(), load_rulebook())]).link is None


BRIDGED = (
    dc("A", identifier="doi:10.1000/a"),
    dc(**ESSAY),
    dc(**ESSAY, identifier="doi:10.1000/a"),
    dc("Other"),
)


@given(st.permutations(range(4)))
def test_a_copy_with_both_clues_joins_two_others_in_any_order(order):
    found = works(*(BRIDGED[number] for number in order))
    assert sorted(sorted(order[copy] for copy in work) for work in found) == [[0, 1, 2], [3]]


def test_two_works_that_were_served_never_merge():
    grouped = Grouping(digests(*BRIDGED[:3]), served=[[1], [0]])
    grouped.catch_up()
    assert (list(grouped.served.values()), grouped.waiting) == ([[1], [0, 2]], {})


def test_many_objects_with_one_title_cost_a_bounded_number_of_comparisons_each(monkeypatch):
    compared, compare = [], grouping.same_by_title
    monkeypatch.setattr(grouping, "same_by_title", lambda *pair: compared.append(1) or compare(*pair))
    records = [dc("Introduction", creator=f"Ruiz, Name{n}", date=2020) for n in range(600)]
    assert len(works(*records, records[0])) == 600
    assert len(compared) < 20 * 600


def test_a_work_keeps_its_id_whichever_copies_are_found():
    with_doi, with_address = digests(
        dc("Cells", identifier=["doi:10.1000/a", "http://a.example/x"]),
        dc("Cells", identifier="https://a.example/x"),
    )
    both = work_ids([with_address, with_doi])
    assert both[0] == work_ids([with_doi])[0]
    assert work_ids([with_address])[0] in both


async def test_three_targets_with_the_same_object_give_one_work_that_names_all_three(add, searcher):
    await add("bare", [dc("Algebra", identifier="doi:10.1000/a")])
    await add("full", [dc("Algebra", identifier="doi:10.1000/a", creator="Ruiz, Ana", description=ABSTRACT)])
    await add("some", [dc("Algebra", identifier="doi:10.1000/a", language="en")])
    (work,) = (await searcher.page(asking(), 0, 10)).works
    assert [copy.target for copy in work.copies] == ["full", "some", "bare"]
