"""With random repairs, live targets and the index still give what one evaluator finds in the repaired records."""

import asyncio
import random
from collections import Counter
from contextlib import AsyncExitStack

import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from lxml import etree

from gateway.accounts import ANONYMOUS, SHELL
from gateway.app import serving
from gateway.federation.catalogue import Catalogue
from gateway.model.facets import facet_values
from gateway.model.outcomes import Answered, Skipped, is_partial
from gateway.model.search import SearchRequest
from gateway.node import open_node
from gateway.records.model import Incoming
from gateway.records.store import RecordStore
from gateway.repository import mount_repository
from gateway.search.engine import SearchEngine
from gateway.services.quality.repairing import Repairing
from gateway.services.registry.registrar import Registrar
from mappings.query import bind, matches
from mappings.repairs import Repair, Repairs
from plql import parse
from tests.gateway.search.test_exact_answers import KINDS, identifier_of
from tests.support.nodes import settings_for
from tests.support.random_queries import queries, random_values

LOCAL = {
    "Type": ("Lúdico", "Trabalho de fim", "Ghfduhyj"),
    "Context": ("Ciclo básico", "Aluno"),
    "RightsStatement": ("Uso livre", "Portal da escola"),
    # Icelandic stands in for a text that is no language, which no writer would write.
    "Language": ("isl",),
}
UNREAD = "Brasileiro"
STATED = {
    "Type": (*LOCAL["Type"], "exercise", "slide", "info:eu-repo/semantics/article", "still image"),
    "Context": (*LOCAL["Context"], "school"),
    "Licence": LOCAL["RightsStatement"],
    "Language": (UNREAD, "en", "spa"),
    "AgeRange": ("6-8",),
}
TERMS = {
    "Type": ("game", "doctoralThesis", "simulation", "Text"),
    "Context": ("primary education", "higher education"),
    "Licence": ("cc-by-sa", "cc-by-nc"),
    "Language": ("por", "spa"),
    "AgeRange": ("9-11",),
}
REPAIRS = [
    *(Repair("map", name, text, term) for name in TERMS for text in STATED[name] for term in TERMS[name]),
    *(Repair("ignore", name, text) for name in STATED for text in STATED[name]),
    *(Repair("default", name, term=term) for name in TERMS for term in TERMS[name]),
    Repair("ignore", "Subject", "dog"),
]
CLAUSES = [
    *(
        f'dc.type = "{term}"'
        for term in (*TERMS["Type"], "exercise", "article", "Lúdico", "narrative text", "ga*")
    ),
    *(f'lode.context = "{term}"' for term in (*TERMS["Context"], "school")),
    *(f"dc.language = {code}" for code in ("pt", "es", "en")),
    *("lode.licence = by-sa", "lode.licence = by-nc", "dc.rights = NC", "lode.typicalAgeRange = 10"),
    *(
        "lode.interactivityType = expositive",
        "lode.interactivityLevel = medium",
        "dc.subject = dog",
        "ludico",
        "game",
    ),
]
FILTERS = [
    *(("type", term) for term in ("game", "doctoralThesis", "simulation", "exercise")),
    *(("level", "school"), ("level", "primary education"), ("age", "9-12")),
    *(("language", "por"), ("language", "eng"), ("licence", "cc-by-nc")),
]
_clauses = st.sampled_from(CLAUSES)
on_repaired_concepts = st.tuples(
    st.sampled_from(
        ["{0}", "dog and {0}", "linear not {0}", "{0} or {1}", "{0} not {1}", "dogs not ({0} and {1})"]
    ),
    _clauses,
    _clauses,
).map(lambda parts: (parts[0].format(*parts[1:]), "cql"))


def local_record(rulebook, number, standard):
    draw, values = random.Random(-number), random_values(number)
    if draw.random() < 0.5:
        values = {name: value for name, value in values.items() if name not in ("Snrd", "TypeResource")}
    values |= {name: draw.choice(texts) for name, texts in LOCAL.items() if draw.random() < 0.4}
    element = rulebook.write(rulebook.record(values), standard).element
    for part in element.iter():
        if part.text in ("is", "isl", "ice"):
            part.text = UNREAD
    return rulebook.read(element)


class Federation:
    async def open(self, stack, folder):
        limits = {"limits__requests_per_second": 0, "search__first_fetch": 4, "search__deadline": 60}
        self.gateway = await stack.enter_async_context(open_node(settings_for(folder / "gateway", **limits)))
        await stack.enter_async_context(serving(self.gateway))
        host = await stack.enter_async_context(open_node(settings_for(folder / "repositories", **limits)))
        self.held = {
            kind.name: [local_record(host.rulebook, 8 * at + n, kind.standard) for n in range(8)]
            for at, kind in enumerate(KINDS)
        }

        def install(app, node):
            for kind in KINDS:
                mount_repository(app, node, self.held[kind.name], kind, f"/{kind.name}")

        url = await stack.enter_async_context(serving(host, None, install))
        for kind in KINDS:
            await self.gateway.part(Registrar).register_address(
                SHELL, f"{url}/{kind.name}/{kind.protocol}", kind.name
            )
        standards = ("dc", "lom", "mods", "datacite", "marcxml")
        self.held["imports"] = [local_record(host.rulebook, 500 + n, standards[n % 5]) for n in range(30)]
        incoming = [
            Incoming(identifier_of(r), etree.tostring(r.source), r.standard) for r in self.held["imports"]
        ]
        await self.gateway.part(RecordStore).put("imports", incoming)

    async def repair(self, repairs):
        repairing, store = self.gateway.part(Repairing), self.gateway.part(RecordStore)
        for name in self.held:
            await repairing.change(SHELL, name, repairing.replacing(repairs))
        await store.wait_searchable(await store.last_sequence())
        assert set((await self.gateway.part(Catalogue).current()).repairs_of("imports").rules) == set(repairs)

    async def search(self, query, filters):
        request = SearchRequest(query=query, caller=ANONYMOUS, filters=frozenset(filters))
        return await self.gateway.part(SearchEngine).page(request, 0, 200)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    federation, stack = Federation(), AsyncExitStack()
    with asyncio.Runner() as runner:
        try:
            runner.run(federation.open(stack, tmp_path_factory.mktemp("repaired")))
            yield federation, runner.run
        finally:
            runner.run(stack.aclose())


def searches():
    statements = st.one_of(on_repaired_concepts, on_repaired_concepts, queries)
    return st.lists(
        st.tuples(statements, st.lists(st.sampled_from(FILTERS), max_size=1)), min_size=2, max_size=2
    )


# Each example changes twelve collections, so shrinking one would take minutes.
@settings(max_examples=12, phases=[Phase.explicit, Phase.generate])
@given(
    repairs=st.lists(st.sampled_from(REPAIRS), min_size=3, max_size=12, unique_by=lambda r: r.key),
    asked=searches(),
)
@example(
    repairs=[Repair("map", "Type", "Lúdico", "game"), Repair("map", "Language", UNREAD, "por")],
    asked=[(("dc.type = game", "cql"), []), (("cql.allRecords = 1", "cql"), [("language", "por")])],
)
@example(
    repairs=[Repair("ignore", "Type", "exercise"), Repair("default", "Language", term="por")],
    asked=[(("dog not dc.type = exercise", "cql"), []), (("dog", "cql"), [("language", "por")])],
)
def test_every_target_gives_exactly_the_repaired_matches_or_says_that_it_could_not(running, repairs, asked):
    federation, run = running
    rulebook = federation.gateway.rulebook
    run(federation.repair(repairs))
    repaired = {
        name: [Repairs(tuple(repairs)).applied(record, rulebook) for record in records]
        for name, records in federation.held.items()
    }
    for statement, filters in asked:
        query = parse(*statement)
        page, condition = run(federation.search(query, filters)), bind(query, rulebook).condition
        # A built-in collection with no hits is left out of the account.
        outcomes = {"imports": Answered(name="imports")} | {each.name: each for each in page.outcomes}
        for name, records in repaired.items():
            assert isinstance(outcomes[name], Answered | Skipped), outcomes[name]
            found = Counter(
                identifier_of(c.record) for work in page.works for c in work.copies if c.target == name
            )
            expected = Counter(
                identifier_of(record)
                for record in records
                if matches(condition, record) and set(filters) <= set(facet_values(record))
            )
            assert found <= expected if is_partial(outcomes[name]) else found == expected, outcomes[name]
        assert not is_partial(outcomes["imports"])
