"""What an operator can set about the API and the console."""

import ipaddress
import re
from dataclasses import dataclass, field
from pathlib import Path

from streams.connection import Kafka
from streams.errors import ForerideError

MIN_TOKEN_CHARS = 16

_TOKEN = re.compile(rf"[!-~]{{{MIN_TOKEN_CHARS},1024}}")
_HOST_NAME = re.compile(r"[a-z0-9_]([a-z0-9_.-]*[a-z0-9_])?", re.IGNORECASE)
_TILE_URL = re.compile(r"(https?://)(\{s\}\.)?([a-z0-9.-]+(?::[0-9]{1,5})?)/\S+", re.IGNORECASE)


@dataclass(frozen=True)
class ApiOptions:
    host: str = "127.0.0.1"
    """The address that the worker binds."""
    token: str | None = field(default=None, repr=False)
    allow_anonymous: bool = False
    allowed_hosts: tuple[str, ...] = ()
    """Names by which browsers reach the worker, besides localhost and IP addresses."""
    tile_url: str | None = None
    map_credit: str | None = None

    def __post_init__(self) -> None:
        if self.token is None and not self.on_loopback and not self.allow_anonymous:
            raise ForerideError(
                f"on {self.host or 'every address'} other machines could read riders' places and book rides: "
                "set FORERIDE_TOKEN, or pass --allow-anonymous if something else guards this port"
            )
        if self.token is not None and not _TOKEN.fullmatch(self.token):
            raise ForerideError(
                f"the token must be {MIN_TOKEN_CHARS} to 1,024 ASCII characters with no space; "
                "`openssl rand -hex 24` makes one"
            )
        for name in self.allowed_hosts:
            if not _HOST_NAME.fullmatch(name):
                raise ForerideError(f"--allowed-host takes a bare name such as dispatch.example.org, not {name!r}")
        if self.tile_url is not None and not (
            _TILE_URL.fullmatch(self.tile_url) and all(part in self.tile_url for part in ("{z}", "{x}", "y}"))
        ):
            raise ForerideError("--tile-url must look like https://tiles.example.org/{z}/{x}/{y}.png")

    @property
    def on_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"

    @property
    def tile_origin(self) -> str | None:
        """Where tiles come from, as a Content Security Policy names it."""
        match = _TILE_URL.fullmatch(self.tile_url or "")
        return match and f"{match[1]}{'*.' if match[2] else ''}{match[3]}"


@dataclass(frozen=True)
class ReaderSetup:
    """All that the reading process is told."""

    kafka: Kafka
    api: ApiOptions
    data_dir: Path
    network_files: tuple[Path, ...]
    log_level: str
