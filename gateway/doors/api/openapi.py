"""Generates the OpenAPI 3.1 document from the API's operations and their type annotations."""

import re
from collections.abc import Sequence
from typing import Any

import msgspec

from gateway.doors.api.operations import PROBLEM_TYPE, ApiOperation, Problem
from gateway.released.table import SCHEMAS
from gateway.version import own_version

Json = dict[str, Any]

_SCHEMAS = "#/components/schemas/{name}"
_ACCOUNT: list[Json] = [{"bearer": []}, {"basic": []}]


def document(operations: Sequence[ApiOperation]) -> Json:
    kinds = list(dict.fromkeys([Problem, *(kind for each in operations for kind in _kinds(each))]))
    references, components = _schemas_of(kinds)
    schemas = dict(zip(kinds, references, strict=True))
    paths: dict[str, Json] = {}
    for operation in operations:
        paths.setdefault(operation.path, {})[operation.method.lower()] = _described(operation, schemas)
    problem = {"description": "A refusal.", "content": {PROBLEM_TYPE: {"schema": schemas[Problem]}}}
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "Lodegate",
            "version": own_version(),
            "license": {"name": "MIT", "identifier": "MIT"},
        },
        "paths": paths,
        "components": {
            "schemas": components,
            "responses": {"Problem": problem},
            "securitySchemes": {
                "bearer": {"type": "http", "scheme": "bearer", "description": "An account's secret."},
                "basic": {"type": "http", "scheme": "basic", "description": "An account's name and secret."},
            },
        },
    }


def _schemas_of(kinds: list[Any]) -> tuple[list[Json], Json]:
    """A `$ref` for each type, and the component schemas. Renamed types keep their released schema names."""
    references, components = msgspec.json.schema_components(kinds, ref_template=_SCHEMAS)
    text = msgspec.json.encode([references, components]).decode()
    for name, released in SCHEMAS.items():
        text = text.replace(f'"{_SCHEMAS.format(name=name)}"', f'"{_SCHEMAS.format(name=released)}"')
    references, components = msgspec.json.decode(text)
    return list(references), {SCHEMAS.get(name, name): schema for name, schema in components.items()}


def _content(operation: ApiOperation) -> dict[str, list[Any]]:
    """The types that a successful response may hold, by media type."""
    returned = operation.types["return"]
    return dict(operation.serves) or ({} if returned is type(None) else {"application/json": [returned]})


def _kinds(operation: ApiOperation) -> list[Any]:
    taken = [operation.types["body"]] if "body" in operation.types else []
    return [*taken, *(kind for kinds in _content(operation).values() for kind in kinds)]


def _described(operation: ApiOperation, schemas: dict[Any, Json]) -> Json:
    summary, _, details = operation.description.partition("\n\n")
    content = {
        media_type: {
            "schema": {"anyOf": [schemas[kind] for kind in kinds]} if kinds[1:] else schemas[kinds[0]]
        }
        for media_type, kinds in _content(operation).items()
    }
    success = {"description": "Done."} | ({"content": content} if content else {})
    problem = {"$ref": "#/components/responses/Problem"}
    described = {
        "operationId": operation.function.__name__,
        "tags": [operation.function.__module__.rpartition(".")[2]],
        "summary": summary,
        "description": details,
        "security": [{}, *_ACCOUNT] if operation.public else _ACCOUNT,
        "parameters": _parameters(operation),
        "responses": {str(operation.status if content else 204): success, "4XX": problem, "5XX": problem},
    }
    if "body" in operation.types:
        body = {"application/json": {"schema": schemas[operation.types["body"]]}}
        described["requestBody"] = {"required": True, "content": body}
    elif operation.form:
        described["requestBody"] = {
            "required": True,
            "content": {"multipart/form-data": {"schema": operation.form}},
        }
    return described


def _parameters(operation: ApiOperation) -> list[Json]:
    parameters = [
        {"name": name, "in": "path", "required": True, "schema": {"type": "string", "minLength": 1}}
        for name in re.findall(r"\{(\w+)\}", operation.path)
    ]
    if kind := operation.types.get("query"):
        struct = msgspec.json.schema(kind)["$defs"][kind.__name__]
        parameters += [
            {"name": name, "in": "query", "required": name in struct["required"], "schema": schema}
            for name, schema in struct["properties"].items()
        ]
    return parameters
