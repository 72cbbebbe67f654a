"""The LODE Registry at /registry: its entries over HTTP, and the SQI, SRU and OAI-PMH doors onto them.

Start at `install`, which lists the routes. Their handlers are in `reading` and `writing`.
"""

from aiohttp import web

from gateway.doors.api.operations import refuse
from gateway.doors.registry.harvesting import mount_harvesting
from gateway.doors.registry.reading import RegistryReading
from gateway.doors.registry.searching import mount_searching
from gateway.doors.registry.writing import Writing
from gateway.federation.health import Health
from gateway.http.door import Door
from gateway.node import Node
from gateway.services.registry.following import RegistryFollower

_ENTRY, _TARGET = "/registry/entries/{name}", "/registry/targets/{name}"


def install(app: web.Application, node: Node) -> None:
    door, reading, writing = Door(app, node, refuse), RegistryReading(node), Writing(node)
    for path, handler in (
        ("/registry", reading.listing),
        ("/registry/", reading.listing),
        ("/registry/schema.xsd", reading.schema),
        ("/registry/vocabulary.ttl", reading.vocabulary),
        ("/registry/id/{kind}", reading.identified),
        (_ENTRY, reading.entry),
        (_ENTRY + "/history", reading.history),
        (_ENTRY + r"/history/{version:\d{1,9}}", reading.version),
        (_TARGET + "/health", reading.health),
    ):
        door.get(path, handler)
    for method, path, handler in (
        ("POST", "/registry", writing.create),
        ("POST", "/registry/", writing.create),
        ("POST", "/registry/addresses", writing.register_address),
        ("PUT", _ENTRY, writing.update),
        ("DELETE", _ENTRY, writing.withdraw),
        ("PUT", _ENTRY + "/audience", writing.restrict),
        ("DELETE", _ENTRY + "/audience", writing.restrict),
        ("POST", _ENTRY + "/approve", writing.approve),
        ("POST", _ENTRY + "/reject", writing.reject),
        ("PUT", _TARGET + "/credentials", writing.set_credentials),
        ("POST", _TARGET + "/doctor", writing.doctor),
    ):
        door.route(method, path, handler, max_body=node.settings.registry.document_bytes)
    mount_searching(app, node)
    mount_harvesting(app, node)
    node.run_while_serving(node.part(Health).keep_shared)
    node.run_while_serving(
        lambda: node.leases.lead("following registries", node.part(RegistryFollower).keep_following)
    )
