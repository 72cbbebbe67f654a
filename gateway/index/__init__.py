"""What is derived from the record store and can be rebuilt from it: the search index and the RDF store."""
