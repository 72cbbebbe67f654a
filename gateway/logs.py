"""Formats the log, as JSON lines or plain text, with secrets redacted.

Use the standard `logging` module. In JSON, what a call passes as `extra` becomes fields of the line.
"""

import json
import logging
import secrets
from contextvars import ContextVar
from datetime import UTC, datetime

from gateway.printable import printable
from gateway.redaction import redacted
from gateway.settings.operating import LogsSettings

# Ties a request's log lines together. Tasks that the request starts inherit it, and the response carries it as
# X-Request-ID.
query_id: ContextVar[str | None] = ContextVar("query_id", default=None)

_STANDARD_FIELDS = frozenset(vars(logging.makeLogRecord({}))) | {"message", "asctime"}
# These libraries log whole requests, credentials included, so only their critical messages are kept.
_TALKATIVE_LIBRARIES = ("spyne", "zeep", "alembic", "filelock", "rdflib", "psycopg", "sqlalchemy", "pypdf")


def new_query_id() -> str:
    return secrets.token_hex(8)


class JsonFormatter(logging.Formatter):
    """Writes each log record as one JSON object, with the current `query_id` and any `extra` fields."""

    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if query := query_id.get():
            line["query_id"] = query
        line |= {name: value for name, value in vars(record).items() if name not in _STANDARD_FIELDS}
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        safe = {name: redacted(value) if isinstance(value, str) else value for name, value in line.items()}
        return json.dumps(safe, default=lambda value: redacted(str(value)))


class TextFormatter(logging.Formatter):
    """Writes `level: message` for a terminal, without control characters or secrets."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        return f"{record.levelname.lower()}: {printable(record.getMessage())}"

    def format(self, record: logging.LogRecord) -> str:
        return redacted(super().format(record))


def configure_logs(settings: LogsSettings) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter() if settings.format == "json" else TextFormatter())
    logging.basicConfig(handlers=[handler], level=settings.level.upper(), force=True)
    for library in _TALKATIVE_LIBRARIES:
        logging.getLogger(library).setLevel(logging.CRITICAL)
