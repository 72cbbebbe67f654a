"""Deposit: objects that are given to this gateway, and objects that it gives to repositories."""
