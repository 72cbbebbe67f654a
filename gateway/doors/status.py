"""Serves /healthz, /readyz and /metrics, and starts the job that deletes expired rows."""

import asyncio
import logging
import os

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, REGISTRY, CollectorRegistry, generate_latest, multiprocess

from gateway.accounts import Role
from gateway.http.caller import caller_of, peer_of
from gateway.http.door import Door
from gateway.network.policy import Networks
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.store.readiness import WriteProbe
from gateway.store.upkeep import sweep_forever

log = logging.getLogger(__name__)


def install(app: web.Application, node: Node) -> None:
    monitors = Networks(node.settings.server.metrics_networks)

    async def alive(_request: web.Request) -> web.Response:
        return web.json_response({"status": "ok"})

    async def ready(_request: web.Request) -> web.Response:
        if node.stopping.is_set():
            raise Refusal(503, "The gateway is shutting down.")
        if obstacle := await node.part(_write_probe).obstacle():
            log.warning("Not ready, because the database cannot be written: %s", obstacle)
            raise Refusal(
                503, "The gateway's database cannot be written. Its log has the cause.", retry_after=2
            )
        return web.json_response({"status": "ready"})

    async def metrics(request: web.Request) -> web.Response:
        # The figures name every target, restricted ones too.
        if peer_of(request) not in monitors:
            (await caller_of(request)).require(Role.OPERATOR)
        return web.Response(
            body=await asyncio.to_thread(_exposition), headers={"Content-Type": CONTENT_TYPE_LATEST}
        )

    # Not mounted through `Door`, so no limit applies: a supervisor must not restart a gateway for being busy.
    app.router.add_get("/healthz", alive)
    door = Door(app, node)
    door.get("/readyz", ready)
    door.get("/metrics", metrics)
    node.run_while_serving(lambda: node.leases.lead("sweep", lambda: sweep_forever(node.database)))


def _write_probe(node: Node) -> WriteProbe:
    return WriteProbe(node.database)


def _exposition() -> bytes:
    if "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
        return generate_latest(REGISTRY)
    all_workers = CollectorRegistry()
    multiprocess.MultiProcessCollector(all_workers)  # type: ignore[no-untyped-call]
    return generate_latest(all_workers)
