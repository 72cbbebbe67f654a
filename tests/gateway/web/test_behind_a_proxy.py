from tests.gateway.web.world import HOLDINGS


async def test_links_and_the_cookie_follow_a_public_address_with_a_path(make_world, http):
    world = await make_world(
        {"library": HOLDINGS["library"]}, server__public_url="https://gateway.example/search"
    )
    reader = await world.reader()
    links = (await reader.get("/?q=fractions")).tree.xpath("//@href | //@src | //@action")
    assert all(link.startswith(("/search/", "#")) for link in links)
    async with http.get(f"{world.url}/sign-in") as answer:
        assert (answer.cookies["lodegate"]["path"], answer.cookies["lodegate"]["secure"]) == ("/search", True)
