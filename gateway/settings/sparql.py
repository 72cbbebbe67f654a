"""The [sparql] section of the settings."""

from dataclasses import dataclass

from gateway.settings.declare import setting


@dataclass(frozen=True, slots=True)
class SparqlSettings:
    """The read-only SPARQL endpoint."""

    timeout: float = setting(10.0, "Seconds after which a query's process is killed.", minimum=0.001)
    query_bytes: int = setting(32 * 1024, "Longest query.", minimum=1)
    result_bytes: int = setting(8 * 2**20, "Largest answer.", minimum=1)
    memory_bytes: int = setting(2**30, "Memory that a query's process may allocate.", minimum=2**26)
    open_queries: int = setting(4, "Queries running at once.", minimum=1)
