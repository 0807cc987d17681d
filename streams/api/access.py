"""What the sender of a request may do."""

from collections.abc import Collection
from typing import Any, Literal

from aiohttp import web
from msgspec import Struct

from controller.messages.values import Time
from streams.api.addresses import named_id
from streams.api.problems import ProblemError
from streams.readmodel.grants import Grant, Role

Roles = tuple[Role, ...]
"""Who may use a route, besides the holder of the worker's own token."""

DISPATCH: Roles = ("dispatch",)
BOOKERS: Roles = ("book", "dispatch")
WATCHERS: Roles = ("read", "dispatch")
DESK: Roles = ("read", "book", "dispatch")
DRIVERS: Roles = ("vehicle", "dispatch")
WATCHERS_AND_DRIVERS: Roles = ("read", "dispatch", "vehicle")
EVERYONE: Roles = ("read", "book", "dispatch", "vehicle")


class Access(Struct, frozen=True):
    """`admin` is the worker's own token, or anybody if it has none, and may do everything on every service."""

    role: Role | Literal["admin"]
    service: str | None = None
    vehicle: str | None = None
    token_id: str | None = None
    expires_at: Time | None = None

    @classmethod
    def of(cls, grant: Grant) -> "Access":
        return cls(grant.role, grant.service, grant.vehicle, grant.id, grant.expires_at)


ADMIN = Access("admin")
_ACCESS: Any = getattr(web, "RequestKey", web.AppKey)("access", Access)
"""Older releases of aiohttp have no key for requests."""


def access_of(request: web.Request) -> Access:
    return request[_ACCESS]


def admit(request: web.Request, access: Access, roles: Collection[Role]) -> None:
    """Let the request go on to a route that is for these roles, or raise."""
    request[_ACCESS] = access
    if access.role == "admin" or request.match_info.http_exception is not None:
        return
    if access.role not in roles:
        raise ProblemError("forbidden", f"a token with the role {access.role} may not do this")
    if request.match_info.get("service", access.service) != access.service:
        raise ProblemError("forbidden", "this token is for another service")
    resource = request.match_info.route.resource
    about_vehicle = resource is not None and "/vehicles/{id}" in resource.canonical
    if access.role == "vehicle" and about_vehicle and named_id(request) != access.vehicle:
        raise ProblemError("forbidden", "this link is for another vehicle")
