"""Calls to repositories, in one folder for each protocol.

Start at `table`, which names them all, and at `connector`, the interface that the search engine uses.
"""
