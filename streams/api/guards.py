"""Who may ask: the token, and the checks that keep other sites' pages out."""

import base64
import hashlib
import hmac
import ipaddress
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from streams.api.options import ApiOptions
from streams.api.problems import ProblemError

OPEN_PATHS = frozenset({"/metrics", "/healthz", "/readyz"})

# Apps send a bearer token. A browser asks its user for it as a password and keeps it out of URLs and scripts.
_CHALLENGES = (("WWW-Authenticate", 'Bearer realm="Foreride"'), ("WWW-Authenticate", 'Basic realm="Foreride"'))


class Guards:
    def __init__(self, options: ApiOptions) -> None:
        self._on_loopback = options.on_loopback
        self._token_digest = None if options.token is None else _digest(options.token.encode())
        self._allowed_hosts = {name.lower() for name in options.allowed_hosts}
        self._own_names = {"localhost", options.host.lower(), *self._allowed_hosts}
        images = " ".join(filter(None, ("'self'", "data:", options.tile_origin)))
        self._headers = {
            "Content-Security-Policy": (
                f"default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src {images}; "
                "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
            ),
            "Cross-Origin-Resource-Policy": "same-origin",
            "Referrer-Policy": "strict-origin",
            "X-Content-Type-Options": "nosniff",
        }

    @web.middleware
    async def admit(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        is_open = request.path in OPEN_PATHS
        # Off loopback, scrapers and token holders come by names that the worker cannot know.
        if self._on_loopback or not (is_open or self._token_digest):
            self._check_host(request)
        self._check_origin(request)
        if self._token_digest and not is_open and not hmac.compare_digest(_offered(request), self._token_digest):
            raise ProblemError(
                "unauthorized",
                "send the worker's token as `Authorization: Bearer TOKEN`, or in a browser as the password",
                _CHALLENGES,
            )
        return await handler(request)

    async def add_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(self._headers)
        response.headers.setdefault("Cache-Control", "no-store")

    def _check_host(self, request: web.Request) -> None:
        """A page whose own name has been rebound to this address still sends that name as its Host."""
        name = _host_name(f"//{request.headers.get('Host', 'localhost')}")
        if name not in self._own_names and not _is_address(name):
            raise ProblemError("foreign_host", f"this worker is not {name[:80]!r}; if it is, pass --allowed-host")

    def _check_origin(self, request: web.Request) -> None:
        origin = request.headers.get("Origin")
        if origin is not None:
            same = origin.lower().partition("://")[2] == request.host.lower()
            foreign = not same and _host_name(origin) not in self._allowed_hosts
        else:
            follows_link = request.path == "/" and request.headers.get("Sec-Fetch-Mode") == "navigate"
            foreign = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and not follows_link
        if foreign:
            raise ProblemError("foreign_origin", "pages of other sites may not use this worker")


def _offered(request: web.Request) -> bytes:
    """The digest of the token offered. Digests are compared, so that not even the token's length shows."""
    scheme, _, credentials = request.headers.get("Authorization", "").partition(" ")
    offered = credentials.strip().encode(errors="replace")
    if scheme.lower() == "bearer":
        return _digest(offered)
    try:
        return _digest(base64.b64decode(offered).partition(b":")[2]) if scheme.lower() == "basic" else b""
    except ValueError:
        return b""


def _digest(token: bytes) -> bytes:
    return hashlib.sha256(token).digest()


def _host_name(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
