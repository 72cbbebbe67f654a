"""The types and pure functions that the layers above share. Nothing here does I/O.

Start at `search` for a request and its answer, and at `members` for targets and collections.
"""
