"""Making, listing and revoking a service's tokens and its vehicles' links."""

from datetime import UTC, datetime, timedelta
from typing import Annotated

import segno
from aiohttp import web
from msgspec import Meta, Struct
from msgspec.structs import asdict

from controller.messages.values import DAY_S, Checked, Id
from streams.api.access import access_of
from streams.api.addresses import DRIVER_PAGE, named_id
from streams.api.answers import answer
from streams.api.bodies import Document
from streams.api.problems import ProblemError
from streams.api.services import SERVICES
from streams.readmodel.grants import MAX_GRANTS, Grant, Role, StoredGrant, new_token, token_digest

_EXPIRED_REMOVED_AT_ONCE = 20


class TokenWanted(Checked, frozen=True):
    """`vehicle` goes with the role `vehicle`. `base_url` is where phones reach the worker, if not where you do."""

    role: Role
    vehicle: Id | None = None
    label: Annotated[str, Meta(max_length=100)] = ""
    expires_in_s: Annotated[float, Meta(ge=1, le=366 * DAY_S)] = 30.0 * DAY_S
    base_url: Annotated[str, Meta(pattern=r"^https?://[!$-;=@-~]+$", max_length=300)] | None = None

    def __post_init__(self) -> None:
        if (self.role == "vehicle") != (self.vehicle is not None):
            raise ValueError("`vehicle` is needed for the role `vehicle`, and for no other")


class NewToken(Grant, frozen=True):
    """The token is shown only this once. A vehicle's comes with a link to its page, and a QR code as a data URL."""

    token: str
    link: str | None
    qr_code: str | None


class TokenList(Struct, frozen=True):
    tokens: list[Grant]


TOKEN = Document(TokenWanted)


async def get_access(request: web.Request) -> web.Response:
    """What the token of this request allows."""
    return answer(access_of(request))


async def make_token(request: web.Request) -> web.Response:
    """Make a token for this service, or a link for one of its vehicles. A dispatcher can make only links."""
    services = request.app[SERVICES]
    wanted = await TOKEN.read(request, services.uploads)
    if not _may_manage(request, wanted.role):
        raise ProblemError("forbidden", "only the worker's own token makes tokens other than vehicles' links")
    async with services.use(request) as mirror:
        service, table = mirror.service, await services.grants()
        if wanted.vehicle is not None and mirror.dispatcher.vehicle(wanted.vehicle) is None:
            raise ProblemError("unknown_vehicle", f"there is no vehicle {wanted.vehicle!r} in the fleet")
        grants = [stored.grant for stored in (await table.of(service)).values()]
        if sum(not grant.expired for grant in grants) >= MAX_GRANTS:
            raise ProblemError("conflict", f"a service has at most {MAX_GRANTS:,} tokens; revoke some")
        for grant in [grant for grant in grants if grant.expired][:_EXPIRED_REMOVED_AT_ONCE]:
            await table.write(service, grant.id, None)
        (name, token), now = new_token(), datetime.now(UTC)
        until = now + timedelta(seconds=wanted.expires_in_s)
        grant = Grant(name, service, wanted.role, wanted.vehicle, wanted.label, now, until)
        await table.write(service, name, StoredGrant(grant, token_digest(token)))
    link = code = None
    if wanted.vehicle is not None:
        # Browsers keep what follows the # to themselves, so it reaches no proxy's log.
        link = f"{(wanted.base_url or f'{request.scheme}://{request.host[:300]}').rstrip('/')}{DRIVER_PAGE}#{token}"
        code = segno.make_qr(link.encode(errors="replace"), error="m").svg_data_uri(scale=6, light="#fff")
    return answer(NewToken(**asdict(grant), token=token, link=link, qr_code=code), 201)


async def list_tokens(request: web.Request) -> web.Response:
    """The tokens in force, without their secrets. A dispatcher sees only vehicles' links."""
    services = request.app[SERVICES]
    async with services.use(request) as mirror:
        grants = [stored.grant for stored in (await (await services.grants()).of(mirror.service)).values()]
    return answer(TokenList([grant for grant in grants if not grant.expired and _may_manage(request, grant.role)]))


async def revoke_token(request: web.Request) -> web.Response:
    """Revoke a token, at once and on every worker."""
    services, name = request.app[SERVICES], named_id(request)
    async with services.use(request) as mirror:
        table = await services.grants()
        if (stored := (await table.of(mirror.service)).get(name)) is None:
            raise ProblemError("unknown_token", "this service has no token with that id")
        if not _may_manage(request, stored.grant.role):
            raise ProblemError("forbidden", "only the worker's own token revokes tokens other than vehicles' links")
        await table.write(mirror.service, name, None)
    return web.Response(status=204)


def _may_manage(request: web.Request, role: Role) -> bool:
    return role == "vehicle" or access_of(request).role == "admin"
