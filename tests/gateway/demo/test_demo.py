from gateway.demo.federation import running_demo
from gateway.demo.samples import samples
from tests.support.data import schema


async def test_the_demo_s_repositories_all_answer_and_their_copies_are_grouped(node, http):
    async with running_demo(node) as demo:
        answer = await (
            await http.get(f"{demo.url}/api/search", params={"q": "SQL or pH or Andes or Nilo", "limit": 100})
        ).json()
        assert (await http.get(answer["results"][0]["url"])).status == 200

    names = {repository.name for repository in demo.repositories}
    assert {source["target"] for work in answer["results"] for source in work["sources"]} == names
    # Three topics in two languages and one in Spanish alone, in four forms each.
    assert len({work["title"] for work in answer["results"]}) == answer["total"] == 28
    assert any(len(work["sources"]) > 1 for work in answer["results"])


async def test_the_samples_are_distinct_and_valid_lom(node):
    made = list(samples(node.rulebook, "https://samples.example"))
    assert len({sample.slug for sample in made}) == len(made) > 300
    for sample in made[::7]:
        schema("lom/lomLoose.xsd").assertValid(node.rulebook.write(sample.record, "lom").element)
