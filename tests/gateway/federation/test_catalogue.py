import asyncio

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.accounts import ANONYMOUS, SHELL
from gateway.federation.catalogue import Catalogue
from gateway.federation.entries import State
from gateway.refusal import Refusal
from gateway.services.registry.registrar import Registrar
from registry.credentials import Credentials
from registry.descriptions import LocalDescription, SruDescription
from registry.documents import read_document
from registry.integrity import Link, check_no_cycle
from registry.model import (
    AccessPolicy,
    Audience,
    ContentCollection,
    Identifier,
    MetadataCollection,
    RegistryError,
    Target,
)
from tests.gateway.federation.entities import (
    ANN,
    BOB,
    CLIENT,
    NOWHERE,
    OPERATOR,
    TRUSTED,
    collection,
    named,
    policy,
    ref,
    repository,
    target,
)


@pytest.fixture
async def node(make_node, database_url):
    return await make_node(store__url=database_url)


@pytest.fixture
def catalogue(node):
    return node.part(Catalogue)


@pytest.fixture
def registrar(node):
    return node.part(Registrar)


async def refused(work):
    with pytest.raises(Refusal) as refusal:
        await work
    return refusal.value.status, refusal.value.message


async def test_ariadnes_record_is_stored_whole_and_gives_three_targets(
    node, make_node, catalogue, shared_data
):
    record = read_document(
        (shared_data / "sqi/registry/ariadne-generated-metadataCollection.xml").read_bytes()
    )
    await catalogue.put(record)
    other_worker = await make_node(store__data=str(node.settings.data), store__url=node.settings.store.url)
    federation = await other_worker.part(Catalogue).current()
    assert federation.entries["example"].entity == record
    assert [each.protocol for each in federation.collections["example"].targets] == ["sqi", "oai", "spi"]
    assert federation.identifier == (await catalogue.current()).identifier


async def test_a_refused_change_names_its_place_and_changes_nothing(catalogue):
    await catalogue.put(collection("c"), collection("b", contains=(ref(MetadataCollection, "c"),)))
    await catalogue.put(collection("a", contains=(ref(MetadataCollection, "b"),)))
    before = await catalogue.current()
    status, message = await refused(
        catalogue.put(repository("fine"), collection("c", contains=(ref(MetadataCollection, "a"),)))
    )
    assert status == 422
    assert (
        message
        == 'metadataCollection/contains[1]: makes a containment cycle: "c" contains "a" contains "b" contains "c"'
    )
    _, message = await refused(catalogue.put(collection("a", is_contained=(ref(MetadataCollection, "a"),))))
    assert message.startswith("metadataCollection/isContained[1]: makes a containment cycle")
    _, message = await refused(
        catalogue.put(collection("d", target("t", access_policy=ref(AccessPolicy, "none"))))
    )
    assert message.startswith(
        'metadataCollection/target[1]/accessPolicy: refers to nothing: no accessPolicy "none"'
    )
    _, message = await refused(catalogue.put(Target(named("t"), named("gopher"))))
    assert message.startswith("target/protocolIdentifier: refers to nothing")
    assert await refused(catalogue.withdraw("c")) == (
        409,
        'The entry b refers to the metadataCollection "c" in catalog "tests", at metadataCollection/contains[1]; '
        "change it first.",
    )
    assert await catalogue.current() is before


@settings(max_examples=100)
@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5), st.booleans()), max_size=8))
def test_containment_is_refused_exactly_when_it_has_a_cycle(edges):
    def key(number):
        return MetadataCollection.kind, named(str(number))

    links = [
        Link("here", key(whole), "contains", key(part))
        if downwards
        else Link("here", key(part), "isContained", key(whole))
        for whole, part, downwards in edges
    ]
    reach = {(whole, part) for whole, part, _ in edges}
    for _ in range(6):
        reach |= {(a, d) for a, b in reach for c, d in reach if b == c}
    try:
        check_no_cycle(links, lambda _: ())
    except RegistryError:
        assert any(whole == part for whole, part in reach)
    else:
        assert all(whole != part for whole, part in reach)


async def test_relations_by_reference_resolve_in_either_direction(catalogue):
    await catalogue.put(
        collection("a", ref(Target, "first"), contains=(ref(MetadataCollection, "b"),)),
        collection("b", is_contained=(ref(MetadataCollection, "a"),)),
        target("first"),
        target("second", collection=ref(MetadataCollection, "b"), access_policy=ref(AccessPolicy, "members")),
        target("alone"),
        policy("members", "lms"),
    )
    federation = await catalogue.current()
    assert {name: federation.targets[name].collection for name in ("first", "second", "alone")} == {
        "first": "a",
        "second": "b",
        "alone": "alone",
    }
    assert federation.visible_to(CLIENT) - federation.visible_to(ANONYMOUS) == {"b"}


async def test_a_new_entry_waits_for_approval_unless_its_partner_is_trusted(catalogue, registrar):
    await registrar.create(ANN, repository("waits"))
    await registrar.create(TRUSTED, repository("walks-in"))
    assert {"waits", "walks-in"} & set((await catalogue.current()).targets) == {"walks-in"}
    await registrar.reject(OPERATOR, "waits", "Give a contact.")
    assert (await registrar.update(ANN, "waits", repository("waits"))).entry.state is State.PENDING
    await registrar.approve(OPERATOR, "waits")
    assert not (await catalogue.current()).targets["waits"].trusted
    await registrar.withdraw(ANN, "waits")
    assert "waits" not in (await catalogue.current()).targets
    assert [(each.action, each.actor, each.note) for each in await registrar.history(ANN, "waits")] == [
        ("created", "ann", ""),
        ("rejected", "olga", "Give a contact."),
        ("updated", "ann", ""),
        ("approved", "olga", ""),
        ("withdrawn", "ann", ""),
    ]


async def test_of_several_updates_to_one_version_exactly_one_wins(registrar):
    await registrar.create(TRUSTED, repository("a"))
    updates = (
        registrar.update(TRUSTED, "a", repository("a", average_annual_increase=n), 1) for n in range(4)
    )
    results = await asyncio.gather(*updates, return_exceptions=True)
    assert sorted(getattr(result, "status", 200) for result in results) == [200, 412, 412, 412]


async def test_a_partner_cannot_claim_restrict_or_describe_anothers_collection(catalogue, registrar):
    await registrar.create(TRUSTED, repository("theirs"))
    theirs = (ref(MetadataCollection, "theirs"),)
    for attempt, status in (
        (repository("theirs"), 409),
        (collection("mine", target("theirs")), 409),
        (repository("mine", policy("p"), contains=theirs), 422),
        (collection("mine", kind=ContentCollection, metadata_collections=theirs), 422),
        (target("mine", collection=theirs[0]), 422),
        (msgspec.structs.replace(target("mine", LocalDescription()), locations=()), 422),
    ):
        assert (await refused(registrar.create(BOB, attempt)))[0] == status
    await catalogue.put(policy("schools", "lms"))
    assert (await registrar.create(BOB, repository("mine", ref(AccessPolicy, "schools")))).created


async def test_a_name_never_passes_to_another_owner(registrar):
    await registrar.create(ANN, repository("maths"))
    await registrar.withdraw(ANN, "maths")
    taken = (await registrar.create(BOB, repository("maths"))).entry
    assert (taken.name, list(taken.targets)) == ("maths-2", ["maths-2"])
    await registrar.withdraw(BOB, "maths-2")
    back = (await registrar.create(ANN, repository("maths"))).entry
    assert (back.name, back.version) == ("maths", 3)
    assert (await registrar.create(ANN, repository("imports"))).entry.name == "imports-2"


async def test_a_secret_and_the_shells_trust_stay_with_the_addresses_they_were_given_for(
    catalogue, registrar
):
    async def after_moving_to(location):
        await registrar.update(OPERATOR, "a", collection("a", target("a", location=location)))
        moved = (await catalogue.current()).targets["a"]
        return moved.credentials, moved.trusted

    await registrar.create(SHELL, collection("a", target("a", location="http://u:secret@127.0.0.1:1/a")))
    assert await after_moving_to(f"{NOWHERE}/a") == (Credentials("u", "secret"), True)
    assert await after_moving_to(f"{NOWHERE}/b") == (Credentials("u", "secret"), False)
    assert await after_moving_to("http://127.0.0.1:2/a") == (Credentials(), False)


async def test_an_unchanged_target_is_the_same_object_in_the_next_revision(catalogue):
    first = await catalogue.add_target("Biblioteca Niño", NOWHERE, SruDescription())
    await catalogue.add_target("other", NOWHERE, SruDescription())
    assert (await catalogue.current()).targets["Biblioteca Niño"] is first
    assert first.collection == "biblioteca-nino"


async def test_the_operator_can_restrict_a_built_in_collection(catalogue, registrar):
    await registrar.restrict(SHELL, "imports", Audience(roles=("client",)))
    federation = await catalogue.current()
    assert (federation.visible_to(ANONYMOUS), federation.visible_to(CLIENT)) == (
        {"deposits"},
        {"deposits", "imports"},
    )


async def test_a_partner_is_held_to_its_quota_and_an_entry_to_its_identifier(make_node):
    registrar = (await make_node(registry__entries_per_partner=2, registry__history_versions=2)).part(
        Registrar
    )
    for name in "ab":
        await registrar.create(ANN, collection(name))
    assert await refused(registrar.create(ANN, collection("c"))) == (
        409,
        "ann has reached the limit of 2 entries; withdraw one first.",
    )
    renamed = msgspec.structs.replace(collection("a"), identifier=Identifier("tests", "z"))
    assert (await refused(registrar.update(ANN, "a", renamed)))[1].startswith(
        "metadataCollection/identifier: must stay"
    )
    for _ in range(3):
        await registrar.update(ANN, "a", collection("a"))
    assert [each.version for each in await registrar.history(ANN, "a")] == [3, 4]
