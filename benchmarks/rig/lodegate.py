"""`lodegate serve` over stand-in targets, searched through /api/search."""

import asyncio
import json
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from benchmarks.rig.servers import Server, started
from benchmarks.rig.targets import StandIn
from gateway.federation.catalogue import Catalogue
from gateway.node import open_node
from gateway.settings.loading import load_settings
from registry.composing import compose
from registry.descriptions import Description, SqiDescription, SruDescription, WebApiDescription
from tests.support.programs import free_port


class Lodegate(Server):
    """A running gateway, searched through its JSON API."""

    name = "Lodegate"
    data: Path

    def fetch_page(self, query: str, **more: object) -> bytes:
        return self.get("/api/search?" + urlencode({"q": query, "language": "cql", "limit": 20, **more}))

    def search(self, query: str, **more: object) -> dict[str, Any]:
        """The first 20 works. Every target must have answered."""
        answer = json.loads(self.fetch_page(query, **more))
        if missed := [target for target in answer["targets"] if target["status"] != "answered"]:
            raise RuntimeError(f"not every target answered: {missed[0]}")
        return answer


def _description(target: StandIn) -> Description:
    if target.protocol == "webapi":
        return WebApiDescription(target.standard)
    if target.protocol == "sru":
        return SruDescription(record_schema=target.standard, standard=target.standard)
    languages = ("http://www.prolearn-project.org/PLQL/l2",)
    return SqiDescription(
        query_languages=languages, result_formats=(target.standard,), standard=target.standard
    )


async def register(data: Path, targets: Mapping[int, StandIn]) -> None:
    async with open_node(load_settings(None, {"store.data": str(data)}, {})) as node:
        catalogue = node.part(Catalogue)
        catalog = (await catalogue.current()).catalog
        services = ((f"http://127.0.0.1:{port}/{each.protocol}", each) for port, each in targets.items())
        await catalogue.put(
            *(
                compose(f"t{number}", [((address,), _description(target))], catalog=catalog)
                for number, (address, target) in enumerate(services)
            )
        )


@contextmanager
def lodegate(targets: Mapping[int, StandIn], *, cache: bool = False, workers: int = 1) -> Iterator[Lodegate]:
    """Start a gateway in a temporary folder, with `targets` registered as t0, t1 and so on."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        asyncio.run(register(folder / "data", targets))
        port = free_port()
        # A loaded machine must slow the figures down, not cut the searches short.
        (folder / "lodegate.toml").write_text(
            f"[search]\ndeadline = 60\ncache_seconds = {600 if cache else 0}\n"
        )
        options = f"--port {port} --workers {workers} --allow-private --data data --config lodegate.toml"
        environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2])}
        with started(
            [sys.executable, "-m", "gateway", "serve", *options.split()], port, folder, environment
        ) as own:
            server = Lodegate(own, port)
            server.data = folder / "data"
            yield server
