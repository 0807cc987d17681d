"""The AsyncAPI 3.0 document of the topics, generated from the message types."""

from functools import cache
from importlib.metadata import version
from typing import get_args

import msgspec

from controller.messages.events import Decision
from controller.messages.inputs import Input
from streams.api.answers import JSON
from streams.api.openapi import REF_TEMPLATE, Json
from streams.connection import Kafka
from streams.wire import INPUT_TIME_HEADER

_KEY = {"type": "string", "description": "The service's name, partitioned as Kafka's Java client does it."}
_INPUT_TIME = {"type": "string", "description": "The timestamp of the input's record, in milliseconds."}


@cache
def asyncapi_document(kafka: Kafka) -> Json:
    kinds = (*get_args(Input), Decision)
    references, schemas = msgspec.json.schema_components(kinds, ref_template=REF_TEMPLATE)
    messages = {
        kind.__struct_config__.tag or "decision": {
            "title": kind.__name__,
            "summary": schemas[kind.__name__]["description"],
            "payload": reference,
            "bindings": {"kafka": {"key": _KEY}},
        }
        for kind, reference in zip(kinds, references, strict=True)
    }
    messages["decision"]["headers"] = {"type": "object", "properties": {INPUT_TIME_HEADER: _INPUT_TIME}}
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "Foreride",
            "version": version("foreride"),
            "description": "The topics of Foreride's workers.",
        },
        "defaultContentType": JSON,
        "channels": {
            "inputs": _channel(
                kafka.inputs_topic,
                "Everything that a service is told. Each record gets exactly one decision.",
                [name for name in messages if name != "decision"],
            ),
            "decisions": _channel(
                kafka.decisions_topic,
                "The journal. Delivery is at least once: drop a decision whose `seq` you have seen.",
                ["decision"],
            ),
        },
        "operations": {
            "receive_inputs": {"action": "receive", "channel": {"$ref": "#/channels/inputs"}},
            "send_decisions": {"action": "send", "channel": {"$ref": "#/channels/decisions"}},
        },
        "components": {"messages": messages, "schemas": _in_asyncapi_dialect(schemas)},
    }


def _channel(topic: str, description: str, names: list[str]) -> Json:
    messages = {name: {"$ref": f"#/components/messages/{name}"} for name in names}
    return {"address": topic, "description": description, "messages": messages}


def _in_asyncapi_dialect(schemas: Json) -> Json:
    """msgspec writes OpenAPI's `discriminator`, which has another form in AsyncAPI. The `type` tags say as much."""
    del schemas["Decision"]["properties"]["events"]["items"]["discriminator"]
    return schemas
