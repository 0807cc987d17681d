"""Request bodies: an input, less what the path and the service's clock already say."""

import asyncio
import uuid
from dataclasses import dataclass
from datetime import datetime

from aiohttp import web
from aiohttp.http_exceptions import HttpProcessingError
from msgspec import Struct

from controller.messages.inputs import Call, Input, Unusable, parse_input
from streams.api import limits
from streams.api.addresses import named_id
from streams.api.answers import JSON
from streams.api.problems import ProblemError
from streams.wire import decode_input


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
        if self.from_path:
            defaults[self.from_path] = named_id(request)
        fields = defaults | fields
        if fields["type"] not in tags:
            raise ProblemError("malformed", f"`type` must be {' or '.join(map(str, tags))}")
        if self.from_path and fields[self.from_path] != defaults[self.from_path]:
            raise ProblemError("malformed", f"`{self.from_path}` differs from the id in the path; leave it out")
        value = parse_input(fields)
        if isinstance(value, Unusable):
            raise ProblemError("malformed", value.reason)
        return value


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
