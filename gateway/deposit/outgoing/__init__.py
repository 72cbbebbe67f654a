"""Outgoing deposit: one description, checked and written for each repository, and sent to each once.

Start at `depositor`. `preparing` checks and writes, `book` stores each deposit, `dispatch` decides what one
repository needs, a sender for each protocol sends that, and `journal` makes retries safe.
"""
