"""Calls to repositories, in one folder for each protocol.

Start at `connector`, the interface that the search engine uses, and at `probing.probe`, the one that `add` and
`doctor` use. `registry.protocols` has the table that names the folders.
"""
