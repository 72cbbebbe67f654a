"""Loading SKOS schemes. `skos.read_scheme` reads one, and `gateway.federation.vocabularies` stores it."""
