"""The JSON API, under /api. Its OpenAPI document is made from the same declarations that serve it.

Start at `operations` for how an operation is declared, then `platforms` for a short example. The docstrings of
operations and structs are published in the OpenAPI document.
"""

from aiohttp import web

from gateway.doors.api import alerts, deposits, platforms, quality, repositories, search, works
from gateway.doors.api.openapi import document
from gateway.doors.api.operations import json_response, refuse, unknown_routes
from gateway.http.caller import base_url
from gateway.http.door import Door
from gateway.node import Node
from gateway.search.engine import SearchEngine
from gateway.services.deposits.uploads import largest_form

OPERATIONS = [
    each
    for part in (search, works, alerts, repositories, quality, deposits, platforms)
    for each in part.OPERATIONS
]


def install(app: web.Application, node: Node) -> None:
    door = Door(app, node, refuse)
    for operation in OPERATIONS:
        door.route(
            operation.method,
            operation.path,
            operation.handle,
            max_body=largest_form(node.settings) if operation.form else None,
            streamed=operation.form is not None,
        )
    described = document(OPERATIONS)

    async def describe(request: web.Request) -> web.Response:
        return json_response(described | {"servers": [{"url": base_url(request)}]})

    door.get("/api/openapi.json", describe)
    app.middlewares.append(unknown_routes)
    node.run_while_serving(lambda: node.part(SearchEngine).warm_up())
