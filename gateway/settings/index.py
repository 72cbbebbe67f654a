"""The [index] section of the settings."""

from dataclasses import dataclass

from gateway.settings.declare import setting


@dataclass(frozen=True, slots=True)
class IndexSettings:
    """The index of harvested and deposited records."""

    opensearch_url: str = setting(
        "", "An OpenSearch cluster, as https://user:password@host:port. Empty: tantivy in the data directory."
    )
    opensearch_prefix: str = setting("lodegate", "What the names of the indexes there begin with.")
    opensearch_shards: int = setting(1, "Primary shards of a new index there.", minimum=1)
    processes: int = setting(1, "Child processes that map a backlog of records. 0 maps them in a thread.")
    writer_megabytes: int = setting(64, "Memory for tantivy's writer.", minimum=16)
    checked_records: int = setting(
        10_000, "Records that one search checks one by one, for conditions that the index only narrows."
    )
    rdf: bool = setting(False, "Keep the records in a disk-backed RDF store too, for /sparql.")
