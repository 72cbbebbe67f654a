"""The sections that concern the whole process rather than one feature."""

from dataclasses import dataclass
from pathlib import Path

from gateway.settings.declare import setting

LOOPBACK = ("127.0.0.0/8", "::1/128")


@dataclass(frozen=True, slots=True)
class ServerSettings:
    """Where the gateway listens, and how it is reached."""

    host: str = setting("127.0.0.1", "Address to listen on.")
    port: int = setting(8080, "Port to listen on. 0 picks a free one.")
    public_url: str = setting(
        "", "The address that WSDLs, links and callbacks name. Empty: the one that each request came to."
    )
    workers: int = setting(1, "Worker processes. 0 starts one for each core.")
    trusted_proxies: tuple[str, ...] = setting(LOOPBACK, "Networks whose X-Forwarded-* headers are believed.")
    metrics_networks: tuple[str, ...] = setting(
        LOOPBACK, "Networks that may read /metrics without an operator's secret."
    )
    shutdown_grace: float = setting(15.0, "Seconds that open requests get to finish after SIGTERM.")


@dataclass(frozen=True, slots=True)
class StoreSettings:
    """Where state is kept."""

    data: str = setting("lodegate-data", "The data directory.")
    url: str = setting(
        "", "A postgresql:// address that several nodes share. Empty: SQLite in the data directory."
    )
    connections: int = setting(6, "Database connections for each worker.", minimum=2)
    key_file: str = setting(
        "",
        "The file with the key that encrypts stored secrets. Empty: `lodegate.key` in the data directory, "
        "or on PostgreSQL a key in the database itself.",
    )

    @property
    def key_path(self) -> Path | None:
        """`key_file` as a path, if it is set."""
        return Path(self.key_file).expanduser() if self.key_file else None


@dataclass(frozen=True, slots=True)
class NetworkSettings:
    """Calls to targets, listeners and platforms."""

    allow_private: bool = setting(False, "Let partners and clients name loopback and private addresses.")
    allowed_networks: tuple[str, ...] = setting((), "Private networks that they may name even so.")
    timeout: float = setting(30.0, "Seconds for a call that has no deadline of its own.", minimum=0.001)
    max_response_bytes: int = setting(16 * 2**20, "Largest answer, after decompression.", minimum=1)
    max_redirects: int = setting(5, "Redirects followed in one call.")
    proxy: str = setting("", "An HTTP proxy for every call, as http://host:port.")
    no_proxy: tuple[str, ...] = setting((), "Hosts, with their subdomains, that are called directly.")
    ca_file: str = setting("", "PEM file of authorities to trust besides the system's.")
    client_certificate: str = setting("", "PEM certificate shown to servers that ask for one.")
    client_key: str = setting("", "PEM key of that certificate, if it is in a file of its own.")
    contact: str = setting(
        "", "The operator's e-mail or web address, which every call gives in its User-Agent."
    )


@dataclass(frozen=True, slots=True)
class LimitsSettings:
    """What every door refuses. Each figure is a total over the workers of one node."""

    request_bytes: int = setting(2**20, "Largest request body, where a door states no other.", minimum=1)
    request_seconds: float = setting(
        30.0,
        "Seconds that such a body may take to arrive, and that a connection may wait for a request's headers.",
        minimum=0.001,
    )
    open_requests: int = setting(1000, "Requests being served at once.", minimum=1)
    requests_per_second: float = setting(100.0, "Sustained requests from one address. 0 is no limit.")
    request_burst: int = setting(1000, "Requests that one address may send at once.", minimum=1)
    rate_exempt_networks: tuple[str, ...] = setting(LOOPBACK, "Networks with no limit on their request rate.")
    failed_logins_per_minute: int = setting(10, "Wrong secrets from one address for one account.", minimum=1)


@dataclass(frozen=True, slots=True)
class LogsSettings:
    """The log, written to stderr."""

    level: str = setting("info", "Least severe level written.", choices=("debug", "info", "warning", "error"))
    format: str = setting("json", "One JSON object a line, or plain text.", choices=("json", "text"))


@dataclass(frozen=True, slots=True)
class RulesSettings:
    """OntoVC rules beyond the built-in ones."""

    folders: tuple[str, ...] = setting(
        (), "Folders of Turtle rule files, read with `rules` in the data directory."
    )
