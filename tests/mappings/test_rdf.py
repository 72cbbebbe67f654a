import pyoxigraph
import pytest
from rdflib import Graph, Literal, Namespace, URIRef

from mappings.rdf import COMPETENCY_QUESTIONS, ONTOVC, graph_of, ntriples
from tests.mappings.samples import ARTICLE, COURSE_UNIT, RULEBOOK, through

VC = Namespace(ONTOVC)


@pytest.fixture(scope="module")
def graph():
    article, unit = through(RULEBOOK.record(ARTICLE), "dc"), through(RULEBOOK.record(COURSE_UNIT), "lom")
    return graph_of(article, "urn:x:article") + graph_of(unit, "urn:x:unit")


ANSWERS = {
    "objects of an SNRD type": ("artículo", {"urn:x:article"}),
    "objects for a context": ("higher education", {"urn:x:unit"}),
    "objects of a resource type": ("narrative text", {"urn:x:article", "urn:x:unit"}),
    "objects with a keyword": ("metadatos", {"urn:x:article"}),
    "objects by an author": ("Cátedra Del Valle", {"urn:x:unit"}),
    "description of the object with a title": (
        "Ecuaciones diferenciales lineales",
        {
            "Una unidad de muestra.",
            "ecuaciones diferenciales",
            "Cátedra Del Valle",
            "active",
            "higher education",
        },
    ),
    "SNRD type of an object": ("http://hdl.handle.net/99999/42", {"artículo"}),
}


@pytest.mark.parametrize("question", COMPETENCY_QUESTIONS)
def test_each_competency_question_is_answered_in_sparql(graph, question):
    asked, expected = ANSWERS[question]
    rows = graph.query(COMPETENCY_QUESTIONS[question], initBindings={"asked": Literal(asked)})
    assert {str(row[-1]) for row in rows} == expected


def test_a_broader_concept_covers_its_narrower_ones_with_no_reasoner(graph):
    assert (URIRef("urn:x:unit"), VC.hasAgent, Literal("Cátedra Del Valle")) in graph


def test_a_derived_value_is_marked(graph):
    query = f"PREFIX vc: <{ONTOVC}> SELECT ?o WHERE {{ ?o vc:hasMetadata [ a vc:TypeResource ; vc:derived true ] }}"
    assert [str(row[0]) for row in graph.query(query)] == ["urn:x:article"]


def test_hostile_text_stays_one_literal_for_two_parsers():
    title = 'a" . <urn:x> <urn:y> "b\\'
    text = ntriples(RULEBOOK.record({"Title": title}), 'urn:x:a> <b "c')
    assert list(Graph().parse(data=text, format="nt").objects(None, VC.hasTitle)) == [Literal(title)]
    assert len(list(pyoxigraph.parse(text, pyoxigraph.RdfFormat.N_TRIPLES))) == 2
