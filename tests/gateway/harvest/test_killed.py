import asyncio
import random

from gateway.harvest.history import HarvestHistory
from tests.gateway.harvest.provider import Provider, page_start
from tests.gateway.index.asking import ask
from tests.support.programs import LODEGATE, environment


async def test_a_harvest_killed_at_random_points_ends_with_exactly_the_sources_records(harvesting):
    chance, provider = random.Random(5), Provider(600, page=20)
    provider.pages_per_token = 12
    repo = await harvesting(provider)
    command = [*LODEGATE, "harvest", "--data", repo.node.settings.store.data]

    for _ in range(4):
        pages, due = [chance.randint(2, 6)], asyncio.Event()

        def count_down(asked, body, pages=pages, due=due):
            pages[0] -= page_start(asked) is not None
            if pages[0] <= 0:
                due.set()

        provider.tamper = count_down
        process = await asyncio.create_subprocess_exec(*command, env=environment())
        await due.wait()
        await asyncio.sleep(chance.random() / 50)
        process.kill()
        await process.wait()
        for title in ("Revised", "Revised", None):
            provider.put(f"oai:t:{chance.randrange(620)}", title)

    assert 0 < len(await repo.titles()) < 580
    process = await asyncio.create_subprocess_exec(*command, env=environment())
    assert await process.wait() == 0
    assert await repo.titles() == provider.titles()
    assert sorted(hit.identifier for hit in (await ask(repo.node, count=1000)).hits) == sorted(
        provider.titles()
    )
    outcomes = [run.outcome for run in await repo.node.part(HarvestHistory).runs()]
    assert outcomes == ["complete", *["interrupted"] * 4]
