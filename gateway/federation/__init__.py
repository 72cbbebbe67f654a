"""The registry's data: which targets there are, who may search them, and how healthy they are.

Start at `catalogue`, whose `current()` gives a `Federation` to read. `ledger` stores entries, `resolving` turns
them into collections and targets, and `health` suspends targets that keep failing.
"""
