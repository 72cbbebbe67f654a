from gateway.search.engine import SearchEngine


async def test_a_node_is_alone_until_another_searches_from_its_folder(make_node, tmp_path):
    one, other = [await make_node(store__data=str(tmp_path / "shared")) for _ in range(2)]
    one.part(SearchEngine)
    assert one.is_alone
    other.part(SearchEngine)
    assert (one.is_alone, other.is_alone) == (False, False)
    await other.aclose()
    assert one.is_alone


async def test_the_file_of_a_killed_process_is_no_company(node):
    node.part(SearchEngine)
    left = node.settings.data / "locks" / "peers" / "killed"
    left.touch()
    assert node.is_alone
    assert not left.exists()
