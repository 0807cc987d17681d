import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import openapi_spec_validator
import pytest

from streams.api.operations import OPERATIONS
from streams.api.problems import STATUS_BY_CODE
from streams.wire import encode_decision
from tests.streams.api.town import at, opening, point, tick, trip
from tests.streams.rig import DEADLINE_S, decisions

pytestmark = pytest.mark.broker


def validator(document, schema, dialect):
    return dialect({"allOf": [schema], "components": document["components"]}, format_checker=dialect.FORMAT_CHECKER)


def test_real_requests_and_answers_fit_a_valid_openapi_document(root, new_town):
    document = root.get("/openapi.json").json
    openapi_spec_validator.validate(document, cls=openapi_spec_validator.OpenAPIV31SpecValidator)
    api = new_town(vehicle_reports=True).api
    for path, name, body, status in [
        ("/rides", None, trip(id="r1"), 201),
        ("/rides", None, trip(id="r2"), 201),
        ("/rides", None, trip(party=9), 200),
        ("/rides", None, trip(1, 2, id="r1"), 409),
        ("/quotes", None, trip(), 200),
        ("/quotes", None, trip(party=9), 200),
        ("", None, None, 200),
        ("/vehicles", None, None, 200),
        ("/vehicles?format=geojson", None, None, 200),
        ("/vehicles/{id}", "near", None, 200),
        ("/vehicles/{id}/route", "near", None, 200),
        ("/vehicles/{id}/route?format=geojson", "near", None, 200),
        ("/vehicles/{id}/reports", "near", {"type": "position", "position": point(1)}, 200),
        ("/rides/{id}/assign", "r1", {"vehicle": "far"}, 200),
        ("/rides/{id}/cancel", "r1", {}, 200),
        ("/rides/{id}/no-show", "r2", {}, 200),
        ("/rides/{id}", "r1", None, 200),
        ("/rides/{id}/undo", "r2", {}, 200),
        ("/tokens", None, {"role": "vehicle", "vehicle": "near"}, 201),
        *((path, None, None, 200) for path in ("/rides", "/runs", "/figures", "/fleet", "/tokens", "/roads")),
        ("/vehicles/{id}/run", "near", None, 200),
    ]:
        methods = document["paths"]["/v1/services/{service}" + path.partition("?")[0]]
        operation = methods["get" if body is None else "post"]
        reply = api.get(path.format(id=name)) if body is None else api.post(path.format(id=name), body)
        assert reply.status == status, reply.body
        answered = operation["responses"][str(status)]["content"][reply.headers.get_content_type()]["schema"]
        validator(document, answered, jsonschema.Draft202012Validator).validate(reply.json)
        if body is not None:
            taken = operation["requestBody"]["content"]["application/json"]["schema"]
            assert validator(document, taken, jsonschema.Draft202012Validator).is_valid(body)
            assert not validator(document, taken, jsonschema.Draft202012Validator).is_valid(body | {"pary": 1})


@pytest.mark.filterwarnings("ignore:Field name .* shadows an attribute")
def test_real_records_fit_a_valid_asyncapi_document(root, town):
    from asyncapi3 import AsyncAPI3  # The specification as Python models. Importing it is slow, and warns.

    document = root.get("/asyncapi.json").json
    channels = AsyncAPI3.model_validate(document).channels
    assert [channels[name].address for name in channels] == [town.kafka.inputs_topic, town.kafka.decisions_topic]
    for schema in document["components"]["schemas"].values():
        jsonschema.Draft7Validator.check_schema(schema)

    def fits(channel, name, message):
        assert document["channels"][channel]["messages"][name] == {"$ref": f"#/components/messages/{name}"}
        payload = document["components"]["messages"][name]["payload"]
        return validator(document, payload, jsonschema.Draft7Validator).is_valid(message)

    inputs = [
        trip(type="call", at=at(1), id="r1"),
        trip(type="call", at=at(1), id="r2", party=9),
        tick(150),
        {"type": "breakdown", "at": at(160), "vehicle": "near"},
        {"type": "cancel", "at": at(170), "ride": "nobody"},
        tick(2000),
    ]
    town.tell(*inputs)
    for message in opening() + inputs:
        assert fits("inputs", message["type"], message)
        assert not fits("inputs", message["type"], {name: message[name] for name in message.keys() - {"at"}})
    for decision in decisions(town.kafka, town.name, 2 + len(inputs)):
        message = json.loads(encode_decision(decision))
        assert fits("decisions", "decision", message)
        assert not fits("decisions", "decision", message | {"events": [{"type": "ride_accepted"}]})


def test_the_manual_names_every_route_and_error():
    manual = (Path(__file__).parents[3] / "docs" / "reference.md").read_text(encoding="utf-8")
    routes = [f"{each.method} {each.path.removeprefix('/v1/services/{service}')}".strip() for each in OPERATIONS]
    assert [name for name in (*routes, *STATUS_BY_CODE) if f"`{name}`" not in manual] == []


def test_schemathesis_finds_no_server_error(api_worker, new_town, tmp_path):
    town = new_town(vehicle_reports=True)
    town.api.post("/rides", trip(id="near"))
    # Left to itself it would ask only about services that do not exist. `near` names a ride and a vehicle.
    (tmp_path / "schemathesis.toml").write_text(
        f'[parameters]\n"path.service" = "{town.name}"\n'
        '[[operations]]\ninclude-path-regex = "/(assign|reports|run|undo|days/.*)$"\n'
        'parameters = { "path.id" = "near" }\n'
    )
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{api_worker.url}/openapi.json", "--checks", checks]
    command += ["--phases=coverage,fuzzing", "--max-examples=15", "--seed=1", "--generation-database=none"]
    command += ["--exclude-operation-id=stream_decisions", "--suppress-health-check=all", "--request-timeout=60"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=3 * DEADLINE_S)
    assert run.returncode == 0, run.stdout + run.stderr
    assert town.api.get().json["seq"] > 30, "too few of its requests reached the service"
