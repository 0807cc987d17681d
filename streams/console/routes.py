"""The console's and the driver's pages and files, and the two requests that only the console makes."""

from pathlib import Path
from weakref import WeakKeyDictionary

from aiohttp import web
from aiohttp.typedefs import Handler
from xstatic.pkg import leaflet

from streams.api.access import DESK, WATCHERS, Roles
from streams.api.addresses import DRIVER_PAGE
from streams.api.answers import JSON, answer
from streams.api.mirror import Mirror
from streams.api.options import ApiOptions
from streams.api.reads import settings_of
from streams.api.services import SERVICES
from streams.console.board import Board
from streams.console.ground import describe_ground

_STATIC = Path(__file__).parent / "static"
_SHARED_FILES = ("api.js", "dom.js", "parts.js", "words.js", "icon.svg")
"""The driver's page needs these too. It is open to all, since its token comes only with its scripts' requests."""
_LEAFLET_FILES = ("leaflet-src.esm.js", "leaflet.css")
# Python's own table of types comes from the machine, and on some it is wrong for scripts.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def add_console(app: web.Application, options: ApiOptions) -> dict[Handler, Roles | None]:
    """Gives who may use each route."""
    boards: WeakKeyDictionary[Mirror, Board] = WeakKeyDictionary()

    async def frame(request: web.Request) -> web.Response:
        async with request.app[SERVICES].use(request) as mirror:
            if mirror not in boards:
                boards[mirror] = Board(mirror.dispatcher)
            body = await boards[mirror].frame(mirror, request.app[SERVICES])
            return web.Response(body=body, content_type=JSON)

    async def ground(request: web.Request) -> web.Response:
        async with request.app[SERVICES].use(request) as mirror:
            return answer(describe_ground(settings_of(mirror.dispatcher), options))

    files = {f"/console/static/{path.name}": path for path in _STATIC.iterdir() if path.suffix in _MEDIA_TYPES}
    files["/"] = files.pop("/console/static/index.html")
    public = {DRIVER_PAGE: files.pop("/console/static/driver.html")}
    # A service worker can serve only what lies at or under its own folder.
    public[f"{DRIVER_PAGE}-offline.js"] = files.pop("/console/static/driver-offline.js")
    for path in files.values():
        if path.name.startswith("driver") or path.name in _SHARED_FILES:
            public[f"{DRIVER_PAGE}/{path.name}"] = path
    files |= {f"/console/leaflet/{name}": Path(leaflet.BASE_DIR, name) for name in _LEAFLET_FILES}
    pages = {address: _serve(path) for address, path in (files | public).items()}
    app.add_routes(web.get(address, page) for address, page in pages.items())
    app.router.add_get("/console/services/{service}/frame", frame)
    app.router.add_get("/console/services/{service}/ground", ground)
    return {frame: WATCHERS, ground: DESK} | {
        page: None if address in public else DESK for address, page in pages.items()
    }


def _serve(path: Path) -> Handler:
    headers = {"Content-Type": f"{_MEDIA_TYPES[path.suffix]}; charset=utf-8", "Cache-Control": "private, no-cache"}

    async def serve(_: web.Request) -> web.FileResponse:
        return web.FileResponse(path, headers=headers)

    return serve
