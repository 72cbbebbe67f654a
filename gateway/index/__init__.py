"""What is derived from the record store and can be rebuilt from it: the search index and the RDF store.

Start at `indexer`, which keeps them level with the store. `layout` has the fields, and `searching` the way of a query.
"""
