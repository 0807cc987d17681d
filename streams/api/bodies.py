"""Request bodies: an input, less what the path and the service's clock already say."""

import asyncio
import uuid
from dataclasses import dataclass
from datetime import datetime
from typing import Generic, TypeVar

import msgspec
from aiohttp import web
from aiohttp.http_exceptions import HttpProcessingError
from msgspec import Struct

from controller.messages.inputs import MAX_REASON_CHARS, Call, Input, Unusable, parse_input
from streams.api import limits
from streams.api.addresses import named_id
from streams.api.answers import JSON
from streams.api.limits import Quota
from streams.api.problems import ProblemError
from streams.wire import decode_input

Value = TypeVar("Value", bound=Struct)


@dataclass(frozen=True)
class Body:
    """The inputs that a path takes, and the field, if any, that the id in the path fills."""

    kinds: tuple[type[Struct], ...]
    from_path: str | None = None

    @property
    def optional(self) -> set[str]:
        """The fields that an input needs and a body may leave out."""
        return {"at", "id", "type"} if len(self.kinds) == 1 else {"at"}

    def complete(self, request: web.Request, fields: dict[str, object], present: datetime) -> Input:
        tags = [kind.__struct_config__.tag for kind in self.kinds]
        defaults: dict[str, object] = {"at": present, "type": tags[0] if len(tags) == 1 else None}
        if Call in self.kinds:
            defaults["id"] = str(uuid.uuid4())
        fields = defaults | _with_path_id(request, fields, self.from_path)
        if fields["type"] not in tags:
            raise ProblemError("malformed", f"`type` must be {' or '.join(map(str, tags))}")
        return checked(fields)


@dataclass(frozen=True)
class Document(Generic[Value]):
    """A body that is no input itself. It may repeat the id in the path, so that what was got can be put back."""

    kind: type[Value]

    async def read(self, request: web.Request, uploads: Quota) -> Value:
        with uploads.hold():
            fields = await read_fields(request)
        if "id" in request.match_info:
            fields = _with_path_id(request, fields, "id")
            if "id" not in self.kind.__struct_fields__:
                del fields["id"]
        try:
            return msgspec.convert(fields, self.kind)
        except (msgspec.ValidationError, OverflowError) as error:
            cause = str(error).replace("`$.", "`").replace(" - at ", " at ")
            raise ProblemError("malformed", cause[:MAX_REASON_CHARS]) from None


def checked(value: object) -> Input:
    if isinstance(parsed := parse_input(value), Unusable):
        raise ProblemError("malformed", parsed.reason)
    return parsed


def _with_path_id(request: web.Request, fields: dict[str, object], field: str | None) -> dict[str, object]:
    if field is None:
        return fields
    if fields.get(field, name := named_id(request)) != name:
        raise ProblemError("malformed", f"`{field}` differs from the id in the path; leave it out")
    return fields | {field: name}


async def read_fields(request: web.Request) -> dict[str, object]:
    """The body's JSON object. No body counts as an empty one."""
    raw = await _read(request)
    if not raw:
        return {}
    if request.content_type != JSON:
        raise ProblemError("not_json", f"send the body with `Content-Type: {JSON}`")
    value = decode_input(raw)
    if isinstance(value, Unusable):
        raise ProblemError("bad_request", value.reason.replace("the record", "the body"))
    if not isinstance(value, dict):
        raise ProblemError("malformed", "the body must be a JSON object")
    return value


async def _read(request: web.Request) -> bytes:
    raw = b""
    try:
        async with asyncio.timeout(limits.BODY_TIMEOUT_S):
            while max(len(raw), request.content_length or 0) <= limits.MAX_BODY_BYTES:
                if not (chunk := await request.content.read(limits.MAX_BODY_BYTES + 1)):
                    return raw
                raw += chunk
    except TimeoutError:
        raise ProblemError("body_too_slow", f"the body did not come within {limits.BODY_TIMEOUT_S:g} s") from None
    except (web.RequestPayloadError, HttpProcessingError, ConnectionError):
        raise ProblemError("bad_request", "the body is cut off, or not encoded as its headers say") from None
    raise ProblemError("body_too_large", f"a body may hold at most {limits.MAX_BODY_BYTES:,} bytes")
