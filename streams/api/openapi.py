"""The OpenAPI 3.1 document, generated from the operations and the message types."""

from functools import cache
from http import HTTPStatus
from importlib.metadata import version
from typing import Any

import msgspec

from streams.api import limits, problems
from streams.api.addresses import ID_IN_QUERY
from streams.api.answers import JSON, Pending
from streams.api.bodies import Body
from streams.api.geojson import GEOJSON, FeatureCollection
from streams.api.operations import OPERATIONS, Operation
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
    types: list[Any] = [Pending, FeatureCollection, problems.Problem]
    for operation in OPERATIONS:
        types += [*operation.answers.values(), *(operation.body.kinds if operation.body else ())]
    references, components = msgspec.json.schema_components(types, ref_template=REF_TEMPLATE)
    schemas = dict(zip(types, references, strict=True))
    for operation in OPERATIONS:
        if operation.body:
            _relax(operation.body, components)
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "Foreride",
            "version": version("foreride"),
            "description": "Book and follow shared rides. Places are WGS84 degrees, and times carry an offset.",
        },
        "security": [{"token": []}] if secured else [],
        "paths": {
            operation.path: {operation.method.lower(): _describe(operation, schemas, components)}
            for operation in OPERATIONS
        },
        "components": {"schemas": components, "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}},
    }


def _relax(body: Body, components: Json) -> None:
    """Turn the schemas of inputs into those of the bodies that stand for them."""
    for kind in body.kinds:
        schema = components[kind.__name__]
        schema["properties"].pop(body.from_path, None)
        schema["properties"]["at"]["description"] = "By default, the service's present."
        schema["required"] = [name for name in schema["required"] if name not in {*body.optional, body.from_path}]


def _describe(operation: Operation, schemas: dict[Any, Json], components: Json) -> Json:
    parameters = [part for part in (_SERVICE, _ID) if f"{{{part['name']}}}" in operation.path]
    responses = {status: _response(status, JSON, schemas[kind]) for status, kind in operation.answers.items()}
    failures: tuple[int, ...] = _ANY_PROBLEMS
    described: Json = {"operationId": operation.handler.__name__, "summary": operation.handler.__doc__}
    if operation.geojson:
        parameters.append(_FORMAT)
        responses[200]["content"][GEOJSON] = {"schema": schemas[FeatureCollection]}
    if operation.body:
        parameters.append(_PREFER)
        failures += _WRITE_PROBLEMS
        responses[202] = _response(202, JSON, schemas[Pending])
        choices = [schemas[kind] for kind in operation.body.kinds]
        described["requestBody"] = {
            "required": any(components[kind.__name__]["required"] for kind in operation.body.kinds),
            "content": {JSON: {"schema": choices[0] if len(choices) == 1 else {"oneOf": choices}}},
        }
    if not operation.answers:
        parameters += [_AFTER, _LAST_EVENT_ID]
        failures += _STREAM_PROBLEMS
        responses[200] = _response(200, EVENT_STREAM, {"type": "string", "description": "Each `data` is a Decision."})
    for status in responses.keys() & {201, 202}:
        responses[status]["headers"] = {"Location": {"required": True, "schema": {"type": "string"}}}
    for status in failures:
        codes = ", ".join(code for code, meant in problems.STATUS_BY_CODE.items() if meant == status)
        responses[status] = _response(status, problems.MEDIA_TYPE, schemas[problems.Problem]) | {"description": codes}
    return described | {"parameters": parameters, "responses": {str(key): responses[key] for key in sorted(responses)}}


def _response(status: int, media_type: str, schema: Json) -> Json:
    return {"description": HTTPStatus(status).phrase, "content": {media_type: {"schema": schema}}}
