"""The console's page and files, and the two requests that only it makes."""

import asyncio
from pathlib import Path
from weakref import WeakKeyDictionary

from aiohttp import web
from aiohttp.typedefs import Handler
from xstatic.pkg import leaflet

from streams.api.answers import JSON, answer
from streams.api.mirror import Mirror
from streams.api.options import ApiOptions
from streams.api.reads import settings_of
from streams.api.services import SERVICES
from streams.console.board import Board
from streams.console.ground import describe_ground

_STATIC = Path(__file__).parent / "static"
_LEAFLET_FILES = ("leaflet-src.esm.js", "leaflet.css")
# Python's own table of types comes from the machine, and on some it is wrong for scripts.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def add_console(app: web.Application, options: ApiOptions) -> None:
    boards: WeakKeyDictionary[Mirror, Board] = WeakKeyDictionary()

    async def frame(request: web.Request) -> web.Response:
        async with request.app[SERVICES].use(request) as mirror:
            if mirror not in boards:
                boards[mirror] = Board(mirror.dispatcher)
            return web.Response(body=await boards[mirror].frame(mirror), content_type=JSON)

    async def ground(request: web.Request) -> web.Response:
        async with request.app[SERVICES].use(request) as mirror:
            state = mirror.dispatcher
            return answer(await asyncio.to_thread(describe_ground, settings_of(state), state.network, options))

    files = {f"/console/static/{path.name}": path for path in _STATIC.iterdir() if path.suffix in _MEDIA_TYPES}
    files["/"] = files.pop("/console/static/index.html")
    files |= {f"/console/leaflet/{name}": Path(leaflet.BASE_DIR, name) for name in _LEAFLET_FILES}
    app.add_routes(web.get(address, _serve(path)) for address, path in files.items())
    app.router.add_get("/console/services/{service}/frame", frame)
    app.router.add_get("/console/services/{service}/ground", ground)


def _serve(path: Path) -> Handler:
    headers = {"Content-Type": f"{_MEDIA_TYPES[path.suffix]}; charset=utf-8", "Cache-Control": "private, no-cache"}

    async def serve(_: web.Request) -> web.FileResponse:
        return web.FileResponse(path, headers=headers)

    return serve
