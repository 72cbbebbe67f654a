"""Deposit: objects that are given to this gateway, and objects that it gives to repositories.

Start at `receiver` for deposits that come in, and at `outgoing.depositor` for those that go out.
"""
