"""Where Kafka is, how to sign in, and what the topics are called."""

import re
import ssl
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from streams.errors import ForerideError

SASL_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")
COMPRESSIONS = ("zstd", "lz4", "snappy", "gzip", "none")
MAX_PARTITIONS = 1000

_ADDRESS = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[A-Za-z0-9._-]+):([0-9]{1,5})")
_PREFIX = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,199}")


@dataclass(frozen=True)
class Kafka:
    """Each field is a flag (`--topic-prefix`) and a variable (`FORERIDE_TOPIC_PREFIX`)."""

    broker: str = "127.0.0.1:9092"
    topic_prefix: str = "foreride"
    partitions: int = 6
    """For topics that have to be created. Topics that exist keep theirs."""
    replication: int = 1
    compression: str = "zstd"
    tls: bool = False
    tls_ca: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    sasl_mechanism: str | None = None
    sasl_username: str | None = None
    sasl_password: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for address in self.broker.split(","):
            match = _ADDRESS.fullmatch(address.strip())
            if match is None or not 0 < int(match[2]) < 65536:
                # The value is not echoed: it may be a URL with a password in it.
                raise ForerideError("--broker must be HOST:PORT, such as 127.0.0.1:9092, or several with commas")
        if not _PREFIX.fullmatch(self.topic_prefix):
            raise ForerideError("--topic-prefix must be 1 to 200 ASCII letters, digits, dots, hyphens or underscores")
        if not 1 <= self.partitions <= MAX_PARTITIONS:
            raise ForerideError(f"--partitions must be from 1 to {MAX_PARTITIONS}")
        if not 1 <= self.replication <= 100:
            raise ForerideError("--replication must be from 1 to 100")
        if self.compression not in COMPRESSIONS:
            raise ForerideError(f"--compression must be one of {', '.join(COMPRESSIONS)}")
        if self.tls_key and not self.tls_cert:
            raise ForerideError("--tls-key needs --tls-cert")
        if self.sasl_mechanism not in (None, *SASL_MECHANISMS):
            raise ForerideError(f"--sasl-mechanism must be one of {', '.join(SASL_MECHANISMS)}")
        sasl = (self.sasl_mechanism, self.sasl_username, self.sasl_password)
        if any(sasl) and not all(sasl):
            raise ForerideError("SASL needs all of --sasl-mechanism, --sasl-username and FORERIDE_SASL_PASSWORD")

    @property
    def inputs_topic(self) -> str:
        return f"{self.topic_prefix}.inputs"

    @property
    def decisions_topic(self) -> str:
        return f"{self.topic_prefix}.decisions"

    @property
    def fleet_topic(self) -> str:
        """The changelog of the fleet table."""
        return f"{self.topic_prefix}.fleet"

    @property
    def riders_topic(self) -> str:
        return f"{self.topic_prefix}.riders"

    @property
    def tokens_topic(self) -> str:
        return f"{self.topic_prefix}.tokens"

    @property
    def topics(self) -> tuple[str, ...]:
        return self.inputs_topic, self.decisions_topic, self.fleet_topic, self.riders_topic, self.tokens_topic

    @property
    def addresses(self) -> list[tuple[str, int]]:
        parts = (address.strip().rpartition(":") for address in self.broker.split(","))
        return [(host.strip("[]"), int(port)) for host, _, port in parts]

    @property
    def group(self) -> str:
        return f"{self.topic_prefix}.workers"

    @property
    def encrypted(self) -> bool:
        return bool(self.tls or self.tls_ca or self.tls_cert)

    def client_options(self) -> dict[str, Any]:
        """Keyword arguments for any aiokafka client."""
        options: dict[str, Any] = {
            "bootstrap_servers": [address.strip() for address in self.broker.split(",")],
            "client_id": "foreride",
            "security_protocol": "SSL" if self.encrypted else "PLAINTEXT",
        }
        if self.encrypted:
            options["ssl_context"] = self._ssl_context()
        if self.sasl_mechanism:
            options["security_protocol"] = f"SASL_{options['security_protocol']}"
            options["sasl_mechanism"] = self.sasl_mechanism
            options["sasl_plain_username"] = self.sasl_username
            options["sasl_plain_password"] = self.sasl_password
        return options

    def environment(self) -> dict[str, str]:
        """These settings as variables for a child process, where other users cannot read them."""
        values = {setting.name: getattr(self, setting.name) for setting in fields(self)}
        return {f"FORERIDE_{name.upper()}": str(value) for name, value in values.items() if value is not None}

    def _ssl_context(self) -> ssl.SSLContext:
        try:
            context = ssl.create_default_context(cafile=self.tls_ca)
        except OSError as error:
            raise ForerideError(f"--tls-ca {self.tls_ca} is not a readable PEM file: {error}") from None
        if self.tls_ca:
            # Python 3.13 otherwise demands extensions that `openssl req -x509` does not write, and Kafka does not want.
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if self.tls_cert:
            try:
                context.load_cert_chain(self.tls_cert, self.tls_key, password="")
            except OSError as error:
                raise ForerideError(
                    f"--tls-cert {self.tls_cert} and its key must be readable PEM files with no passphrase: {error}"
                ) from None
        return context
