"""Tokens for one service. Only a token's digest is stored, so the topic gives none away."""

import hashlib
import hmac
import re
import secrets
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Literal

from msgspec import Struct

from controller.messages.values import Time

MAX_GRANTS = 5000
"""In one service."""

Role = Literal["read", "book", "dispatch", "vehicle"]

_TOKEN = re.compile(r"frt_([0-9a-f]{16})_[A-Za-z0-9_-]{32}")


class Grant(Struct, frozen=True):
    """What a token allows, and until when by the wall clock."""

    id: str
    service: str
    role: Role
    vehicle: str | None
    label: str
    created_at: Time
    expires_at: Time

    @property
    def expired(self) -> bool:
        return self.expires_at <= datetime.now(UTC)


class StoredGrant(Struct, frozen=True):
    grant: Grant
    digest: str


def new_token() -> tuple[str, str]:
    """An id, and a token that holds it."""
    name = secrets.token_hex(8)
    return name, f"frt_{name}_{secrets.token_urlsafe(24)}"


def token_id(token: str) -> str | None:
    """None if it is not a token of this kind."""
    match = _TOKEN.fullmatch(token)
    return match[1] if match else None


def token_digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def grant_for(token: str, stored: Mapping[str, Mapping[str, StoredGrant]]) -> Grant | None:
    """None if the token is unknown, revoked or expired."""
    name = token_id(token) or ""
    found = next((grants[name] for grants in stored.values() if name in grants), None)
    if (
        found is None
        or not hmac.compare_digest(found.digest.encode(), token_digest(token).encode())
        or found.grant.expired
    ):
        return None
    return found.grant
