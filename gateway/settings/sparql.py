from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class SparqlSettings:
    """The SPARQL door."""
