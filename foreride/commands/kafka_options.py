"""The flags that say how to reach Kafka, shared by every command that does."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import fields
from typing import Annotated, Any

import typer

from streams.connection import COMPRESSIONS, SASL_MECHANISMS, Kafka

_FLAGS = {
    "broker": ("HOST:PORT", "The Kafka broker, or several with commas."),
    "topic_prefix": ("NAME", "Topics are NAME.inputs, NAME.decisions and NAME.fleet."),
    "partitions": ("N", "Partitions of topics that have to be created: the most workers that can share the load."),
    "replication": ("N", "Replicas of topics that have to be created."),
    "compression": ("NAME", f"For what is written: one of {', '.join(COMPRESSIONS)}."),
    "tls": (None, "Connect over TLS. The next two options imply it."),
    "tls_ca": ("FILE", "Trust this PEM certificate authority instead of the system's."),
    "tls_cert": ("FILE", "A PEM client certificate."),
    "tls_key": ("FILE", "The client certificate's key, if it is in a file of its own."),
    "sasl_mechanism": ("NAME", f"One of {', '.join(SASL_MECHANISMS)}."),
    "sasl_username": ("NAME", "The SASL user."),
    "sasl_password": ("TEXT", "Prefer the variable: other users of the machine can see flags."),
}


def with_kafka_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `kafka: Kafka` parameter with one flag for each setting."""
    signature = inspect.signature(command, eval_str=True)
    parameters = [parameter for parameter in signature.parameters.values() if parameter.name != "kafka"]
    for setting in fields(Kafka):
        metavar, description = _FLAGS[setting.name]
        option = typer.Option(
            f"--{setting.name.replace('_', '-')}",
            envvar=f"FORERIDE_{setting.name.upper()}",
            metavar=metavar,
            help=description,
            rich_help_panel="Kafka",
        )
        annotation = Annotated[setting.type, option]  # type: ignore[name-defined]
        parameters.append(
            inspect.Parameter(
                setting.name, inspect.Parameter.KEYWORD_ONLY, default=setting.default, annotation=annotation
            )
        )

    @functools.wraps(command)
    def with_flags(**values: Any) -> None:
        kafka = Kafka(**{name: values.pop(name) for name in _FLAGS})
        command(kafka=kafka, **values)

    with_flags.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags
