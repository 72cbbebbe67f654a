import pytest
from click.testing import CliRunner

from gateway.cli import main
from gateway.federation.catalogue import Catalogue
from gateway.harvest.harvester import Harvester
from gateway.records.store import RecordStore
from mappings.safexml import parse_xml
from registry.descriptions import OaiDescription


class Harvesting:
    """One node with one registered repository, called "repo"."""

    def __init__(self, node, target):
        self.node, self.target, self.store = node, target, node.part(RecordStore)

    async def harvest(self, **options):
        return await self.node.part(Harvester).harvest(self.target, **options)

    async def titles(self):
        live = [record for record in await self.store.changes(limit=10**6) if record.live]
        return {r.identifier: self.node.rulebook.read(parse_xml(r.xml)).texts("Title")[0] for r in live}


@pytest.fixture
def harvesting(make_node, serve_handler):
    async def start(provider, description=None, credentials=None, **settings):
        node = await make_node(**{"harvest__retry_pause": 0.0} | settings)
        url = provider if isinstance(provider, str) else await serve_handler(provider.__call__)
        described = description or OaiDescription()
        return Harvesting(
            node, await node.part(Catalogue).add_target("repo", url, described, credentials=credentials)
        )

    return start


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The commands set up logging for a terminal, which would outlast the test.
    monkeypatch.setattr("gateway.cli.options.configure_logs", lambda settings: None)

    def run(*arguments, status=0):
        result = CliRunner().invoke(main, arguments)
        assert result.exit_code == status, result.output
        return result.output

    return run
