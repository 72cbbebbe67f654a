"""The SWORD 2.0 door. A container is one deposited record with its files.

This module has the routes. Start at `operations`, which reads `bodies` and answers with `documents`.
"""

from aiohttp import web

from gateway.doors.sword.documents import refuse_in_sword
from gateway.doors.sword.operations import Operation, SwordOperations
from gateway.http.door import Door
from gateway.node import Node
from gateway.refusal import Refusal

_CONTAINER = "/sword/deposits/{key:[0-9a-f]+}"


def install(app: web.Application, node: Node) -> None:
    sword, settings = SwordOperations(node), node.settings.deposit
    resources: dict[str, dict[str, Operation]] = {
        "/sword": {"GET": sword.service},
        "/sword/servicedocument": {"GET": sword.service},
        "/sword/deposits": {"GET": sword.listing, "POST": sword.create},
        _CONTAINER: {"GET": sword.receipt, "PUT": sword.replace, "POST": sword.add, "DELETE": sword.delete},
        f"{_CONTAINER}/statement.{{form:atom|rdf}}": {"GET": sword.statement},
        f"{_CONTAINER}/media": {
            "GET": sword.content,
            "PUT": sword.replace_content,
            "POST": sword.add_content,
            "DELETE": sword.delete_content,
        },
        f"{_CONTAINER}/media/{{file:[0-9a-f]+}}": {
            "GET": sword.content,
            "PUT": sword.replace_content,
            "DELETE": sword.delete_content,
        },
    }
    # A multipart body may carry its file in base64, in lines.
    largest = int(settings.max_file_bytes * 1.4) + 2 * settings.max_record_bytes

    async def not_allowed(request: web.Request) -> web.Response:
        raise Refusal(405, f"{request.method} is not allowed at this address.")

    door = Door(app, node, refuse_in_sword)
    for path, methods in resources.items():
        for method, operation in methods.items():
            if method == "GET":
                door.get(path, sword.handler(operation))
            else:
                door.route(method, path, sword.handler(operation), max_body=largest, streamed=True)
        door.route("*", path, not_allowed, max_body=largest, streamed=True)
