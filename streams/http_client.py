"""Asking a worker's HTTP API, for commands."""

import http.client
import json
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from typing import Any
from urllib.parse import quote, urlencode, urlsplit

import msgspec

from streams.errors import ForerideError

_TIMEOUT_S = 120.0
_PATIENCE_S = 900.0
"""A worker that has not been asked about the past before reads the whole journal first."""


class ServiceClient:
    """It follows no redirect, which could carry the token elsewhere."""

    def __init__(self, url: str, service: str, token: str | None = None) -> None:
        try:
            parts = urlsplit(url)
            kind = {"http": http.client.HTTPConnection, "https": http.client.HTTPSConnection}[parts.scheme]
            self._connection = kind(
                parts.hostname or "", parts.port or {"http": 80, "https": 443}[parts.scheme], timeout=_TIMEOUT_S
            )
            if not parts.hostname or parts.username:
                raise ValueError
        except (KeyError, ValueError, http.client.InvalidURL):
            raise ForerideError("--url must look like http://127.0.0.1:8000, with no user name or password") from None
        if token is not None and not (token.isascii() and token.isprintable()):
            raise ForerideError("the token holds characters that no token has")
        self._url, self._path = url, f"{quote(parts.path.rstrip('/'), safe='/%')}/v1/services/{quote(service, safe='')}"
        self._headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {token}"} if token else {})

    def ask(self, method: str, path: str, query: Mapping[str, object] | None = None, body: object = None) -> bytes:
        return b"".join(self.chunks(method, path, query, body))

    def chunks(
        self, method: str, path: str, query: Mapping[str, object] | None = None, body: object = None
    ) -> Iterator[bytes]:
        """The answer, as it comes."""
        given = {name: value for name, value in (query or {}).items() if value is not None}
        address, deadline = f"{self._path}{path}?{urlencode(given)}", time.monotonic() + _PATIENCE_S
        while True:
            with self._open(method, address, body) as response:
                if response.status < 300:
                    while chunk := response.read(2**16):
                        yield chunk
                    return
                problem = _problem(response)
            if problem.get("code") != "catching_up" or time.monotonic() > deadline:
                raise ForerideError(f"the worker at {self._url} says: {problem['detail']}")
            time.sleep(1)

    @contextmanager
    def _open(self, method: str, address: str, body: object) -> Iterator[http.client.HTTPResponse]:
        try:
            with closing(self._connection) as connection:
                connection.request(method, address, None if body is None else msgspec.json.encode(body), self._headers)
                yield connection.getresponse()
        except (OSError, UnicodeError, http.client.HTTPException) as error:
            cause = getattr(error, "strerror", None) or type(error).__name__
            raise ForerideError(f"no whole answer came from {self._url} ({cause}); check --url") from None


def _problem(response: http.client.HTTPResponse) -> dict[str, Any]:
    with suppress(ValueError, TypeError, KeyError):
        problem = json.loads(response.read(2**16))
        advice = "; set FORERIDE_TOKEN" if response.status == http.client.UNAUTHORIZED else ""
        return {"code": problem["code"], "detail": f"{problem['detail']}{advice}"}
    return {"detail": f"{response.status} {response.reason}"}
