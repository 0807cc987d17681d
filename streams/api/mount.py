"""Adding the API and the console to a web application."""

from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from streams.api.access import DESK, Roles
from streams.api.answers import answer
from streams.api.asyncapi import asyncapi_document
from streams.api.guards import Guards
from streams.api.openapi import openapi_document
from streams.api.operations import OPERATIONS
from streams.api.options import ApiOptions
from streams.api.problems import answer_problems
from streams.api.services import SERVICES, Prepare, Services
from streams.connection import Kafka
from streams.console.routes import add_console


def mount(app: web.Application, options: ApiOptions, kafka: Kafka, data_dir: Path, prepare: Prepare) -> None:
    """Call before the application starts. The guards cover the routes that it already has, too."""
    services = app[SERVICES] = Services(kafka, data_dir, prepare)
    for operation in OPERATIONS:
        # aiohttp's own pattern for a segment would turn away ids with braces.
        app.router.add_route(operation.method, operation.path.replace("{id}", "{id:[^/]+}"), operation.handler)

    async def openapi(_: web.Request) -> web.Response:
        return answer(openapi_document(secured=options.token is not None))

    async def asyncapi(_: web.Request) -> web.Response:
        return answer(asyncapi_document(kafka))

    app.add_routes([web.get("/openapi.json", openapi), web.get("/asyncapi.json", asyncapi)])
    roles: dict[Handler, Roles | None] = {operation.handler: operation.roles for operation in OPERATIONS}
    guards = Guards(options, roles | {openapi: DESK, asyncapi: DESK} | add_console(app, options))
    app.middlewares.extend([answer_problems, guards.admit])
    app.on_response_prepare.append(guards.add_headers)

    async def end_streams(_: web.Application) -> None:
        services.closing.set()

    app.on_shutdown.append(end_streams)
    app.on_cleanup.append(lambda _: services.close())
