"""The OpenAPI 3.1 document, generated from the operations and the message types."""

from collections import defaultdict
from functools import cache
from http import HTTPStatus
from importlib.metadata import version
from typing import Any

import msgspec

from streams.api import limits, problems
from streams.api.addresses import ID_IN_QUERY
from streams.api.answers import JSON
from streams.api.bodies import Body, Document
from streams.api.geojson import GEOJSON, FeatureCollection
from streams.api.operations import OPERATIONS, Operation
from streams.api.ride_lists import CSV
from streams.api.stream import EVENT_STREAM
from streams.wire import SERVICE_NAME_RULE

Json = dict[str, Any]

REF_TEMPLATE = "#/components/schemas/{name}"

_ANY_PROBLEMS = (400, 401, 403, 404, 429, 503)
_WRITE_PROBLEMS = (408, 409, 413, 415, 422)
_STREAM_PROBLEMS = (409, 410)
_SEQ = {"type": "integer", "minimum": 0, "maximum": 2**63 - 1}


def _parameter(name: str, place: str, description: str, schema: Json) -> Json:
    return {"name": name, "in": place, "required": place == "path", "description": description, "schema": schema}


_SERVICE = _parameter(
    "service", "path", f"Here {SERVICE_NAME_RULE}.", {"type": "string", "minLength": 1, "maxLength": 64}
)
_ID = _parameter(
    "id",
    "path",
    f"Any text, percent-encoded. Or write `{ID_IN_QUERY}` here and give `?id=`, as browsers must for `.` and `..`.",
    {"type": "string", "minLength": 1, "maxLength": 128},
)
_DAY = _parameter("date", "path", "A day in the service's time zone.", {"type": "string", "format": "date"})
_FORMAT = _parameter(
    "format", "query", f"`Accept: {GEOJSON}` chooses too.", {"type": "string", "enum": ["json", "geojson"]}
)
_PREFER = _parameter(
    "Prefer",
    "header",
    f"`wait=N` waits N seconds for the decision before answering 202: {limits.DEFAULT_WAIT_S} by default, "
    f"at most {limits.MAX_WAIT_S}.",
    {"type": "string"},
)
_AFTER = _parameter("after", "query", "Begin after this `seq`. By default, after the latest.", _SEQ)
_LAST_EVENT_ID = _parameter("Last-Event-ID", "header", "Like `after`, which it overrides.", _SEQ)


@cache
def openapi_document(*, secured: bool) -> Json:
    types: list[Any] = [FeatureCollection, problems.Problem]
    for operation in OPERATIONS:
        types += [*filter(None, operation.answers.values()), *_kinds(operation.body)]
    references, components = msgspec.json.schema_components(types, ref_template=REF_TEMPLATE)
    schemas = dict(zip(types, references, strict=True))
    paths: defaultdict[str, Json] = defaultdict(dict)
    for operation in OPERATIONS:
        if isinstance(operation.body, Body):
            _relax(operation.body, components)
        paths[operation.path][operation.method.lower()] = _describe(operation, schemas, components)
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "Foreride",
            "version": version("foreride"),
            "description": "Book and follow shared rides. Places are WGS84 degrees, and times carry an offset.",
        },
        "security": [{"token": []}] if secured else [],
        "paths": dict(paths),
        "components": {"schemas": components, "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}},
    }


def _kinds(body: Body | Document[Any] | None) -> tuple[type, ...]:
    return body.kinds if isinstance(body, Body) else (body.kind,) if body else ()


def _relax(body: Body, components: Json) -> None:
    """Turn the schemas of inputs into those of the bodies that stand for them."""
    for kind in body.kinds:
        schema = components[kind.__name__]
        schema["properties"].pop(body.from_path, None)
        schema["properties"]["at"]["description"] = "By default, the service's present."
        schema["required"] = [name for name in schema["required"] if name not in {*body.optional, body.from_path}]


def _describe(operation: Operation, schemas: dict[Any, Json], components: Json) -> Json:
    parameters = [part for part in (_SERVICE, _ID, _DAY) if f"{{{part['name']}}}" in operation.path]
    parameters += [
        _parameter(each.name, "query", each.meaning, msgspec.json.schema(each.kind)) for each in operation.query
    ]
    responses: dict[int, Json] = {
        status: _response(status, JSON, schemas[kind]) if kind else {"description": HTTPStatus(status).phrase}
        for status, kind in operation.answers.items()
    }
    failures: tuple[int, ...] = _ANY_PROBLEMS
    described: Json = {"operationId": operation.handler.__name__, "summary": operation.handler.__doc__}
    described["description"] = f"For the worker's own token, and the roles: {', '.join(operation.roles)}."
    if operation.csv:
        responses[200]["content"][CSV] = {"schema": {"type": "string"}}
    if operation.geojson:
        parameters.append(_FORMAT)
        responses[200]["content"][GEOJSON] = {"schema": schemas[FeatureCollection]}
    if operation.method != "GET":
        failures += _WRITE_PROBLEMS
    if 202 in responses:
        parameters.append(_PREFER)
    if isinstance(operation.body, Document):
        schema = components[operation.body.kind.__name__]
        schema = schema | {"required": [name for name in schema["required"] if name != "id"]}
        described["requestBody"] = {"required": True, "content": {JSON: {"schema": schema}}}
    elif operation.body:
        choices = [schemas[kind] for kind in operation.body.kinds]
        described["requestBody"] = {
            "required": any(components[kind.__name__]["required"] for kind in operation.body.kinds),
            "content": {JSON: {"schema": choices[0] if len(choices) == 1 else {"oneOf": choices}}},
        }
    if not operation.answers:
        parameters += [_AFTER, _LAST_EVENT_ID]
        failures += _STREAM_PROBLEMS
        responses[200] = _response(200, EVENT_STREAM, {"type": "string", "description": "Each `data` is a Decision."})
    for status in responses.keys() & {201, 202} if 202 in responses else ():
        responses[status]["headers"] = {"Location": {"required": True, "schema": {"type": "string"}}}
    for status in failures:
        codes = ", ".join(code for code, meant in problems.STATUS_BY_CODE.items() if meant == status)
        responses[status] = _response(status, problems.MEDIA_TYPE, schemas[problems.Problem]) | {"description": codes}
    return described | {"parameters": parameters, "responses": {str(key): responses[key] for key in sorted(responses)}}


def _response(status: int, media_type: str, schema: Json) -> Json:
    return {"description": HTTPStatus(status).phrase, "content": {media_type: {"schema": schema}}}
