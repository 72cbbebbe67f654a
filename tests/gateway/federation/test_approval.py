import pytest

from gateway.accounts import ANONYMOUS
from gateway.federation.catalogue import Catalogue
from gateway.federation.entries import State
from gateway.services.registry.registrar import Registrar
from registry.descriptions import SqiDescription
from registry.model import MetadataCollection, Target
from tests.gateway.federation.entities import (
    ANN,
    NOWHERE,
    OPERATOR,
    TRUSTED,
    collection,
    policy,
    ref,
    repository,
    target,
)

MOVED = collection("a", target("a", location=f"{NOWHERE}/moved"))


@pytest.fixture
def registrar(node):
    return node.part(Registrar)


async def approved(registrar, *entities, owner=ANN):
    for entity in entities:
        await registrar.approve(OPERATOR, (await registrar.create(owner, entity)).entry.name)


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        (MOVED, f"the address {NOWHERE}/moved"),
        (
            collection("a", target("a", SqiDescription(session_service=f"{NOWHERE}/sessions"))),
            f"the address {NOWHERE}/sessions",
        ),
        (collection("a", target("a"), target("b", location=f"{NOWHERE}/a")), 'the target "b"'),
        (repository("a", contains=(collection("part"),)), 'the metadataCollection "part"'),
    ],
)
async def test_what_an_approval_did_not_cover_waits_for_another(node, registrar, changed, cause):
    await approved(registrar, repository("a"))
    saved = await registrar.update(ANN, "a", changed)
    assert saved.entry.state is State.PENDING
    assert saved.warnings[-1].endswith(cause)
    assert (await registrar.history(ANN, "a"))[-1].note == saved.warnings[-1]
    assert "a" not in (await node.part(Catalogue).current()).targets
    await registrar.approve(OPERATOR, "a")
    assert "a" in (await node.part(Catalogue).current()).targets


@pytest.mark.parametrize(
    ("owner", "editor", "changed"),
    [
        (ANN, ANN, repository("a", average_annual_increase=5)),
        (ANN, ANN, repository("a", policy("members", "lms"))),
        (ANN, ANN, collection("a")),
        (ANN, OPERATOR, MOVED),
        (TRUSTED, TRUSTED, MOVED),
    ],
)
async def test_any_other_update_takes_effect_at_once(registrar, owner, editor, changed):
    await approved(registrar, repository("a"), owner=owner)
    assert (await registrar.update(editor, "a", changed)).entry.state is State.APPROVED


async def test_a_collection_stays_closed_while_the_entry_that_closes_it_waits(node, registrar):
    members = policy("members", "lms")
    await approved(
        registrar,
        repository("whole", members),
        repository("part", is_contained=(ref(MetadataCollection, "whole"),)),
        target("gate", access_policy=policy("staff", "lms")),
        collection("listing", target("listing"), ref(Target, "gate")),
    )
    await registrar.update(
        ANN, "whole", collection("whole", target("whole", location=f"{NOWHERE}/new", access_policy=members))
    )
    await registrar.reject(OPERATOR, "gate")
    federation = await node.part(Catalogue).current()
    assert {"part", "listing"} <= set(federation.collections)
    assert federation.visible_to(ANONYMOUS).isdisjoint({"part", "listing"})
