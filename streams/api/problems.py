"""Errors as RFC 9457 problem details."""

import logging
from http import HTTPStatus

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler
from msgspec import Struct
from msgspec.structs import replace

from controller.messages.events import ChangeRefused
from streams.errors import ForerideError
from streams.readmodel.archive import NotCaughtUpError

MEDIA_TYPE = "application/problem+json"

STATUS_BY_CODE = {
    "bad_request": 400,
    "unauthorized": 401,
    "forbidden": 403,
    "foreign_host": 403,
    "foreign_origin": 403,
    "not_found": 404,
    "unknown_service": 404,
    "not_configured": 404,
    "unknown_ride": 404,
    "unknown_vehicle": 404,
    "unknown_rider": 404,
    "unknown_standing_ride": 404,
    "unknown_token": 404,
    "method_not_allowed": 405,
    "body_too_slow": 408,
    "id_taken": 409,
    "conflict": 409,
    "unsupported": 409,
    "assignment_refused": 409,
    "change_refused": 409,
    "history_gone": 410,
    "body_too_large": 413,
    "not_json": 415,
    "malformed": 422,
    "clock": 422,
    "too_busy": 429,
    "internal": 500,
    "unavailable": 503,
    "catching_up": 503,
}

log = logging.getLogger(__name__)


class Problem(Struct, frozen=True, omit_defaults=True):
    """An error (RFC 9457). `code` is for programs and `detail` for people."""

    type: str
    title: str
    status: int
    detail: str
    code: str
    refusal: ChangeRefused | None = None
    """With `change_refused`: the cause, and other times that would work."""


class ProblemError(Exception):
    """Ends a request with a problem."""

    def __init__(
        self, code: str, detail: str, headers: tuple[tuple[str, str], ...] = (), refusal: ChangeRefused | None = None
    ) -> None:
        super().__init__(detail)
        self.problem = replace(_problem(STATUS_BY_CODE[code], code, detail), refusal=refusal)
        self.headers = (
            (*headers, ("Retry-After", "1")) if code in ("too_busy", "unavailable", "catching_up") else headers
        )


@web.middleware
async def answer_problems(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Turn whatever goes wrong in a handler, or in finding one, into a problem."""
    try:
        return await handler(request)
    except ProblemError as error:
        return _respond(error.problem, error.headers)
    except ForerideError as error:
        unavailable = ProblemError("catching_up" if isinstance(error, NotCaughtUpError) else "unavailable", str(error))
        return _respond(unavailable.problem, unavailable.headers)
    except web.HTTPMethodNotAllowed as error:
        allowed = ", ".join(sorted(error.allowed_methods))
        return _respond(_problem(405, "method_not_allowed", f"this path takes {allowed}"), (("Allow", allowed),))
    except web.HTTPNotFound:
        return _respond(_problem(404, "not_found", "there is nothing at this path; /openapi.json lists the API"))
    except web.HTTPError as error:
        return _respond(_problem(error.status, "bad_request" if error.status < 500 else "unavailable", error.reason))
    except Exception:
        # The route's pattern is logged in place of the path, which may name a rider.
        resource = request.match_info.route.resource
        log.exception("%s %s failed", request.method, resource.canonical if resource else "")
        return _respond(_problem(500, "internal", "the worker failed to answer; its log has the cause"))


def _problem(status: int, code: str, detail: str) -> Problem:
    return Problem("about:blank", HTTPStatus(status).phrase, status, detail, code)


def _respond(problem: Problem, headers: tuple[tuple[str, str], ...] = ()) -> web.Response:
    body = msgspec.json.encode(problem)
    return web.Response(status=problem.status, body=body, content_type=MEDIA_TYPE, headers=headers)
