"""Who may ask: the tokens, and the checks that keep other sites' pages out."""

import base64
import hashlib
import hmac
import ipaddress
from collections.abc import Mapping
from contextlib import suppress
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from streams.api.access import ADMIN, Access, Roles, admit
from streams.api.addresses import DRIVER_PAGE
from streams.api.options import ApiOptions
from streams.api.problems import ProblemError
from streams.api.services import SERVICES
from streams.readmodel.grants import grant_for, token_id

OPEN_PATHS = frozenset({"/metrics", "/healthz", "/readyz"})

# Apps send a bearer token. A browser asks its user for it as a password and keeps it out of URLs and scripts.
_CHALLENGES = (("WWW-Authenticate", 'Bearer realm="Foreride"'), ("WWW-Authenticate", 'Basic realm="Foreride"'))


class Guards:
    def __init__(self, options: ApiOptions, roles: Mapping[Handler, Roles | None]) -> None:
        """A handler that `roles` leaves out is for the worker's own token alone. One with None is open to all."""
        self._roles = roles
        self._on_loopback = options.on_loopback
        self._token_digest = None if options.token is None else _digest(options.token)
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
        roles = self._roles.get(request.match_info.handler, ())
        if not is_open and roles is not None:
            admit(request, await self._identify(request), roles)
        return await handler(request)

    async def add_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(self._headers)
        response.headers.setdefault("Cache-Control", "no-store")

    async def _identify(self, request: web.Request) -> Access:
        """A service's token limits its holder even on a worker that asks for none."""
        scheme, offered = _offered(request)
        # Digests are compared, so that not even the token's length shows.
        if self._token_digest and hmac.compare_digest(_digest(offered), self._token_digest):
            return ADMIN
        # Asked for a password in answer to a script's request, a driver's browser would put up a dialog.
        challenges = _CHALLENGES[:1] if scheme == "bearer" else _CHALLENGES
        if token_id(offered):
            if grant := grant_for(offered, await (await request.app[SERVICES].grants()).rows()):
                return Access.of(grant)
            raise ProblemError("unauthorized", "this token has expired, was revoked, or was never made", challenges)
        if self._token_digest:
            advice = "send a token as `Authorization: Bearer TOKEN`, or in a browser as the password"
            raise ProblemError("unauthorized", advice, challenges)
        return ADMIN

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
            follows_link = request.path in ("/", DRIVER_PAGE) and request.headers.get("Sec-Fetch-Mode") == "navigate"
            foreign = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and not follows_link
        if foreign:
            raise ProblemError("foreign_origin", "pages of other sites may not use this worker")


def _offered(request: web.Request) -> tuple[str, str]:
    """The scheme, and the token offered."""
    scheme, _, credentials = request.headers.get("Authorization", "").partition(" ")
    scheme, credentials = scheme.lower(), credentials.strip()
    if scheme == "basic":
        with suppress(ValueError):
            return scheme, base64.b64decode(credentials).partition(b":")[2].decode()
    return scheme, credentials if scheme == "bearer" else ""


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="surrogateescape")).digest()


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
