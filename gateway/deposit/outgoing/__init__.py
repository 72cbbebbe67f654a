"""Outgoing deposit: one description, checked and written for each repository, and sent to each once.

Start at `depositor`. `preparing` checks and writes, a sender for each protocol sends, and `journal` makes
retries safe.
"""
