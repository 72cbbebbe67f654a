import asyncio
import gzip
import random
import time
from email.utils import formatdate

import pytest
from aiohttp import web

from gateway.federation.catalogue import Catalogue
from gateway.harvest.harvester import Harvester
from gateway.harvest.history import HarvestHistory
from gateway.records.model import record_key
from registry.credentials import Credentials
from registry.descriptions import OaiDescription
from tests.gateway.harvest.provider import Provider, error, page_start


def once(action, start=10):
    """Tamper with the page at `start`, the first time that it is asked for."""
    pending = [action]
    return lambda asked, body: pending.pop()(body) if pending and page_start(asked) == start else None


async def eventually(condition):
    async with asyncio.timeout(60):
        while not await condition():
            await asyncio.sleep(0.05)


@pytest.mark.parametrize("days", [False, True])
async def test_a_later_harvest_asks_only_for_changes_in_the_repositorys_granularity(
    harvesting, database_url, days
):
    provider = Provider(25, days=days)
    repo = await harvesting(provider, store__url=database_url)
    first = await repo.harvest()
    provider.put("oai:t:1", "Revised")
    provider.put("oai:t:2", None)
    provider.put("oai:t:new", "New")
    second = await repo.harvest()

    assert (first.outcome, first.full, first.added) == ("complete", True, 25)
    assert (second.full, second.added, second.updated, second.deleted, second.unchanged) == (
        False,
        1,
        1,
        1,
        0,
    )
    assert provider.lists()[-1]["from"] == ("2020-02-24" if days else "2020-02-24T00:00:00Z")
    assert await repo.titles() == provider.titles()
    assert b"Title 1<" in (await repo.store.get(record_key("repo", "oai:t:1"), 1)).xml
    assert await repo.node.part(HarvestHistory).runs("repo") == [second, first]


async def test_days_are_used_where_identify_wrongly_offers_seconds(harvesting):
    provider = Provider(3, days=True)
    provider.tamper = lambda asked, body: body.replace(b"YYYY-MM-DD<", b"YYYY-MM-DDThh:mm:ssZ<")
    repo = await harvesting(provider)
    await repo.harvest()
    provider.put("oai:t:new", "New")

    assert (await repo.harvest()).added == 1


async def test_only_the_chosen_sets_are_held_and_a_change_of_sets_takes_effect(harvesting):
    provider = Provider(6)
    repo = await harvesting(provider, OaiDescription(sets=("odd", "empty")))
    await repo.harvest()
    assert set(await repo.titles()) == {"oai:t:1", "oai:t:3", "oai:t:5"}

    catalogue = repo.node.part(Catalogue)
    repo.target = await catalogue.add_target("repo", repo.target.locations, OaiDescription(sets=("even",)))
    await repo.harvest()
    assert set(await repo.titles()) == {"oai:t:0", "oai:t:2", "oai:t:4"}


@pytest.mark.parametrize(
    ("fault", "prefix"),
    [
        (lambda provider, body: None, "lre"),
        (lambda provider, body: provider.envelope(error("cannotDisseminateFormat")), "oai_dc"),
        (lambda provider, body: web.Response(status=500), "oai_dc"),
        (lambda provider, body: body.replace(b'Size="25"', b'Size="12"'), "oai_dc"),
    ],
)
async def test_the_richest_format_is_harvested_if_it_works_and_has_every_item(harvesting, fault, prefix):
    provider = Provider(25, formats=("oai_dc", "ore", "lre"))
    provider.tamper = lambda asked, body: (
        fault(provider, body) if asked.get("metadataPrefix") == "lre" else None
    )
    repo = await harvesting(provider)
    run = await repo.harvest()

    assert (run.prefix, "lre was passed over" in run.notes) == (prefix, prefix != "lre")
    assert await repo.titles() == provider.titles()


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("states_size", [False, True])
async def test_a_harvest_is_complete_although_every_token_expires_early(harvesting, shuffled, states_size):
    provider = Provider(90)
    provider.pages_per_token, provider.states_size = 2, states_size
    if shuffled:
        # The first pages are in order of datestamp, and so look as if all were.
        items = list(provider.items.items())
        provider.items = dict(items[40:60] + random.Random(1).sample(items[:40] + items[60:], 70))
    repo = await harvesting(provider)
    run = await repo.harvest()

    assert (run.outcome, "badResumptionToken" in run.notes) == ("complete", True)
    assert await repo.titles() == provider.titles()


async def test_what_came_before_a_token_expired_is_not_fetched_again(harvesting):
    provider = Provider(50)
    expired = web.Response(status=422, body=provider.envelope(error("badResumptionToken")))
    provider.tamper = once(lambda body: expired, start=30)
    run = await (await harvesting(provider)).harvest()

    assert (run.added, run.unchanged) == (50, 1)


async def test_a_list_that_can_never_be_finished_fails_and_keeps_what_came(harvesting):
    provider = Provider(30)
    provider.items = {name: ("2020-01-01T00:00:00Z", *rest) for name, (_, *rest) in provider.items.items()}
    provider.pages_per_token = 2
    run = await (await harvesting(provider)).harvest()

    assert (run.outcome, run.added, "keeps breaking off" in run.error) == ("failed", 20, True)


@pytest.mark.parametrize(("stuck_at", "outcome"), [(10, "failed"), (20, "complete")])
async def test_a_token_that_leads_back_to_its_own_page_ends_the_harvest(harvesting, stuck_at, outcome):
    provider = Provider(30)

    def repeat(asked, body):
        if page_start(asked) == stuck_at:
            head = body[: body.index(b"<resumptionToken")]
            token = f"<resumptionToken>{asked['resumptionToken']}</resumptionToken>"
            return head + f"{token}</ListRecords></OAI-PMH>".encode()
        return None

    provider.tamper = repeat
    run = await (await harvesting(provider)).harvest()

    assert (run.outcome, run.added) == (outcome, stuck_at + 10)
    assert len(provider.lists()) <= 5


async def test_one_token_for_every_page_is_followed_while_the_pages_are_new(harvesting):
    provider, pages = Provider(35), []

    def keep_the_place_here(asked, body):
        if asked["verb"] != "ListRecords":
            return None
        pages.append(
            provider._list(
                "ListRecords", {"resumptionToken": f'[{{"metadataPrefix": "oai_dc"}}, {10 * len(pages)}]'}
            )
        )
        return provider.envelope(pages[-1].replace(f", {10 * len(pages)}]<", ", 0]<"))

    provider.tamper = keep_the_place_here
    run = await (await harvesting(provider)).harvest()

    assert (run.outcome, run.added) == ("complete", 35)


async def test_a_page_cut_short_is_not_the_end_and_the_checkpoint_stays(harvesting):
    provider = Provider(30)
    provider.tamper = lambda asked, body: (
        body[: body.rindex(b"<record>")] if page_start(asked) == 20 else None
    )
    repo = await harvesting(provider)
    failed = await repo.harvest()
    provider.tamper, provider.requests = None, []
    provider.put("oai:t:0", "Changed behind the checkpoint")
    resumed = await repo.harvest()

    assert (failed.outcome, failed.added, "not well-formed" in failed.error) == ("failed", 20, True)
    assert (resumed.outcome, page_start(provider.lists()[0])) == ("complete", 20)
    assert await repo.titles() == provider.titles()


async def test_vanished_records_go_in_a_full_pass_and_a_failed_pass_removes_nothing(harvesting):
    provider = Provider(30, deletions="no")
    provider.states_size = False
    repo = await harvesting(provider, harvest__full_pass_days=0.0)
    await repo.harvest()
    del provider.items["oai:t:3"]
    provider.tamper = lambda asked, body: web.Response(status=500) if page_start(asked) == 10 else None

    assert ((await repo.harvest()).outcome, len(await repo.titles())) == ("failed", 30)
    provider.tamper = None
    assert (await repo.harvest()).deleted == 1
    assert await repo.titles() == provider.titles()


async def test_a_fall_in_the_stated_size_brings_the_full_pass_forward(harvesting):
    provider = Provider(30, deletions="no")
    repo = await harvesting(provider)
    await repo.harvest()
    assert not (await repo.harvest()).full
    del provider.items["oai:t:3"]
    provider.put("oai:t:new", "New")

    assert (await repo.harvest()).full
    assert await repo.titles() == provider.titles()


@pytest.mark.parametrize("states_size", [False, True])
async def test_no_records_match_ends_a_list_only_if_none_are_known_to_be_missing(harvesting, states_size):
    provider = Provider(30)
    provider.states_size = states_size
    provider.tamper = once(lambda body: provider.envelope(error("noRecordsMatch")), start=20)
    run = await (await harvesting(provider)).harvest()

    assert (run.outcome, run.added) == ("complete", 30 if states_size else 20)


@pytest.mark.parametrize("said", [lambda: "1", lambda: formatdate(time.time() + 2, usegmt=True)])
async def test_retry_after_is_sat_out(harvesting, said):
    provider, times = Provider(15), []

    def busy(asked, body):
        if page_start(asked) == 10:
            times.append(time.monotonic())
            return web.Response(status=503, headers={"Retry-After": said()}) if len(times) == 1 else None
        return None

    provider.tamper = busy
    assert (await (await harvesting(provider, harvest__retries=0)).harvest()).added == 15
    assert times[1] - times[0] >= 0.95


async def test_a_long_retry_after_sets_the_time_of_the_next_harvest(harvesting):
    provider = Provider(15)
    provider.tamper = once(lambda body: web.Response(status=503, headers={"Retry-After": "86400"}))
    repo = await harvesting(provider)
    run = await repo.harvest()

    assert (run.outcome, run.added, "busy" in run.error) == ("failed", 10, True)
    assert (await repo.node.part(HarvestHistory).sources())["repo", "repo"].due_at > time.time() + 86000


@pytest.mark.parametrize(
    "spoil",
    [
        lambda body: web.Response(body=gzip.compress(body), headers={"Content-Encoding": "gzip"}),
        lambda body: body.decode().encode("cp1252"),
        lambda body: body.decode().replace("UTF-8", "UTF-16").encode("utf-16"),
        lambda body: b"\xef\xbb\xbf\n\n" + body,
        lambda body: body.replace(b"<dc:title>", b"<dc:title>\x0b\x00"),
        lambda body: body.replace(b"<dc:title>", b"<dc:title>&#11;"),
    ],
    ids=["gzip", "windows-1252 declared as UTF-8", "UTF-16", "BOM", "control characters", "their references"],
)
async def test_compression_encodings_and_illegal_characters_cost_no_record(harvesting, spoil):
    provider = Provider(2)
    provider.put("oai:t:ñ", "Año “nuevo”")
    provider.tamper = lambda asked, body: spoil(body)
    repo = await harvesting(provider)
    await repo.harvest()

    assert await repo.titles() == provider.titles()


async def test_bad_records_are_set_aside_with_their_reasons_until_they_are_mended(harvesting):
    provider = Provider(12)
    provider.put("oai:t:1", "An <open tag")
    provider.put("oai:t:2", "x" * 2001)
    provider.put("oai:t:3", "x" * 1700)
    more = (
        b"<record><header><identifier>bare</identifier></header></record>"
        b'<record><header><identifier>alien</identifier></header><metadata><x xmlns="urn:x"/></metadata></record>'
        b"<record><header/><metadata/></record>"
    )
    provider.tamper = once(lambda body: body.replace(b"<ListRecords>", b"<ListRecords>" + more))
    repo = await harvesting(provider, harvest__record_bytes=2000)
    run = await repo.harvest()

    reasons = {each.identifier: each.reason for _, each in await repo.store.set_aside()}
    causes = {
        "oai:t:1": "well-formed",
        "oai:t:2": "limit is 2,000",
        "bare": "no metadata",
        "alien": "urn:x",
        "": "no id",
    }
    assert (run.outcome, run.added, run.set_aside) == ("complete", 10, 5)
    assert {name: cause for name, cause in causes.items() if cause in reasons[name]} == causes
    provider.put("oai:t:1", "Mended")
    await repo.harvest()
    assert "oai:t:1" not in {each.identifier for _, each in await repo.store.set_aside()}


async def test_a_page_over_the_limit_fails_the_harvest_at_once(harvesting):
    provider = Provider(1)
    provider.put("oai:t:long", "x" * 100_000)
    run = await (await harvesting(provider, harvest__page_bytes=10_000)).harvest()

    assert (run.outcome, "10,000" in run.error, len(provider.lists())) == ("failed", True, 1)


@pytest.mark.parametrize(("limit", "outcome", "added"), [(60, "complete", 60), (15, "failed", 20)])
async def test_a_harvest_stops_at_the_limit_on_records(harvesting, limit, outcome, added):
    run = await (await harvesting(Provider(60), harvest__max_records=limit)).harvest()

    assert (run.outcome, run.added) == (outcome, added)


async def test_a_record_stays_down_after_a_full_pass_brings_a_new_version(harvesting):
    provider = Provider(3)
    repo = await harvesting(provider)
    await repo.harvest()
    await repo.store.take_down(record_key("repo", "oai:t:1"), "asked for")
    provider.put("oai:t:1", "Revised")
    await repo.harvest(full=True)

    assert set(await repo.titles()) == {"oai:t:0", "oai:t:2"}


async def test_a_key_is_sent_and_never_shown(harvesting):
    provider = Provider(1)
    provider.tamper = lambda asked, body: provider.envelope(
        f'<error code="badArgument">{asked["apikey"]}?</error>'
    )
    repo = await harvesting(provider, credentials=Credentials(parameters=(("apikey", "s3cret"),)))

    assert (await repo.harvest()).error == "the repository answered badArgument: [hidden]?"


async def test_the_next_address_is_tried_when_one_fails(harvesting, serve_handler):
    async def down(request):
        return web.Response(status=502)

    repo = await harvesting(Provider(15))
    addresses = [await serve_handler(down), *repo.target.locations]
    repo.target = await repo.node.part(Catalogue).add_target("repo", addresses, OaiDescription())

    assert (await repo.harvest()).added == 15


async def test_two_serving_nodes_harvest_once_and_a_withdrawal_removes_the_records(
    harvesting, make_node, database_url
):
    provider = Provider(25)
    repo = await harvesting(provider, store__url=database_url)
    other = await make_node(store__url=database_url, store__data=repo.node.settings.store.data)
    for node in (repo.node, other):
        node.spawn(node.part(Harvester).keep_schedule())

    async def finished():
        return [run for run in await other.part(HarvestHistory).runs() if run.finished]

    async def forgotten():
        return not await other.part(HarvestHistory).sources()

    await eventually(finished)
    assert (await repo.titles(), len(provider.lists())) == (provider.titles(), 3)
    await other.part(Catalogue).withdraw("repo")
    await eventually(forgotten)
    assert (await repo.store.sizes(), await repo.store.count(), len(await finished())) == ({}, 25, 1)
