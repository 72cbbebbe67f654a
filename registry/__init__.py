"""The IMS LODE Registry: what a repository's entry holds, and how it is read, checked and written.

Start at `model` for an entry and at `documents` for its XML and JSON. `protocols` is the table of the protocols
that Lodegate speaks, and `descriptions` says what is known of a target in each.
"""
