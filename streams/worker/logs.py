"""The worker's log: one JSON object a line, on standard error."""

import logging
from collections.abc import Iterable
from datetime import UTC, datetime

import orjson
from aiohttp.http_exceptions import HttpProcessingError

_MAX_MESSAGE_CHARS = 2000
_REPEAT_S = 10.0
_FAUST_SUBCLASSES = "streams.worker.faust_app"
_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime", "data"}


class JsonLines(logging.Formatter):
    def __init__(self, secrets: Iterable[str | None]) -> None:
        super().__init__()
        self._secrets = [secret for secret in secrets if secret]

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": self._clean(record.getMessage())[:_MAX_MESSAGE_CHARS],
        }
        for name, value in vars(record).items():
            if name not in _STANDARD_FIELDS:
                line[name] = value if isinstance(value, int | float) else self._clean(str(value))  # type: ignore[assignment]
        if record.exc_info and record.exc_info[0]:
            line["exception"] = self._clean(self.formatException(record.exc_info))
        return orjson.dumps(line).decode()

    def _clean(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text.encode(errors="replace").decode()


class _Unrepeated(logging.Filter):
    """While a broker is away, the Kafka libraries say so many times a second."""

    def __init__(self) -> None:
        super().__init__()
        self._logged_at: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if not record.name.startswith(("aiokafka", "faust", "mode", _FAUST_SUBCLASSES)):
            return True
        place = (record.pathname, record.lineno)
        if record.created - self._logged_at.get(place, 0) < _REPEAT_S:
            return False
        self._logged_at[place] = record.created
        return True


def _not_about_bad_http(record: logging.LogRecord) -> bool:
    """The client has had its 400, and the record would quote its request, token and all."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))


def log_as_json(level: str, secrets: Iterable[str | None]) -> None:
    """Libraries never log at debug level, where they would print records and sign-in exchanges."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines(secrets))
    handler.addFilter(_not_about_bad_http)
    if level != "debug":
        handler.addFilter(_Unrepeated())
    ours = logging.getLevelNamesMapping()[level.upper()]
    theirs = logging.INFO if level == "debug" else max(ours, logging.WARNING)
    logging.basicConfig(level=theirs, handlers=[handler], force=True)
    logging.getLogger("streams").setLevel(ours)
    logging.getLogger(_FAUST_SUBCLASSES).setLevel(theirs)
    logging.captureWarnings(True)
